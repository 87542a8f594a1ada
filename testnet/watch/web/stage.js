// The canvas. It paints only while something moves.
import { Camera } from "./camera.js";
import { curveOf, drawDeadEdges, drawLinks, partOf } from "./draw_links.js";
import { drawGhosts, drawNames, drawNodes, drawRipples } from "./draw_nodes.js";
import { drawDeliveries, drawRouteBand, drawRouteMarks } from "./draw_traffic.js";
import { drawTreeLetters } from "./draw_trees.js";
import { Focus } from "./focus.js";
import { Layout, unit } from "./layout.js";
import { stillness } from "./player.js";

// Back to front. A layer gets a fresh pen and the shot: what the scene holds at
// this moment, and in spots where each node is on the screen.
const layers = [drawDeadEdges, drawGhosts, drawRouteBand, drawLinks, drawRouteMarks, drawRipples, drawNodes, drawDeliveries, drawTreeLetters, drawNames];
const noTraffic = { nodes: new Map(), flowing: false };

// How long, in milliseconds, nodes and camera take for most of a move.
const glide = 140;
// While only traffic moves, every other frame of the screen will do.
const beatInterval = 28;
const pointerSlop = 10, linkSlop = 7;

export class Stage {
  // Where each node was last drawn: x, y and radius, by key.
  spots = new Map();
  palette = null;
  selected = null;
  hovered = null;
  // The node that something outside the canvas points at, and what Focus is to light.
  pointed = null;
  spotlight = null;
  stale = false;
  // How many pixels on the left are hidden by the inspector.
  covered = 0;
  // What routeOn returns.
  route = null;
  #traffic = noTraffic;
  #canvas;
  #player;
  #painting;
  #painted;
  #layout = new Layout();
  #targets = new Map();
  #places = new Map();
  #healing = [];
  #lastPaint = null;
  #requested = false;
  #moving = false;
  #stirred = false;

  // Calls chosen with the key of the node that was clicked, or null and the tree of the link that was.
  constructor(canvas, player, { chosen, painting, painted }) {
    this.#canvas = canvas;
    this.#player = player;
    this.#painting = painting;
    this.#painted = painted;
    this.camera = new Camera(canvas, {
      moved: () => this.repaint(),
      clicked: (point) => {
        const key = this.#nodeAt(point);
        chosen(key, key === null ? this.#treeAt(point) : null);
      },
      pointed: (point) => {
        const was = this.hovered;
        this.hovered = point && this.#nodeAt(point);
        canvas.classList.toggle("pointing", Boolean(point) && (this.hovered ?? this.#treeAt(point)) !== null);
        return was !== this.hovered;
      },
    });
    new ResizeObserver(() => this.repaint()).observe(canvas);
  }

  arrange(graph) {
    this.#targets = this.#layout.update(graph) ?? this.#targets;
    this.repaint();
  }

  carry({ nodes }) {
    this.#traffic = { nodes: new Map(nodes.map((counts) => [counts.node, counts])), flowing: nodes.some(({ rate }) => rate > 0) };
    this.repaint();
  }

  reveal(key) {
    if (this.#targets.has(key)) this.camera.reveal(this.#targets.get(key));
  }

  #nodeAt({ x, y }) {
    let nearest = null, least = pointerSlop;
    for (const [key, spot] of this.spots) {
      const gap = Math.hypot(spot.x - x, spot.y - y) - spot.radius;
      if (gap < least) [nearest, least] = [key, gap];
    }
    return nearest;
  }

  #treeAt({ x, y }) {
    let nearest = null, least = linkSlop;
    for (const { a, b, trees } of this.#healing) {
      const [from, to] = [a, b].map((key) => this.spots.get(key));
      const curve = curveOf(from, to, "healing"), samples = Math.min(200, Math.ceil(Math.hypot(to.x - from.x, to.y - from.y) / linkSlop));
      for (let i = 1; i < samples; i++) {
        const point = partOf(curve, i / samples)[2], gap = Math.hypot(point.x - x, point.y - y);
        if (gap < least) [nearest, least] = [trees[0], gap];
      }
    }
    return nearest;
  }

  // Whether nodes, the camera or a repair are on their way.
  get moving() {
    return this.#moving || this.#stirred;
  }

  repaint() {
    this.#stirred = true;
    this.#request();
  }

  #request() {
    if (this.#requested) return;
    this.#requested = true;
    requestAnimationFrame((now) => {
      this.#requested = false;
      if (!this.moving && now - this.#lastPaint < beatInterval) return this.#request();
      this.#stirred = false;
      this.#moving = this.#advance(now - (this.#lastPaint ?? now));
      const beats = (this.#traffic.flowing || this.route) && !this.#player.replaying && !stillness.matches && !this.stale;
      const more = this.#moving || beats;
      this.#lastPaint = more ? now : null;
      this.#painting();
      this.paint(beats ? now : 0);
      this.#painted();
      if (more) this.#request();
    });
  }

  // Returns whether anything is still on its way.
  #advance(elapsed) {
    const share = this.#places.size === 0 ? 1 : 1 - Math.exp(-elapsed / glide);
    let gliding = false;
    this.#places = new Map([...this.#targets].map(([key, target]) => {
      const { x, y } = this.#places.get(key) ?? target;
      if (Math.hypot(target.x - x, target.y - y) < 0.2) return [key, target];
      gliding = true;
      return [key, { x: x + (target.x - x) * share, y: y + (target.y - y) * share }];
    }));
    this.camera.width = this.#canvas.clientWidth;
    this.camera.height = this.#canvas.clientHeight;
    const fitting = this.camera.fit([...this.#targets.values()], share, this.covered < this.camera.width / 2 ? this.covered : 0);
    return this.#player.advance(elapsed) || gliding || fitting;
  }

  paint(clock) {
    const { width, height, scale } = this.camera, canvas = this.#canvas, { scene, time } = this.#player;
    const pixels = [width, height].map((length) => Math.round(length * devicePixelRatio));
    if (canvas.width !== pixels[0] || canvas.height !== pixels[1]) [canvas.width, canvas.height] = pixels;

    // Marks grow more slowly than distances, so zooming in makes room.
    const weight = Math.max(0.4, Math.min(1.25, Math.sqrt((scale * unit) / 130)));
    const moment = scene.at(time);
    this.spots = new Map(moment.nodes.filter(({ key }) => this.#places.has(key)).map(({ key, degree }) => {
      const radius = weight * Math.min(20, 4.5 + 2.8 * Math.sqrt(degree));
      return [key, { ...this.camera.project(this.#places.get(key)), radius }];
    }));
    this.#healing = moment.strokes.filter(({ a, b, trees, goes }) => trees && !goes && this.spots.has(a) && this.spots.has(b));
    // A repair is shown whole, whichever node was clicked to cause it.
    const repairing = scene.repair && (this.#player.replaying || !this.#player.finished);
    // A replay shows the past, and traffic is of the present.
    const [traffic, route] = this.#player.replaying ? [noTraffic, null] : [this.#traffic, this.route];
    const singled = [this.pointed, this.hovered, this.selected].find((key) => this.spots.has(key));
    const focus = new Focus(scene.graph, (repairing ? this.pointed : singled) ?? null, route?.keys, this.spotlight);
    const shot = { ...moment, spots: this.spots, palette: this.palette, focus, traffic, route, clock, weight, width, height };

    const pen = canvas.getContext("2d", { alpha: false });
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.fillStyle = this.palette.canvas;
    pen.fillRect(0, 0, width + 1, height + 1);
    for (const layer of layers) {
      pen.save();
      layer(pen, shot);
      pen.restore();
    }
  }
}
