// Places the nodes, with a spring between each two that is as long as the path
// between them (stress minimisation by stochastic gradient descent).
//
// Only the base graph pulls, ghosts included. Deaths and repairs do not change
// it, so they move nothing.

// The length of a base edge.
export const unit = 100;
const aspect = 1.8;
// How many springs may be relaxed for one layout.
const budget = 3e6;

export class Layout {
  #places = new Map();
  #shape = "";

  // Returns the place of each node by its key, or null if none has changed.
  update({ nodes, base }) {
    const shape = `${nodes.map((node) => node.key)}/${base.map(String).sort().join(" ")}`;
    if (shape === this.#shape) return null;
    this.#shape = shape;

    // By name, so that a topology looks the same in whatever order it was found.
    const keys = nodes.toSorted((a, b) => a.name.localeCompare(b.name) || a.key - b.key).map((node) => node.key);
    const index = new Map(keys.map((key, i) => [key, i]));
    const neighbors = keys.map(() => []);
    for (const [a, b] of base) {
      neighbors[index.get(a)].push(index.get(b));
      neighbors[index.get(b)].push(index.get(a));
    }

    // A few newcomers, or new edges, fit in around the others, which stay put.
    const degree = (key) => neighbors[index.get(key)].length;
    const unchanged = keys.filter((key) => this.#places.get(key)?.degree === degree(key));
    const afresh = unchanged.length < 0.7 * keys.length || keys.length < 8;
    const random = seeded();
    const points = keys.map((key) => {
      const old = this.#places.get(key);
      const pinned = !afresh && old?.degree > 0;
      return { x: pinned ? old.x : random() * unit, y: pinned ? old.y : random() * unit, pinned, degree: degree(key) };
    });
    relax(points, hops(neighbors), random);
    separate(points);
    if (afresh) lieFlat(points);
    this.#places = new Map(keys.map((key, i) => [key, points[i]]));
    return this.#places;
  }
}

function seeded(state = 1) {
  return () => (state = (state * 48271) % 2147483647) / 2147483647;
}

// Returns all distances. Pieces are set a little further apart than their nodes.
function hops(neighbors) {
  let longest = 1;
  const rows = neighbors.map((_, from) => {
    const row = new Uint16Array(neighbors.length);
    const queue = [from];
    for (const u of queue) {
      for (const v of neighbors[u]) {
        if (v !== from && row[v] === 0) {
          longest = Math.max(longest, (row[v] = row[u] + 1));
          queue.push(v);
        }
      }
    }
    return row;
  });
  return { longest, between: (u, v) => rows[u][v] || Math.ceil(longest / 2) + 1 };
}

function relax(points, { longest, between }, random) {
  const n = points.length;
  const pairs = [];
  for (let u = 0; u < n; u++) {
    for (let v = 0; v < u; v++) if (!points[u].pinned || !points[v].pinned) pairs.push(u * n + v);
  }
  // Springs in a crowd are longer, or a small world would be drawn as a clump.
  const spread = unit * Math.max(1, Math.sqrt(n) / longest / 1.3);
  const rounds = Math.max(10, Math.min(60, Math.floor(budget / pairs.length)));
  for (let round = 0; round < rounds; round++) {
    const rate = longest ** 2 * (0.02 / longest ** 2) ** (round / (rounds - 1));
    for (let i = pairs.length - 1; i >= 0; i--) {
      const j = Math.floor(random() * (i + 1));
      const pair = pairs[j];
      pairs[j] = pairs[i];
      pairs[i] = pair;
      const u = Math.floor(pair / n), v = pair % n, distance = between(u, v);
      pull(points[u], points[v], distance * spread, Math.min(1, rate / distance ** 2));
    }
  }
}

function pull(a, b, length, strength) {
  const dx = b.x - a.x || 0.01, dy = b.y - a.y;
  const share = (strength * (1 - length / Math.sqrt(dx * dx + dy * dy))) / (a.pinned || b.pinned ? 1 : 2);
  if (!a.pinned) { a.x += dx * share; a.y += dy * share; }
  if (!b.pinned) { b.x -= dx * share; b.y -= dy * share; }
}

// Leaves room around each node for its name.
function separate(points, room = 0.62 * unit) {
  for (let round = 0; round < 20; round++) {
    for (let u = 0; u < points.length; u++) {
      for (let v = 0; v < u; v++) {
        const a = points[u], b = points[v];
        if ((a.x - b.x) ** 2 + (a.y - b.y) ** 2 < room * room) pull(a, b, room, 0.7);
      }
    }
  }
}

// Turns the longest axis to the horizontal, and goes some way to the shape of a window.
function lieFlat(points) {
  const mean = (of) => points.reduce((sum, p) => sum + of(p), 0) / points.length;
  const x = mean((p) => p.x), y = mean((p) => p.y);
  const angle = Math.atan2(2 * mean((p) => (p.x - x) * (p.y - y)), mean((p) => (p.x - x) ** 2 - (p.y - y) ** 2)) / 2;
  const cos = Math.cos(angle), sin = Math.sin(angle);
  for (const p of points) [p.x, p.y] = [(p.x - x) * cos + (p.y - y) * sin, (p.y - y) * cos - (p.x - x) * sin];
  const extent = (of) => Math.max(...points.map(of)) - Math.min(...points.map(of)) + unit;
  const wider = Math.max(0.7, Math.min(1.5, (aspect * extent((p) => p.y)) / extent((p) => p.x)));
  for (const p of points) [p.x, p.y] = [p.x * Math.max(1, wider), p.y / Math.min(1, wider)];
}
