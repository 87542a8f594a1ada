// Charts degree and stretch beside their bounds, with one step for each repair of the timeline.
import { element, shape } from "./dom.js";

const width = 312, height = 50, left = 18, top = 5, bottom = height - 4;

// A line is a class, a label, and the field of the server's figures that it follows.
const lines = {
  degree: [["other", "most links", "most_links"], ["limit", "its bound", "degree_bound"], ["value", "nearest node", "degree"]],
  stretch: [["limit", "bound", "stretch_bound"], ["value", "worst stretch", "stretch"]],
};

// Back to front, so that a bound still shows where it is met.
const layers = ["other", "value", "limit"];

// A step is level, since a figure holds until the next repair. Where a figure was
// not judged, or has no bound, its line has a gap.
function stepsOf(values, x, y) {
  return values.map((value, i) => (value > 0 ? `${values[i - 1] > 0 ? "L" : "M"}${x(i)} ${y(value)}H${x(i + 1)}` : "")).join("");
}

// Marked is the index of the step to point out, where 0 is the start.
export function chart(promise, { start, repairs }, marked) {
  if (!lines[promise] || repairs.length === 0) return null;
  const history = [start, ...repairs.map(({ figures }) => figures)];
  const drawn = lines[promise]
    .map(([kind, label, field]) => ({ kind, label, values: history.map((figures) => figures?.[field] ?? 0) }))
    .filter(({ values }) => values.some((value) => value > 0));
  if (drawn.length === 0) return null;
  const highest = Math.ceil(Math.max(...drawn.flatMap(({ values }) => values)));
  const x = (i) => +(left + ((width - left) * i) / history.length).toFixed(1);
  const y = (value) => +(bottom - ((bottom - top) * value) / highest).toFixed(1);
  const spoken = drawn.map(({ label, values }) => `${label}: ${values.map((value) => +value.toFixed(2) || "none").join(", ")}`).join("; ");
  return element("figure", { class: "chart" },
    shape("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `At the start and after each repair, ${spoken}` },
      marked >= 0 && shape("rect", { class: "marked", x: x(marked), y: 0, width: x(1) - left, height }),
      shape("path", { class: "axis", d: `M${left} ${bottom}H${width}${history.map((_, i) => `M${x(i)} ${bottom}v3`).join("")}` }),
      [0, highest].map((value) => shape("text", { x: left - 5, y: y(value) + 3 }, String(value))),
      drawn.toSorted((a, b) => layers.indexOf(a.kind) - layers.indexOf(b.kind)).map(({ kind, values }) => shape("path", { class: kind, d: stepsOf(values, x, y) }))),
    element("figcaption", { class: "hint" },
      drawn.toReversed().map(({ kind, label }) => element("span", {}, shape("svg", { viewBox: "0 0 14 6" }, shape("path", { class: kind, d: "M0 3h14" })), label)),
      promise === "stretch" && element("span", {}, "a step for each repair")));
}
