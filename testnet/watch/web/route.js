// Lists the hops of the latest trace, and finds the links that it took.
import { byId, element, fill, isolated } from "./dom.js";
import { counted, duration } from "./words.js";

// Returns the route as it is drawn on this graph, or null if a link of it has gone.
export function routeOn({ links }, hops) {
  const legs = hops.slice(1).map(({ node: to }, i) => {
    const from = hops[i].node;
    const link = links.find(({ ends }) => ends.includes(from) && ends.includes(to));
    return link && { from, to, kind: link.kinds[0] };
  });
  return legs.every(Boolean) ? { legs, keys: new Set(hops.map((hop) => hop.node)) } : null;
}

export class RoutePanel {
  #dismissed = null;
  #shown = "";
  #changed;

  // Calls changed when the user has dismissed a route.
  constructor(changed) {
    this.#changed = changed;
  }

  // Returns what there is to draw, as routeOn does.
  show({ session, graph }, traced) {
    const name = traced && `${session} ${traced.number}`, panel = byId("route");
    panel.hidden = !traced || name === this.#dismissed;
    if (panel.hidden) return null;
    const { hops } = traced, route = routeOn(graph, hops), state = `${name} ${!route}`;
    if (state === this.#shown) return route;
    this.#shown = state;

    const dismiss = () => {
      this.#dismissed = name;
      this.#changed();
    };
    const nameOf = (hop) => graph.nodes.find(({ key }) => key === hop.node)?.label ?? hop.name;
    fill(panel,
      element("h2", {}, `Route · ${counted(hops.length - 1, "hop")}`, element("button", { class: "peer", onclick: dismiss }, "Hide")),
      element("ol", {}, hops.map((hop, i) => element("li", {}, isolated(nameOf(hop)), i > 0 && element("span", { class: "hint", title: "Round trip" }, `(${duration(hop.ms)})`)))),
      !route && element("p", { class: "hint warn" }, "A link of this route has gone. Trace again for the new one."));
    return route;
  }
}
