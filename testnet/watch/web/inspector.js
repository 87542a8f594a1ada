// Shows the chosen node: what can be done to it, its links, its places and its deliveries.
import { byId, element, fill, isolated, separated } from "./dom.js";
import { get, post } from "./server.js";
import { term } from "./terms.js";
import { badge } from "./trees.js";
import { called, counted, figure, tagsOf, titleOf } from "./words.js";

function stateOf({ state, paused, member }) {
  if (paused) return "paused";
  if (state === "silent") return [member?.status === "alive" && "alive, but ", term("unreachable"), " from this view"];
  const cause = member?.cause ? ` (${member.cause})` : "";
  return state === "live" ? "live" : { left: "left", failed: `failed${cause}` }[member?.status] ?? "dead";
}

const collator = new Intl.Collator(undefined, { numeric: true });
const byName = (a, b) => collator.compare(titleOf(a), titleOf(b));

function copyable({ action, command }) {
  const code = element("code", {}, command);
  const copy = async ({ target }) => {
    // Only a secure context has a clipboard. Elsewhere the selection must do.
    getSelection().selectAllChildren(code);
    const copied = await navigator.clipboard?.writeText(command).then(() => true, () => false);
    target.textContent = copied ? "Copied" : "Selected";
  };
  return element("div", { class: "command" }, code, element("button", { "aria-label": `Copy the command to ${action}`, onclick: copy }, "Copy"));
}

export class Inspector {
  #choose;
  #events;
  #frame = null;
  #node = null;
  #details = null;
  // The ID of the node to trace to.
  #target = "";
  #deliveries = element("p", { class: "hint" });
  #busy = false;
  #failure = "";
  #shown = "";
  #asked = 0;

  constructor({ choose, ...events }) {
    this.#choose = choose;
    this.#events = events;
  }

