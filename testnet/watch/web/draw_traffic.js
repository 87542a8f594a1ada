// Draws deliveries on the nodes, and the route of a trace.
import { curveOf, partOf } from "./draw_links.js";
import { disc } from "./draw_nodes.js";

// In milliseconds: one beat of a node that delivers, and one hop along a route.
const beatTime = 1000, hopTime = 420;

// A node that delivers has a core that beats. One that has had a gap is flagged.
export function drawDeliveries(pen, { nodes, spots, palette, focus, weight, traffic, clock }) {
  for (const { key, life } of nodes) {
    const spot = spots.get(key), { rate = 0, gaps = 0 } = traffic.nodes.get(key) ?? {};
    if (!spot || life === 0) continue;
    pen.globalAlpha = focus.ofNode(key) * life;
    if (rate > 0) {
      const beat = Math.sin(2 * Math.PI * (clock / beatTime - spot.x / 900));
      disc(pen, spot, spot.radius * life * (0.46 + 0.13 * beat), palette.delivery);
    }
    if (gaps > 0) drawFlag(pen, { x: spot.x + spot.radius + 4 * weight, y: spot.y - spot.radius - 2 * weight }, palette);
  }
}

function drawFlag(pen, { x, y }, palette) {
  pen.fillStyle = palette.warn;
  pen.beginPath();
  pen.moveTo(x, y - 7);
  pen.lineTo(x + 7, y + 5);
  pen.lineTo(x - 7, y + 5);
  pen.fill();
  pen.fillStyle = palette.canvas;
  pen.fillRect(x - 0.7, y - 3, 1.4, 4);
  pen.fillRect(x - 0.7, y + 2, 1.4, 1.4);
}

// Each leg follows the link that carried it, whichever way that is drawn.
function curvesOf({ route, spots }) {
  return (route?.legs ?? []).filter(({ from, to }) => spots.has(from) && spots.has(to)).map(({ from, to, kind }) => {
    const curve = curveOf(spots.get(Math.min(from, to)), spots.get(Math.max(from, to)), kind);
    return from < to ? curve : curve.toReversed();
  });
}

// A band under the links, which keep their looks.
export function drawRouteBand(pen, shot) {
  Object.assign(pen, { strokeStyle: shot.palette.focus, lineWidth: 14 * shot.weight, lineCap: "round", lineJoin: "round", globalAlpha: 0.3 });
  pen.beginPath();
  for (const [start, control, end] of curvesOf(shot)) {
    pen.moveTo(start.x, start.y);
    pen.quadraticCurveTo(control.x, control.y, end.x, end.y);
  }
  pen.stroke();
}

// An arrowhead on each leg, and a dot that travels the route.
export function drawRouteMarks(pen, shot) {
  const curves = curvesOf(shot), { palette, clock } = shot, size = Math.max(4.5, 6 * shot.weight);
  Object.assign(pen, { strokeStyle: palette.focus, lineWidth: 2.6, lineCap: "round", lineJoin: "round" });
  for (const curve of curves) {
    const [, behind, tip] = partOf(curve, 0.55), heading = Math.atan2(tip.y - behind.y, tip.x - behind.x);
    pen.beginPath();
    for (const side of [0.7, -0.7]) {
      pen.moveTo(tip.x, tip.y);
      pen.lineTo(tip.x - 1.5 * size * Math.cos(heading + side), tip.y - 1.5 * size * Math.sin(heading + side));
    }
    pen.stroke();
  }
  const travelled = (clock / hopTime) % (curves.length + 1), leg = curves[Math.floor(travelled)];
  if (leg) disc(pen, partOf(leg, travelled % 1)[2], 0.8 * size, palette.focus);
}
