// Maps the layout to the screen, and lets the user pan, zoom and point.
import { byId } from "./dom.js";

const minScale = 0.02, maxScale = 6, maxFit = 2.2;
// Room for the caption and the names.
const margin = { top: 60, bottom: 40, side: 72 };
// A pointer that moves less than this clicks.
const clickSlop = 5;

export class Camera {
  // The point of the layout in the middle of the canvas.
  x = 0;
  y = 0;
  scale = 1;
  width = 0;
  height = 0;
  // Until the user takes over, the whole graph is kept in view.
  fitting = true;

  constructor(canvas, { moved, pointed, clicked }) {
    const pointers = new Map();
    let travelled = 0;
    const at = (event) => ({ x: event.offsetX, y: event.offsetY });
    const on = (target, type, handle) => target.addEventListener(type, (event) => handle(event) !== false && moved(), { passive: false });

    on(canvas, "pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      travelled = pointers.size > 0 ? Infinity : 0;
      pointers.set(event.pointerId, at(event));
    });
    on(canvas, "pointermove", (event) => {
      const from = pointers.get(event.pointerId), to = at(event);
      if (!from) return pointed(to);
      pointers.set(event.pointerId, to);
      if ((travelled += Math.hypot(to.x - from.x, to.y - from.y)) < clickSlop) return false;
      const other = [...pointers.values()].find((pointer) => pointer !== to);
      if (!other) return this.#pan(to.x - from.x, to.y - from.y);
      const span = (p) => Math.max(1, Math.hypot(p.x - other.x, p.y - other.y));
      return this.#zoom(span(to) / span(from), other);
    });
    on(canvas, "pointerup", (event) => pointers.delete(event.pointerId) && travelled < clickSlop && clicked(at(event)));
    on(canvas, "pointercancel", (event) => pointers.delete(event.pointerId));
    on(canvas, "pointerleave", () => pointed(null));
    on(canvas, "wheel", (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
      this.#zoom(Math.exp(-pixels / (event.ctrlKey ? 100 : 500)), at(event));
    });

    const keys = {
      ArrowLeft: () => this.#pan(60, 0),
      ArrowRight: () => this.#pan(-60, 0),
      ArrowUp: () => this.#pan(0, 60),
      ArrowDown: () => this.#pan(0, -60),
      "+": () => this.#zoom(1.3),
      "=": () => this.#zoom(1.3),
      "-": () => this.#zoom(1 / 1.3),
      0: () => (this.fitting = true),
    };
    on(canvas, "keydown", (event) => !event.ctrlKey && !event.metaKey && keys[event.key]?.());
    on(byId("zoom-in"), "click", keys["+"]);
    on(byId("zoom-out"), "click", keys["-"]);
    on(byId("zoom-fit"), "click", keys[0]);
  }

  project({ x, y }) {
    return { x: (x - this.x) * this.scale + this.width / 2, y: (y - this.y) * this.scale + this.height / 2 };
  }

  #pan(dx, dy) {
    this.x -= dx / this.scale;
    this.y -= dy / this.scale;
    this.fitting = false;
  }

  #zoom(factor, about = { x: this.width / 2, y: this.height / 2 }) {
    const dx = about.x - this.width / 2, dy = about.y - this.height / 2;
    this.#pan(-dx, -dy);
    this.scale = Math.max(minScale, Math.min(maxScale, this.scale * factor));
    this.#pan(dx, dy);
  }

  // Brings a point into view, if it is not.
  reveal(point) {
    const { x, y } = this.project(point);
    if (x < 0 || x > this.width || y < 0 || y > this.height) this.#pan(this.width / 2 - x, this.height / 2 - y);
  }

  // Goes a share of the way to where all points are seen, right of what covers
  // the canvas. Returns whether there is further to go.
  fit(points, share, covered) {
    if (!this.fitting || points.length === 0) return false;
    const xs = points.map((p) => p.x), ys = points.map((p) => p.y);
    const left = Math.min(...xs), right = Math.max(...xs), top = Math.min(...ys), bottom = Math.max(...ys);
    const side = Math.min(margin.side, this.width / 10);
    const across = (this.width - covered - 2 * side) / (right - left);
    const down = (this.height - margin.top - margin.bottom) / (bottom - top);
    const scale = Math.max(minScale, Math.min(maxFit, across, down));
    const x = (left + right - covered / scale) / 2, y = (top + bottom - (margin.top - margin.bottom) / scale) / 2;

    const far = Math.hypot(x - this.x, y - this.y) * scale > 0.3 || Math.abs(scale / this.scale - 1) > 0.001;
    if (!far) share = 1;
    this.x += (x - this.x) * share;
    this.y += (y - this.y) * share;
    this.scale += (scale - this.scale) * share;
    return far;
  }
}