  // A key of null hides it.
  async show(frame, traffic, key) {
    const node = frame?.graph.nodes.find((candidate) => candidate.key === key) ?? null;
    if (node?.id !== this.#node?.id) [this.#details, this.#busy, this.#failure] = [null, false, ""];
    [this.#frame, this.#node] = [frame, node];
    const counts = traffic?.nodes.find((counts) => counts.node === key);
    fill(this.#deliveries, counts && [
      `${figure(counts.delivered)} delivered, ${figure(counts.rate)} a second`,
      counts.gaps > 0 && element("span", { class: "warn" }, `, ${counted(counts.gaps, "gap")}`),
    ]);
    this.#render();
    await this.#ask();
  }

  async #ask() {
    const asked = ++this.#asked, node = this.#node;
    // A lost server is for the page as a whole to report.
    const details = node && (await get(`nodes/${encodeURIComponent(node.id)}?to=${encodeURIComponent(this.#target)}`).catch(() => this.#details));
    if (asked !== this.#asked) return;
    this.#details = details;
    this.#render();
  }

  async #act(action) {
    const { id } = this.#node;
    [this.#busy, this.#failure] = [true, ""];
    this.#render();
    const failure = await post(`nodes/${encodeURIComponent(id)}/${action}`).then(() => "", (error) => error.message);
    if (this.#node?.id !== id) return;
    [this.#busy, this.#failure] = [false, failure];
    this.#render();
  }

  // Only on a change, which would otherwise take the focus and any selected text.
  #render() {
    const card = byId("inspector"), node = this.#node;
    const targets = this.#frame?.graph.nodes.filter((other) => other.state === "live" && other.key !== node?.key) ?? [];
    const state = JSON.stringify([node, this.#details, this.#busy, this.#failure, node && targets.map(({ key }) => key), node && this.#frame.graph.trees]);
    if (state === this.#shown) return;
    this.#shown = state;
    card.hidden = !node;
    if (!node) return;

    const { status, failure, trace, controls = [] } = this.#details ?? {};
    const facts = [node.label && `node ${node.name}`, stateOf(node), node.private && term("private"), node.incarnation > 0 && [term("incarnation"), ` ${node.incarnation}`]];
    const focused = card.contains(document.activeElement) && document.activeElement.dataset.action;
    fill(card,
      element("div", { class: "title" },
        element("b", {}, called(titleOf(node))),
        element("button", { class: "icon", "aria-label": "Close", onclick: () => this.#choose(null) }, "✕"),
        element("p", { class: "hint" }, separated(facts.filter(Boolean), " · ")),
        this.#deliveries),
      this.#tags(tagsOf(node)),
      controls.length > 0 && (controls[0].command ? this.#commands(controls) : this.#buttons(controls)),
      node.state === "live" && targets.length > 0 && this.#tracing(targets, trace),
      this.#failure && element("p", { class: "hint bad", role: "alert" }, this.#failure),
      node.state === "silent" && failure && element("p", { class: "hint warn" }, failure),
      status && this.#links(status, node.state === "live"),
      status?.relay && node.state === "live" && this.#relays(status.relay),
      status && node.state === "live" && this.#places(status),
      element("code", { class: "hint" }, status?.addrs[0] ?? node.id));
    if (focused) card.querySelector(`[data-action="${focused}"]`)?.focus();
  }

  #tags(tags) {
    const button = (tag) => element("button", { class: "tag", title: "Find all nodes with this tag", onclick: () => this.#events.search(tag) }, isolated(tag));
    return tags.length > 0 && element("div", { id: "tags" }, element("h3", {}, "Tags"), element("div", { class: "all" }, tags.map(button)));
  }

  #buttons(controls) {
    return element("div", { class: "actions" }, controls.map(({ action }) =>
      element("button", { "data-action": action, disabled: this.#busy, onclick: () => this.#act(action) }, action)));
  }

  #commands(controls) {
    const where = this.#frame.setting === "compose" ? "Run beside the compose file" : "Run on its host";
    return element("div", {}, element("h3", {}, where), controls.map(copyable));
  }

  #tracing(targets, control) {
    const pick = ({ target }) => {
      this.#target = target.value;
      this.#ask();
    };
    const start = () => this.#act(`trace/${encodeURIComponent(this.#target)}`);
    return element("div", { id: "trace" },
      element("h3", {}, "Trace a route"),
      element("div", { class: "actions" },
        element("select", { "data-action": "aim", "aria-label": "Trace the route to", onchange: pick },
          element("option", { value: "" }, "To…"),
          targets.toSorted(byName).map((node) => element("option", { value: node.id, selected: node.id === this.#target }, titleOf(node)))),
        this.#frame.setting === "testnet" && element("button", { "data-action": "trace", disabled: this.#busy || !control, onclick: start }, "Trace")),
      control?.command && copyable(control));
  }

  #peers(ids) {
    return separated(ids.map((id) => {
      const peer = this.#frame.graph.nodes.find((node) => node.id === id);
      return peer ? element("button", { class: "peer", onclick: () => this.#choose(peer.key) }, isolated(titleOf(peer))) : `…${id.slice(-6)}`;
    }));
  }

  #links({ id: self, links, dead_edges: dead }, live) {
    const tag = (kind) => element("span", { class: "tag", "data-kind": kind }, kind);
    const inOrder = links.toSorted(byName);
    return [
      element("div", { id: "links" },
        element("h3", {}, counted(links.length, "link"), live ? ", and their neighbours" : " when last seen"),
        element("ul", {}, inOrder.map(({ id, kinds, state, witness, via, no_relay: noRelay, neighbors }) => {
          const others = neighbors.filter((neighbor) => neighbor !== self);
          return element("li", {},
            element("div", { class: "link" }, this.#peers([id]), kinds.map(tag), state === "broken" && tag(state)),
            state === "broken" && element("p", { class: "hint warn" }, "Carried by ", witness ? ["the ", term("witness"), " ", this.#peers([witness])] : ["a ", term("witness")]),
            noRelay && element("p", { class: "hint warn" }, "No ", term("relay"), " reaches both ends"),
            via && element("p", { class: "hint" }, "Through the ", term("relay"), " ", this.#peers([via])),
            live && element("p", { class: "hint" }, others.length > 0 ? ["→ ", this.#peers(others)] : "no other neighbour"));
        }))),
      live && dead.length > 0 && element("div", {}, element("h3", {}, counted(dead.length, "dead base edge")), this.#peers(dead.map(({ id }) => id))),
    ];
  }

  #relays({ reservations, clients, circuits }) {
    return reservations.length + clients.length > 0 && element("div", { id: "relays" },
      element("h3", {}, term("relay", "Relays")),
      reservations.length > 0 && element("p", { class: "hint" }, "Reached through ", this.#peers(reservations)),
      clients.length > 0 && element("p", { class: "hint" }, `Carries ${counted(circuits, "circuit")} for `, this.#peers(clients)));
  }

  #places({ places }) {
    const treeOf = (place) => {
      const tree = this.#frame.graph.trees.find(({ vertices }) => vertices.some(({ host, number }) => host === this.#node.key && number === place));
      return tree && [element("button", { class: "peer", onclick: () => this.#events.chooseTree(tree.number) }, "in tree ", badge(tree.number)), " · "];
    };
    return element("div", { id: "places" },
      element("h3", {}, term("place", counted(places.length, "place"))),
      element("ul", {}, places.map(({ number, state, height, top, open, links }) => element("li", {},
        treeOf(number),
        [`#${number}`, height > 0 && `height ${height}`, top && "top", open && "open", state].filter(Boolean).join(" · "),
        links.length > 0 && element("p", { class: "hint" }, "→ ", this.#peers([...new Set(links)]))))));
  }
}
