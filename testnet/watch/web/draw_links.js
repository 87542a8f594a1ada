// Draws the strokes of a scene. Each kind has a shape of its own, as well as a colour.
import { colourOf } from "./trees.js";

const styles = {
  lost: { colour: "ghost", width: 1.2, dash: [1, 5], opacity: 0.75, bend: 0 },
  base: { colour: "base", width: 1.5, dash: [], opacity: 1, bend: 0 },
  bridge: { colour: "bridge", width: 2.4, dash: [8, 7], opacity: 1, bend: 0 },
  healing: { width: 2.1, dash: [], opacity: 1, bend: 0.16 },
};

// Returns the three points of the quadratic curve that a link of this kind follows.
export function curveOf(a, b, kind) {
  const { bend } = styles[kind];
  return [a, { x: (a.x + b.x) / 2 + (b.y - a.y) * bend, y: (a.y + b.y) / 2 - (b.x - a.x) * bend }, b];
}

const mix = (p, q, t) => ({ x: p.x + (q.x - p.x) * t, y: p.y + (q.y - p.y) * t });

// Returns the part of a curve from its start to t.
export function partOf([start, control, end], t) {
  const near = mix(start, control, t);
  return [start, near, mix(near, mix(control, end, t), t)];
}

function trace(pen, [start, control, end], straight) {
  pen.beginPath();
  pen.moveTo(start.x, start.y);
  if (straight) pen.lineTo(end.x, end.y);
  else pen.quadraticCurveTo(control.x, control.y, end.x, end.y);
  pen.stroke();
}

export const drawDeadEdges = (pen, shot) => drawStrokes(pen, shot, ["lost"]);
export const drawLinks = (pen, shot) => drawStrokes(pen, shot, ["base", "bridge", "healing"]);

function drawStrokes(pen, { strokes, spots, palette, focus, weight }, kinds) {
  pen.lineCap = "round";
  for (const kind of kinds) {
    const style = styles[kind];
    for (const stroke of strokes) {
      const { grown = 1, glow = 0, opacity = 1 } = stroke;
      const a = spots.get(stroke.a), b = spots.get(stroke.b);
      if (stroke.kind !== kind || !a || !b || grown === 0 || opacity === 0) continue;
      const curve = curveOf(a, b, kind);
      const drawn = grown === 1 ? curve : partOf(stroke.reversed ? curve.toReversed() : curve, grown);
      const alpha = opacity * style.opacity * focus.ofStroke(stroke);
      const width = style.width * weight * (focus.touches(stroke.a, stroke.b) ? 1.4 : 1);

      pen.strokeStyle = palette[kind === "healing" ? colourOf(focus.treeOf(stroke)) : style.colour];
      if (glow > 0) {
        pen.setLineDash([]);
        pen.globalAlpha = 0.2 * glow * alpha;
        pen.lineWidth = width + 7 * weight;
        trace(pen, drawn, !style.bend);
      }
      pen.setLineDash(style.dash);
      pen.globalAlpha = alpha;
      pen.lineWidth = width;
      trace(pen, drawn, !style.bend);
      if (stroke.broken) drawBreak(pen, partOf(curve, 0.5)[2], (stroke.witnesses ?? []).map((key) => spots.get(key)).filter(Boolean), palette);
      else if (grown === 1 && spots.has(stroke.via)) drawRelay(pen, partOf(curve, 0.5)[2], spots.get(stroke.via), palette);
    }
  }
}

export function traceCross(pen, { x, y }, arm) {
  pen.moveTo(x - arm, y - arm);
  pen.lineTo(x + arm, y + arm);
  pen.moveTo(x + arm, y - arm);
  pen.lineTo(x - arm, y + arm);
}

// A cross, and a thin line from it to each witness that carries the link.
function drawBreak(pen, middle, witnesses, palette) {
  pen.strokeStyle = palette.warn;
  pen.lineWidth = 1.3;
  pen.setLineDash([5, 3, 1, 3]);
  for (const witness of witnesses) trace(pen, [middle, null, witness], true);
  pen.setLineDash([]);
  pen.lineWidth = 2.2;
  pen.beginPath();
  traceCross(pen, middle, 5);
  pen.stroke();
}

// A small square, and a thin line from it to the relay that carries the link.
function drawRelay(pen, middle, relay, palette) {
  pen.lineWidth = 1;
  pen.setLineDash([2, 4]);
  trace(pen, [middle, null, relay], true);
  pen.setLineDash([]);
  pen.lineWidth = 1.6;
  pen.fillStyle = palette.canvas;
  pen.fillRect(middle.x - 3.5, middle.y - 3.5, 7, 7);
  pen.strokeRect(middle.x - 3.5, middle.y - 3.5, 7, 7);
}
