// Shows each promise beside its bound. Bounds and verdicts are the checker's.
import { byId, element, fill } from "./dom.js";
import { called, counted, titleOf } from "./words.js";

const verdicts = {
  kept: ["good", "✓ all kept"],
  unsettled: ["warn", "… settling"],
  mending: ["warn", "… mending"],
  broken: ["bad", "✕ broken"],
  blind: ["warn", "no node answers"],
};

function readings({ report, graph }) {
  const { components, bridges, worst_degree: worst, tree } = report;
  const { max_stretch: stretch, stretch_bound: stretchBound } = tree ?? report;
  const closest = graph.nodes.find(({ name }) => name === worst.node);
  const split = report.violations.some((violation) => violation.promise === "connectivity");
  return [
    {
      promise: "connectivity",
      name: "Components",
      value: components,
      // A base graph that is in pieces may stay so.
      bound: components > 1 && !split ? 0 : 1,
      note: `${counted(report.nodes, "node")} on ${counted(report.links, "link")}${bridges > 0 ? `, with ${counted(bridges, "bridge")}` : ""}`,
    },
    worst.node
      ? { promise: "degree", name: "Worst degree", value: worst.degree, bound: worst.bound, note: [called(closest ? titleOf(closest) : worst.node), " is closest to its bound"] }
      : { promise: "degree", name: "Worst degree", value: report.max_degree_ratio, times: true, note: "against the base graph" },
    {
      promise: "stretch",
      name: "Worst stretch",
      value: stretch,
      bound: stretchBound,
      times: true,
      note: `against paths in the ${tree ? `spanning tree of epoch ${tree.epoch}` : "base graph"}${report.stretch_sampled ? ", sampled" : ""}`,
    },
  ];
}

function gauge({ promise, name, value, bound = 0, times, note }, { verdict, report }) {
  const about = (list) => list.filter((entry) => entry.promise === promise).map((entry) => entry.detail);
  const judged = verdict !== "unsettled" && verdict !== "blind";
  const [violation] = judged ? about(report.violations) : [];
  const unjudged = about(report.unjudged);
  const state = violation ? verdict : judged && bound > 0 && unjudged.length === 0 ? "kept" : "unjudged";
  const measured = verdict !== "blind" && (value > 0 || !times);

  const full = Math.max(1.2 * bound, 1.05 * value, bound > 0 ? 0 : 2 * value) || 1;
  const bar = element("i", { class: "fill" }), mark = bound > 0 && element("i", { class: "bound" });
  bar.style.width = `${(100 * value) / full}%`;
  if (mark) mark.style.left = `${(100 * bound) / full}%`;
  const unit = times ? "×" : "";
  return element("div", { class: "gauge", "data-promise": promise, "data-state": state },
    element("span", { class: "name" }, name),
    element("span", { class: "reading" },
      element("b", {}, measured ? `${+value.toFixed(2)}${unit}` : "–"),
      measured && (bound > 0 ? `bound ${bound}${unit}` : "no bound")),
    element("div", { class: "track" }, bar, mark),
    violation && element("p", { class: "hint bad" }, `✕ ${violation}`),
    !violation && measured && note && element("p", { class: "hint" }, note),
    unjudged.map((why) => element("p", { class: "hint warn" }, `Not judged: ${why}.`)));
}

export function showGauges(frame) {
  const { verdict, report, pending } = frame;
  const gauged = readings(frame);
  const other = (entry) => !gauged.some(({ promise }) => promise === entry.promise);
  const [tone, words] = verdict === "kept" && report.unjudged.length > 0 ? ["good", "✓ kept, as far as judged"] : verdicts[verdict];
  fill(byId("promises"),
    element("h2", {}, "Promises", element("span", { id: "verdict", class: tone, "data-verdict": verdict }, words)),
    gauged.map((reading) => gauge(reading, frame)),
    verdict === "unsettled"
      ? element("p", { class: "hint warn" }, `Not judged while ${pending}.`)
      : report.violations.filter(other).map(({ promise, detail }) => element("p", { class: "hint bad" }, `✕ ${promise}: ${detail}`)),
    report.unjudged.filter(other).map(({ promise, detail }) => element("p", { class: "hint warn" }, `Not judged (${promise}): ${detail}.`)));
}
