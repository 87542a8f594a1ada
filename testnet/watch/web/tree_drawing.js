// Draws trees as trees, at any moment of their passage through a repair.
import { fill, shape } from "./dom.js";
import { planPassage } from "./tree_layout.js";
import { colourOf, letterOf } from "./trees.js";
import { shortened, titleOf } from "./words.js";

// In pixels.
const boxHeight = 20, minRow = 27, maxRow = 50, maxColumn = 96, margin = 16, letterRoom = 14;
const maxName = 12;
// A drawing that would have to shrink further than this scrolls instead.
const minScale = 0.72;

const mix = (a, b, t) => a + (b - a) * t;

export class TreeDrawing {
  // Each has its host, its element, and in opacity how much of it is to be seen.
  vertices = [];
  #svg;
  #events;
  #edges = [];
  #stages = [];
  #boxWidth = 0;
  #drawn = "";

  // Calls pointed with a vertex or null, and chosen with the key of a host.
  constructor(svg, events) {
    this.#svg = svg;
    this.#events = events;
  }

  // Nodes are those of the graph that has the trees of after.
  show(before, after, nodes) {
    const { vertices, edges, stages } = planPassage(before, after);
    const hosts = new Map(nodes.map((node) => [node.key, node]));
    const nameOf = (key) => (hosts.has(key) ? titleOf(hosts.get(key)) : "?");
    this.#boxWidth = 16 + 6.8 * Math.max(2, ...vertices.map(({ host }) => Math.min(maxName, nameOf(host).length)));
    this.vertices = vertices.map((vertex) => this.#vertex(vertex, nameOf(vertex.host), hosts.get(vertex.host)?.state === "dead"));
    const byId = new Map(this.vertices.map((vertex) => [vertex.id, vertex]));
    this.#edges = edges.map((edge) => {
      const child = byId.get(edge.id), parent = byId.get(edge.parent);
      return { ...edge, child, parent, element: shape("path", { class: child.host === parent.host ? "edge within" : "edge" }) };
    });
    [this.#stages, this.#drawn] = [stages, ""];
    fill(this.#svg, [...this.#edges, ...this.vertices].map(({ element }) => element));
  }

  #vertex(vertex, name, dies) {
    const { pointed, chosen } = this.#events, width = this.#boxWidth;
    const letter = shape("text", { class: "letter", x: -width / 2 - 4 });
    const element = shape("g", {
      class: vertex.number > 0 ? "vertex place" : "vertex", tabindex: 0, role: "button", "aria-label": name, "data-host": vertex.host,
      onpointerenter: () => pointed(vertex), onpointerleave: () => pointed(null), onfocus: () => pointed(vertex), onblur: () => pointed(null),
      onclick: () => chosen(vertex.host), onkeydown: ({ key }) => key === "Enter" && chosen(vertex.host),
    },
    shape("rect", { x: -width / 2, y: -boxHeight / 2, width, height: boxHeight, rx: vertex.number > 0 ? 4 : boxHeight / 2 }),
    shape("text", { class: "name" }, shortened(name, maxName)),
    letter);
    return { ...vertex, element, letter, dies };
  }

  // The moment is as Scene.treesAt gives it.
  draw({ struck, broken, merged }) {
    const { clientWidth, clientHeight } = this.#svg.parentElement;
    const state = [struck, broken, merged, clientWidth, clientHeight].join();
    if (state === this.#drawn) return;
    const fresh = this.#drawn === "";
    this.#drawn = state;

    const most = (figure) => Math.max(1, ...this.#stages.map((stage) => stage[figure]));
    const least = { width: most("columns") * (this.#boxWidth + 6) + 2 * margin + letterRoom, height: (most("rows") - 1) * minRow + 2 * margin };
    const scale = Math.max(minScale, Math.min(1, clientWidth / least.width, clientHeight / least.height));
    const width = Math.max(least.width, clientWidth / scale), height = Math.max(least.height, clientHeight / scale);
    this.#svg.setAttribute("viewBox", `${-width / 2} 0 ${width} ${height}`);
    Object.assign(this.#svg.style, { width: `${Math.floor(width * scale)}px`, height: `${Math.floor(height * scale)}px` });
    // The top of a tree that is too wide is near its middle.
    if (fresh) this.#svg.parentElement.scrollTo((width * scale - clientWidth) / 2, 0);
    const row = Math.min(maxRow, (height - 2 * margin) / (most("rows") - 1));
    const top = (height - row * (most("rows") - 1)) / 2;
    const columns = this.#stages.map((stage) => Math.min(Math.max(maxColumn, this.#boxWidth + 6), (width - 2 * margin - letterRoom) / Math.max(1, stage.columns)));
    // Tops are lettered only at the three steps, and not on the way between them.
    const stage = [broken === 0, broken === 1 && merged === 0, merged === 1].indexOf(true);
    const along = ([first, middle, last]) => mix(mix(first, middle, broken), last, merged);

    for (const vertex of this.vertices) {
      const { element, spots, comes, goes } = vertex;
      vertex.x = along(spots.map(({ column }, i) => column * columns[goes ? 0 : comes ? Math.max(1, i) : i]));
      vertex.y = top + row * along(spots.map((spot) => spot.row));
      vertex.opacity = comes ? broken : goes ? 1 - broken : 1;
      const late = merged > 0.5, tree = late ? vertex.tree : vertex.treeBefore;
      element.setAttribute("transform", `translate(${vertex.x.toFixed(1)} ${vertex.y.toFixed(1)})`);
      element.dataset.colour = tree ? colourOf(tree) : "new";
      element.classList.toggle("struck", vertex.dies && struck > 0);
      vertex.letter.textContent = spots[stage]?.row === 0 ? (tree ? letterOf(tree) : "+") : "";
      fade(element, vertex.opacity);
    }
    for (const { element, child, parent, comes, goes } of this.#edges) {
      element.setAttribute("d", `M${parent.x} ${parent.y}L${child.x} ${child.y}`);
      element.dataset.colour = comes ? colourOf(child.tree) : child.element.dataset.colour;
      fade(element, comes ? merged ** 2 : goes ? (1 - broken) ** 2 : 1);
    }
  }
}

function fade({ style }, opacity) {
  style.opacity = opacity;
  style.visibility = opacity > 0 ? "" : "hidden";
}
