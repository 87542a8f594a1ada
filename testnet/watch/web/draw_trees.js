// Puts each tree's letter on its links and on its dead, so that colour is not all
// that tells trees apart.
import { curveOf, partOf } from "./draw_links.js";
import { colourOf, letterOf } from "./trees.js";

// In pixels. A link that is shorter than minLink has no room for a letter.
const size = 13, minLink = 34;
// Where along a link its letter may go, in order of preference.
const positions = [0.5, 0.38, 0.62, 0.27, 0.73];

export function drawTreeLetters(pen, { strokes, nodes, spots, palette, focus }) {
  Object.assign(pen, { font: `700 9.5px ${palette.font}`, textAlign: "center", textBaseline: "middle" });
  const taken = [...spots.values()];
  const put = (point, trees) => trees.forEach((number, i) => {
    const x = point.x + (i - (trees.length - 1) / 2) * (size + 1), { y } = point;
    taken.push({ x, y, radius: size / 2 });
    pen.fillStyle = palette[colourOf(number)];
    pen.beginPath();
    pen.roundRect(x - size / 2, y - size / 2, size, size, 3.5);
    pen.fill();
    pen.fillStyle = palette.canvas;
    pen.fillText(letterOf(number), x, y + 0.5, size - 2);
  });

  for (const { key, life, standIns } of nodes) {
    const spot = spots.get(key);
    if (!spot || life > 0 || standIns.length === 0) continue;
    pen.globalAlpha = focus.ofNode(key);
    put({ x: spot.x + spot.radius + (size * standIns.length) / 2 - 3, y: spot.y - spot.radius }, standIns);
  }
  // One tree needs telling from no other, and its links are clearer bare.
  const shown = strokes.filter((stroke) => stroke.trees && focus.isLit(stroke));
  if (new Set(shown.map((stroke) => focus.treeOf(stroke))).size < 2) return;
  const isFree = ({ x, y }) => !taken.some((other) => Math.abs(other.x - x) < other.radius + size * 0.7 && Math.abs(other.y - y) < other.radius + size * 0.7);
  for (const stroke of shown) {
    const { kind, trees, grown = 1, opacity = 1, broken } = stroke, a = spots.get(stroke.a), b = spots.get(stroke.b);
    if (!a || !b || grown < 1 || opacity === 0 || Math.hypot(a.x - b.x, a.y - b.y) < minLink) continue;
    const point = positions.slice(broken ? 3 : 0).map((t) => partOf(curveOf(a, b, kind), t)[2]).find(isFree);
    pen.globalAlpha = opacity * focus.ofStroke(stroke);
    if (point) put(point, trees);
  }
}
