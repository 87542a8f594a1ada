// Shows how fast broadcasts are delivered: now, and over the last minute beside the deaths.
import { byId, element, fill, shape } from "./dom.js";
import { term } from "./terms.js";
import { counted, figure } from "./words.js";

const span = 60_000, width = 312, height = 46, top = 8;

const mean = ({ total, nodes }) => total / (nodes || 1);

function chart(all, repairs) {
  const end = Date.parse(all.at(-1).time), samples = all.filter(({ time }) => end - Date.parse(time) <= span);
  const highest = Math.max(1, ...samples.map(mean));
  const x = (time) => width * (1 - (end - Date.parse(time)) / span);
  const y = (rate) => height - 1 - ((height - top - 6) * rate) / highest;
  const points = (rateOf) => samples.map((sample) => `${x(sample.time).toFixed(1)},${y(rateOf(sample)).toFixed(1)}`).join(" ");
  const deaths = repairs.filter(({ fates }) => fates.some((fate) => fate.what === "died")).map(({ time }) => x(time));
  return shape("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Deliveries a second at a node over the last minute. A cross marks each death." },
    shape("polygon", { class: "area", points: `${x(samples[0].time)},${height} ${points(mean)} ${width},${height}` }),
    shape("path", { class: "axis", d: `M0 ${height - 0.5}H${width}` }),
    shape("polyline", { class: "rate", points: points(mean) }),
    deaths.filter((at) => at >= 0 && at <= width).map((at) => [
      shape("path", { class: "moment", d: `M${at} ${top}V${height}` }),
      shape("path", { class: "death", d: `M${at - 2.5} 1l5 5m0-5l-5 5` }),
    ]));
}

export function showBroadcast({ delivered, gaps, samples }, repairs) {
  const panel = byId("broadcast"), now = samples.at(-1);
  panel.hidden = !now;
  if (!now) return;
  fill(panel,
    element("h2", {}, "Broadcast", element("span", { id: "gaps", class: gaps > 0 ? "warn" : "good" }, gaps > 0 ? ["⚠\ufe0e ", term("gap", counted(gaps, "gap"))] : ["✓ no ", term("gap")])),
    element("div", { class: "gauge" },
      element("span", { class: "name" }, "Deliveries at a node"),
      element("span", { class: "reading" }, element("b", { id: "rate" }, now.nodes > 0 ? figure(mean(now)) : "–"), "a second"),
      chart(samples, repairs),
      element("p", { class: "hint" }, now.nodes > 0 && `${figure(now.least)} at the slowest · `, element("span", { id: "delivered" }, figure(delivered)), " delivered in all")));
}
