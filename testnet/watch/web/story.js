// Says in plain sentences how a protocol heals, what a repair did, and what a tree is for.
import { element } from "./dom.js";
import { term } from "./terms.js";
import { badge, hasPlaces } from "./trees.js";
import { called, counted, duration, headline, howNoticed, inWords, linksChanged, titleOf, waitOf } from "./words.js";

const places = (count) => [count, " ", term("place", count === 1 ? "place" : "places")];
const helpers = (count) => [count, " ", term("helper", count === 1 ? "helper" : "helpers")];
const treesNamed = (numbers, word = "tree") => [word, numbers.length === 1 ? " " : "s ", inWords(numbers.map(badge), "trees")];
const kept = "The parts of the new tree. A letter marks a piece kept from that old tree, and a plus marks";
const healingLink = () => term("healing link");

// A protocol's words. Those of a death take the repair's treeChange, and who died.
const forgivingGraph = {
  intro: () => ["When a node dies, each of its neighbours takes a ", term("place"), " in a balanced ", term("tree"), " that stands in for it. Every line of that tree becomes a ", healingLink(), "."],
  death({ before, after, broken, places: size, fresh }, who) {
    const others = before.filter((number) => !broken.includes(number));
    if (before.length === 0 && size === 1) return ["The one neighbour of ", who, " took a ", term("place"), ", which is all of ", treesNamed(after), ". No path led through the dead, so no link is needed."];
    if (before.length === 0) return ["Each neighbour of ", who, " took a ", term("place"), ` for the edge that it lost. The ${size} places linked up as `, treesNamed(after), ", so the lost paths now lead through it."];
    const parts = [broken.length > 0 && "the pieces", others.length > 0 && treesNamed(others), fresh > 0 && counted(fresh, "new place")];
    return [
      broken.length > 0 ? [treesNamed(broken, "Tree"), " lost the ", term("place", "places"), " held by ", who, ", and broke. Then "] : "After the death, ",
      inWords(parts.filter(Boolean)), " merged into ", treesNamed(after), ", of ", places(size), ".", fresh > 0 && " Each edge just lost gave one new place.",
    ];
  },
  tree: (size) => ["The survivors hold its ", places(size), ", as a rule one for each ", term("dead edge"), ", so a node may appear twice. It is balanced, which keeps paths across it short."],
  key: "Each box is a place, named for the node that holds it. Each line is a healing link, unless it is dotted: then one node holds both places.",
  pieces: `${kept} a new place.`,
};

const forgivingTree = {
  intro: () => ["The nodes keep one ", term("spanning tree"), " whole. When one dies, its children take over its position as a small tree of ", term("helper", "helpers"), ", which it planned while it lived."],
  death: ({ before, after, places: size }, who) => [
    "The neighbours of ", who, " in the ", term("spanning tree"), " closed the gap",
    before.length === 0 ? [", and now form ", treesNamed(after)] : [", which reshaped ", treesNamed(before), String(before) !== String(after) && [" into ", treesNamed(after)]],
    size > 0 && [". That takes ", helpers(size)], ".",
  ],
  tree: (size) => ["Its ", helpers(size), size === 1 ? " keeps" : " keep", " the children of the dead in the ", term("spanning tree"), "."],
  key: "A box is a helper, named for the node that holds it, and a filled one is the node itself. A line is a healing link; a dotted one stays within a node.",
  pieces: `${kept} what is new.`,
};

const dash = {
  intro: () => ["When a node dies, its neighbours link up as a ", term("tree"), " of ", term("healing link", "healing links"), ". Those that have gained the most links so far become its leaves, and so gain the fewest now."],
  death: ({ before, after, broken, nodes: size }, who) => (before.length === 0
    ? ["The neighbours of ", who, " linked up as ", treesNamed(after), ", of ", counted(size, "node"), ", so the lost paths now lead through it."]
    : [broken.length > 0 && [treesNamed(broken, "Tree"), " lost ", who, ", and broke. "], "The neighbours linked up, with just one from each piece that was joined already. That made ", treesNamed(after), ", of ", counted(size, "node"), "."]),
  tree: (size) => ["Its ", term("healing link", "healing links"), " join ", counted(size, "node"), "."],
  key: "Each box is a node, and each line a healing link.",
  pieces: `${kept} a node that was in no tree.`,
};

const wordsOf = (protocol) => ({ "forgiving-graph": forgivingGraph, "forgiving-tree": forgivingTree })[protocol] ?? dash;
const paragraph = (...parts) => element("p", {}, parts);

export const tellIntro = (protocol) => [element("h3", {}, "How this overlay heals"), paragraph(wordsOf(protocol).intro())];

// The step is that of a repair, as Scene.stepAt gives it.
export function tellKey(protocol, trees, step) {
  const words = trees.some(hasPlaces) ? wordsOf(protocol) : dash;
  if (step === 1) return words.pieces;
  return [words.key, trees.some((tree) => tree.inferred) && " Some nodes run an older release, so the shape is inferred."];
}

function whatTreesDid(protocol, { fates, trees }) {
  const { before, after, gone } = trees, dead = fates.filter(({ what }) => what === "died"), died = dead.length > 0;
  if (before.length + after.length === 0) return died ? ["The survivors needed no new ", term("tree"), ", and no change to one."] : fates.length > 0 && "No tree changed.";
  if (died && after.length > 0) return wordsOf(protocol).death(trees, dead.length === 1 ? called(dead[0].name) : "the dead");
  const back = !died && fates.some(({ what }) => what !== "joined") && ["The ", term("base edge", "base edges"), " between live nodes are links again. "];
  if (after.length === 0) return [back, treesNamed(before, "Tree"), before.length === 1 ? " is" : " are", " no longer needed."];
  const retired = protocol === "forgiving-graph" && gone > 0 && [places(gone), " retired, and "];
  return [back, retired, treesNamed(after, retired ? "tree" : "Tree"), after.length === 1 ? " was" : " were", before.length > 0 ? " rebuilt." : " built."];
}

export function tellRepair(protocol, repair) {
  const how = howNoticed(repair), wait = waitOf(repair);
  return [
    element("h3", {}, headline(repair)),
    paragraph(whatTreesDid(protocol, repair)),
    how && element("p", { class: "hint" }, how, wait && ` after ${wait}`, "."),
    element("p", { class: "hint" }, linksChanged(repair), ".", repair.ms > 0 && ` The repair took ${duration(repair.ms)}.`),
  ];
}

export const namesIn = ({ nodes }, keys) => inWords(nodes.filter(({ key }) => keys.includes(key)).map((node) => called(titleOf(node))), "nodes");

export function tellTree(protocol, graph, tree) {
  const placed = hasPlaces(tree), size = tree.vertices.filter(({ number }) => number > 0 || !placed).length;
  return [
    element("h3", {}, treesNamed([tree.number], "Tree")),
    paragraph(
      tree.dead.length > 0 ? ["It stands in for ", namesIn(graph, tree.dead), ", now dead. "] : "It is left from earlier repairs. ",
      (placed ? wordsOf(protocol) : dash).tree(size)),
  ];
}

export const tellNoTree = (node) => [
  element("h3", {}, called(titleOf(node)), " is dead"),
  paragraph("No ", term("tree"), " stands in for it. That is so where the survivors need no link in its stead."),
];

export function tellVertex(protocol, graph, { host, number, for: dead }) {
  const name = namesIn(graph, [host]);
  if (number === 0) return ["This is ", name, " itself."];
  return [`This ${protocol === "forgiving-tree" ? "helper" : "place"} is held by `, name, dead && [", for its dead edge to ", namesIn(graph, dead)], "."];
}
