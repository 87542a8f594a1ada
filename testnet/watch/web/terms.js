// Explains each term where it appears: on hover, on focus and on a tap.
import { byId, element, fill } from "./dom.js";

const meanings = {
  "base edge": "A link that the operator asked for, with --peer or --join.",
  "base graph": "Every node and every base edge, as if nobody had died.",
  "dead edge": "A base edge that is no link now, mostly because one end is dead.",
  "healing link": "A link that a repair has added, so that paths through a dead node still have a way round. Where there are several trees, a letter says whose it is.",
  tree: "The healing links that stand in for dead nodes. They join the survivors around them in the shape of a tree, which takes few links.",
  place: "A seat in a repair tree, held by a live node. It has a parent and two children at most, so it costs its node three links at most.",
  helper: "A seat in a tree that a node holds on top of its own. A node has one at most, and so gains three links at most.",
  "spanning tree": "Just enough base edges to join all nodes. The Forgiving Tree repairs only these.",
  epoch: "The count of spanning trees so far. A new one is built when failures overlap.",
  bridge: "A link of last resort, between pieces of the overlay that no repair could join.",
  broken: "Both ends are alive, and cannot reach each other. A third node, the witness, carries their wills and repairs.",
  witness: "A node that can reach both ends of a broken link, and passes on their wills and repairs.",
  private: "Some members cannot dial this node, as behind NAT or a firewall. It dials them, or they reach it through a relay.",
  relay: "A member that carries a link whose ends cannot dial each other. It cannot read what it carries. A small square marks such a link, and a dotted line leads to its relay.",
  unreachable: "Other nodes say that it is alive, but this view cannot dial it. Its links are known only from their other ends.",
  dead: "Its neighbours have lost it. The letter names the tree that stands in for it.",
  delivering: "The node is receiving broadcasts and handing them to its application.",
  gap: "Broadcasts that a node has missed for good, having been cut off for too long.",
  component: "A piece of the overlay in which every node has a path to every other. One piece means that nobody is cut off.",
  degree: "The number of links at a node, bridges aside. Each node has its own bound, which depends on its base edges.",
  stretch: "How many times longer a path is than it would be with nobody dead, for the worst pair of live nodes. Below 1, repairs have made every path shorter.",
  bound: "The most that the protocol promises to allow, once the overlay has settled.",
  incarnation: "The number of a node's present life. It grows each time that the node comes back.",
};

const attributes = (name) => ({ "data-term": name, tabindex: 0, "aria-description": meanings[name] });

// The words default to the term's name.
export const term = (name, words = name) => element("span", attributes(name), words);

export function explainTerms() {
  for (const marked of document.querySelectorAll("[data-term]")) {
    for (const [name, value] of Object.entries(attributes(marked.dataset.term))) marked.setAttribute(name, value);
  }
  const tip = byId("meaning");
  const show = ({ target }) => {
    const marked = target.closest?.("[data-term]");
    tip.hidden = !marked;
    if (!marked) return;
    fill(tip, element("b", {}, marked.dataset.term), meanings[marked.dataset.term]);
    const { left, top, bottom } = marked.getBoundingClientRect();
    tip.style.left = `${Math.max(8, Math.min(left, innerWidth - tip.offsetWidth - 8))}px`;
    tip.style.top = `${top > tip.offsetHeight + 14 ? top - tip.offsetHeight - 6 : bottom + 6}px`;
  };
  for (const type of ["pointerover", "focusin"]) addEventListener(type, show);
  for (const type of ["scroll", "focusout"]) addEventListener(type, () => (tip.hidden = true), true);
}
