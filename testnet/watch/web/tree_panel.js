// The panel under the graph: a repair or a tree in words, and its trees drawn as trees.
import { byId, element, fill, shape } from "./dom.js";
import { namesIn, tellIntro, tellKey, tellNoTree, tellRepair, tellTree, tellVertex } from "./story.js";
import { TreeDrawing } from "./tree_drawing.js";
import { badge, letterOf, numbered, spotlightOn } from "./trees.js";
import { counted } from "./words.js";

const atRest = { struck: 1, broken: 1, merged: 1 };
// With more vertices than this, only the one pointed at is tied to its host.
const maxTies = 32;
const invitations = { testnet: "Click a node and kill it.", compose: "Click a node for the command that kills it." };

export class TreePanel {
  // The number of the tree that the user has chosen, or null.
  chosen = null;
  // The vertex under the pointer, or null.
  pointed = null;
  #player;
  #events;
  #drawing;
  #frame = null;
  #subject = null;
  #shown = {};
  #told = "";
  #tied = "";
  #step = null;
  #folded = false;

  constructor(player, events) {
    this.#player = player;
    this.#events = events;
    const pointed = (vertex) => {
      this.pointed = vertex;
      this.#showKey();
      events.repaint();
    };
    this.#drawing = new TreeDrawing(byId("tree"), { pointed, chosen: events.chooseHost });
    byId("tree-area").addEventListener("scroll", events.repaint);
    byId("replay-last").addEventListener("click", () => events.replay(this.#subject.repair.number));
    byId("tree-fold").addEventListener("click", () => {
      this.#folded = !byId("trees").classList.contains("folded");
      events.chooseTree(null);
    });
  }

  // Brings the panel up to date, and returns what the graph is to leave undimmed, or null.
  show(frame, selected) {
    const { scene, time, replaying, finished } = this.#player;
    const shown = { frame, scene, selected, chosen: this.chosen, playing: Boolean(scene.repair) && (replaying || !finished) };
    if (Object.keys(shown).some((name) => shown[name] !== this.#shown[name])) {
      [this.#shown, this.#frame] = [shown, frame];
      this.#subject = this.#subjectOf(shown);
      this.#tell();
    }
    const step = shown.playing ? scene.stepAt(time) : null;
    if (step !== this.#step) {
      this.#step = step;
      this.#showKey();
    }
    // What the user asks to see is shown, folded or not.
    const folded = this.#folded && !replaying && !this.#subject.spotlight;
    if (folded !== byId("trees").classList.contains("folded")) byId("tree-fold").textContent = byId("trees").classList.toggle("folded") ? "Show" : "Hide";
    if (!folded) this.#drawing.draw(shown.playing ? scene.treesAt(time) : atRest);
    return this.#subject.spotlight ?? null;
  }

  // A repair that is on comes first, then what the user chose, and then the latest repair.
  #subjectOf({ frame, scene, selected, chosen, playing }) {
    const { graph, from } = scene, { protocol } = frame;
    if (playing) {
      const { repair } = scene, before = numbered(from.trees, repair.trees.before), after = numbered(graph.trees, repair.trees.after);
      const spotlight = this.#player.replaying && before.length + after.length > 0 ? spotlightOn([...before, ...after]) : null;
      return { before, after, spotlight, story: tellRepair(protocol, repair) };
    }
    const dead = graph.nodes.find(({ key, state }) => key === selected && state === "dead");
    const tree = graph.trees.find(({ number }) => number === chosen) ?? graph.trees.find((tree) => tree.dead.includes(dead?.key));
    if (tree) return { after: [tree], spotlight: spotlightOn([tree]), story: tellTree(protocol, graph, tree) };
    if (dead) return { after: [], story: tellNoTree(dead) };
    const repair = frame.repairs.at(-1);
    if (repair) return { repair, after: numbered(graph.trees, repair.trees.after), story: tellRepair(protocol, repair) };
    return { after: graph.trees.slice(0, 1), story: tellIntro(protocol) };
  }

  // Only on a change, which would otherwise take the focus.
  #tell() {
    const { after, before = after, spotlight, story, repair } = this.#subject, { nodes, trees } = this.#shown.scene.graph;
    const words = element("div", {}, story);
    const told = JSON.stringify([words.textContent, before, after, Boolean(spotlight), Boolean(repair), trees.map(({ number, dead }) => [number, dead])]);
    if (told === this.#told) return;
    [this.#told, this.pointed] = [told, null];

    fill(byId("story"), words);
    fill(byId("tree-list"), trees.map(({ number, dead }) => element("button", {
      "aria-label": `Tree ${letterOf(number)}`, "aria-pressed": String(Boolean(spotlight?.trees.includes(number))),
      onclick: () => this.#events.chooseTree(spotlight?.trees.includes(number) ? null : number),
    }, badge(number), dead.length > 0 && element("span", {}, "for ", dead.length === 1 ? namesIn({ nodes }, dead) : `${dead.length} dead`))));
    byId("tree-count").textContent = trees.length > 0 ? counted(trees.length, "repair tree") : "No repair tree";
    byId("trees").classList.toggle("chosen", Boolean(spotlight));
    byId("replay-last").hidden = !repair;
    this.#drawing.show(before, after, nodes);
    this.#showKey();
  }

  #showKey() {
    const { after, before = after } = this.#subject, { protocol, setting } = this.#frame, { graph } = this.#shown.scene;
    const trees = [...before, ...after];
    const none = graph.trees.length > 0 ? "Choose a tree, a dead node or a healing link to see it here." : `A repair's tree is drawn here. ${invitations[setting] ?? ""}`;
    byId("tree-empty").textContent = trees.length > 0 ? "" : none;
    fill(byId("tree-key"), this.pointed ? tellVertex(protocol, graph, this.pointed) : trees.length > 0 && tellKey(protocol, trees, this.#step));
  }

  // Draws a line from each vertex to where its host is in the graph.
  tie(spots, singled) {
    const { vertices } = this.#drawing, lit = this.#subject?.spotlight, all = lit && vertices.length <= maxTies;
    const isSingled = (vertex) => (this.pointed ? vertex.id === this.pointed.id : vertex.host === singled);
    const boxOf = (id) => byId(id).getBoundingClientRect();
    const ties = vertices.flatMap((vertex) => {
      const spot = spots.get(vertex.host), strong = isSingled(vertex);
      vertex.element.classList.toggle("singled", strong);
      if (!spot || vertex.opacity < 1 || !(all || (strong && (lit || this.pointed)))) return [];
      const origin = boxOf("graph"), area = boxOf("tree-area"), box = vertex.element.firstChild.getBoundingClientRect();
      const x = (box.left + box.right) / 2;
      if (x < area.left || x > area.right || box.top < area.top || box.top > area.bottom || spot.y > origin.height || area.height === 0) return [];
      const [fromX, fromY, toX, toY] = [x - origin.left, box.top - origin.top, spot.x, spot.y + spot.radius].map(Math.round);
      const middle = (fromY + toY) / 2;
      return [{ class: strong ? "singled" : "", d: `M${fromX} ${fromY}C${fromX} ${middle} ${toX} ${middle} ${toX} ${toY}` }];
    });
    const tied = JSON.stringify(ties);
    if (tied !== this.#tied) fill(byId("ties"), ties.map((tie) => shape("path", tie)));
    this.#tied = tied;
  }
}
