// Says how strongly each node and link is drawn. A node that is singled out has
// its neighbours in full, theirs less, and the rest faint. A spotlight, which is on
// some trees or on the results of a search, comes before that. A route is never faint.

const faint = { node: 0.28, link: 0.18 };

export class Focus {
  #hops = new Map();
  #routed;
  #spotlight;

  // With a key of null and no spotlight, everything is drawn in full.
  constructor({ links, base }, key, routed = new Set(), spotlight = null) {
    this.key = key;
    this.#routed = routed;
    this.#spotlight = spotlight;
    if (key === null || spotlight) return;
    this.#hops.set(key, 0);
    const linked = links.map((link) => link.ends);
    for (const [hop, pairs] of [[1, linked], [2, linked], [1, base]]) {
      for (const [near, far] of pairs.flatMap(([a, b]) => [[a, b], [b, a]])) {
        if (this.#hops.get(near) === hop - 1 && !(this.#hops.get(far) <= hop)) this.#hops.set(far, hop);
      }
    }
  }

  ofNode(key) {
    if (this.#routed.has(key) || key === this.key) return 1;
    if (this.#spotlight) return this.#spotlight.nodes.has(key) ? 1 : faint.node;
    return this.key === null ? 1 : [1, 1, 0.7][this.#hops.get(key)] ?? 0.35;
  }

  isRouted(key) {
    return this.#routed.has(key);
  }

  touches(a, b) {
    return a === this.key || b === this.key;
  }

  // Of the trees that share a link, the one whose colour it takes.
  treeOf({ trees = [] }) {
    return trees.find((number) => this.#spotlight?.trees?.includes(number)) ?? trees[0];
  }

  ofStroke(stroke) {
    const { a, b } = stroke;
    if (this.#routed.has(a) && this.#routed.has(b)) return 1;
    if (this.#spotlight) return this.isLit(stroke) ? 1 : faint.link;
    if (this.key === null || this.touches(a, b)) return 1;
    return this.#hops.get(a) === 1 || this.#hops.get(b) === 1 ? 0.55 : 0.25;
  }

  // A tree is shown with the base edges that it stands in for.
  isLit(stroke) {
    if (!this.#spotlight) return true;
    const { nodes, dead, trees } = this.#spotlight, { a, b, kind } = stroke;
    if (!trees) return nodes.has(a) && nodes.has(b);
    return kind === "healing" ? trees.includes(this.treeOf(stroke)) : dead.has(a) || dead.has(b);
  }
}
