// Names and colours the repair trees, and finds their parts in the graph.
import { element } from "./dom.js";

export const treeColours = ["healing", "tree2", "tree3", "tree4", "tree5"];

export const pairOf = (a, b) => `${Math.min(a, b)}-${Math.max(a, b)}`;

// A to Z, and then AA.
export const letterOf = (number) => (number > 26 ? letterOf(Math.floor((number - 1) / 26)) : "") + String.fromCharCode(65 + ((number - 1) % 26));

export const colourOf = (number = 1) => treeColours[(number - 1) % treeColours.length];

export const badge = (number) => element("b", { class: "badge", "data-colour": colourOf(number) }, letterOf(number));

// The trees of DASH are made of nodes, and have none.
export const hasPlaces = (tree) => tree.vertices.some(({ number }) => number > 0);

export const numbered = (trees, numbers) => trees.filter(({ number }) => numbers.includes(number));

// Returns the numbers of the trees that each link is in, that each node holds a
// place in, that are made of each node, and that stand in for each dead node.
export function indexTrees(trees) {
  const index = { links: new Map(), places: new Map(), nodes: new Map(), dead: new Map() };
  for (const { number, vertices, dead } of trees) {
    const add = (map, key) => map.get(key)?.includes(number) || map.set(key, [...(map.get(key) ?? []), number]);
    for (const key of dead) add(index.dead, key);
    for (const vertex of vertices) {
      add(vertex.number > 0 ? index.places : index.nodes, vertex.host);
      if (vertex.parent >= 0) add(index.links, pairOf(vertex.host, vertices[vertex.parent].host));
    }
  }
  return index;
}

// Returns what to leave undimmed so as to show these trees.
export function spotlightOn(trees) {
  return {
    nodes: new Set(trees.flatMap(({ vertices, dead }) => [...dead, ...vertices.map(({ host }) => host)])),
    dead: new Set(trees.flatMap(({ dead }) => dead)),
    trees: trees.map(({ number }) => number),
  };
}
