// Lays trees out from the top down, and works out the passage from one set of
// trees to another: the old ones, the pieces that outlast them, and the new ones.
import { hasPlaces } from "./trees.js";

// In columns.
const gapBetweenTrees = 0.35;

// Returns the vertices of all trees by an ID that lasts through a repair, parents first.
function verticesOf(trees) {
  const all = new Map();
  for (const tree of trees) {
    const placed = hasPlaces(tree);
    // A node can be the top of one tree of helpers and a leaf of another.
    const ids = tree.vertices.map(({ host, number, parent }) => `${host}.${number}${placed && number === 0 && parent < 0 ? "^" : ""}`);
    tree.vertices.forEach((vertex, i) => all.set(ids[i], { ...vertex, id: ids[i], parent: ids[vertex.parent], tree: tree.number }));
  }
  return all;
}

// Gives each leaf a column of its own, and puts each parent over the middle of its
// children. Columns count from the middle of the whole.
function arrange(vertices) {
  const spots = new Map([...vertices.keys()].map((id) => [id, { span: 0, children: [] }]));
  const upward = [...vertices.values()].reverse();
  for (const { id, parent } of upward) {
    const spot = spots.get(id), above = spots.get(parent);
    spot.span ||= 1;
    above?.children.unshift(spot);
    if (above) above.span += spot.span;
  }
  let columns = -gapBetweenTrees, rows = 0;
  for (const { id, parent } of vertices.values()) {
    const spot = spots.get(id);
    if (!spots.has(parent)) {
      Object.assign(spot, { left: columns + gapBetweenTrees, row: 0 });
      columns = spot.left + spot.span;
    }
    spot.children.reduce((left, child) => Object.assign(child, { left, row: spot.row + 1 }).left + child.span, spot.left);
    rows = Math.max(rows, spot.row + 1);
  }
  for (const { id } of upward) {
    const spot = spots.get(id), { children } = spot;
    spot.column = children.length > 0 ? (children[0].column + children.at(-1).column) / 2 : spot.left + 0.5 - columns / 2;
  }
  return { spots, columns, rows };
}

const joins = (vertices, a, b) => vertices.get(a)?.parent === b || vertices.get(b)?.parent === a;
const edgesOf = (vertices) => [...vertices.values()].filter(({ parent }) => parent);

// Each vertex has its three spots. What is in both sets of trees neither comes nor goes.
export function planPassage(before, after) {
  const was = verticesOf(before), is = verticesOf(after);
  const pieces = new Map([...is].map(([id, vertex]) => [id, vertex.parent && joins(was, id, vertex.parent) ? vertex : { ...vertex, parent: undefined }]));
  const stages = [was, pieces, is].map(arrange);
  const vertices = [...new Map([...was, ...is]).values()].map((vertex) => {
    const [first, middle, last] = stages.map(({ spots }) => spots.get(vertex.id));
    return { ...vertex, spots: [first ?? middle, middle ?? first, last ?? first], comes: !first, goes: !last, treeBefore: was.get(vertex.id)?.tree };
  });
  const edges = [
    ...edgesOf(was).filter(({ id, parent }) => !joins(is, id, parent)).map(({ id, parent }) => ({ id, parent, goes: true })),
    ...edgesOf(is).map(({ id, parent }) => ({ id, parent, comes: !joins(was, id, parent) })),
  ];
  return { vertices, edges, stages };
}
