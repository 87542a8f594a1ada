// Shows each promise beside its bound. Bounds and verdicts are the checker's.
import { chart } from "./charts.js";
import { byId, element, fill } from "./dom.js";
import { term } from "./terms.js";
import { called, counted, titleOf } from "./words.js";

const verdicts = {
  kept: ["good", "✓ all kept"],
  unsettled: ["warn", "… settling"],
  mending: ["warn", "… mending"],
  broken: ["bad", "✕ broken"],
  blind: ["warn", "no node answers"],
};

// Names the node with the most links, which need not be the one closest to its bound.
function mostLinks({ nodes, links }) {
  const degrees = new Map();
  for (const key of links.flatMap(({ ends }) => ends)) degrees.set(key, (degrees.get(key) ?? 0) + 1);
  const most = Math.max(0, ...degrees.values()), node = nodes.find(({ key }) => degrees.get(key) === most);
  return { most, at: node && called(titleOf(node)) };
}

function readings({ report, graph }) {
  const { components, bridges, worst_degree: worst, tree } = report;
  const { max_stretch: stretch, stretch_bound: stretchBound } = tree ?? report;
  const closest = graph.nodes.find(({ name }) => name === worst.node);
  const { most, at } = mostLinks(graph);
  const split = report.violations.some((violation) => violation.promise === "connectivity");
  return [
    {
      promise: "connectivity",
      name: term("component", "Components"),
      value: components,
      // A base graph that is in pieces may stay so.
      bound: components > 1 && !split ? 0 : 1,
      note: `${counted(report.nodes, "node")} on ${counted(report.links, "link")}${bridges > 0 ? `, with ${counted(bridges, "bridge")}` : ""}`,
    },
    worst.node
      ? {
        promise: "degree",
        name: [term("degree", "Degree"), " of ", called(closest ? titleOf(closest) : worst.node)],
        value: worst.degree,
        bound: worst.bound,
        note: [graph.nodes.some(({ state }) => state === "dead") ? "nearest to its bound, of those that lost an edge" : "the node nearest to its bound", most > worst.degree && ["; ", at, ` has the most links, ${most}`]],
      }
      : { promise: "degree", name: ["Highest ", term("degree")], value: most, note: at && ["at ", at] },
    {
      promise: "stretch",
      name: ["Worst ", term("stretch")],
      value: stretch,
      bound: stretchBound,
      times: true,
      note: ["against paths in the ", tree ? [term("spanning tree"), " of ", term("epoch"), ` ${tree.epoch}`] : term("base graph"), report.stretch_sampled && ", sampled"],
    },
  ];
}

function gauge({ promise, name, value, bound = 0, times, note }, { verdict, report }, history) {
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
      measured && (bound > 0 ? [term("bound"), ` ${bound}${unit}`] : "no bound")),
    history ?? element("div", { class: "track" }, bar, mark),
    violation && element("p", { class: "hint bad" }, `✕ ${violation}`),
    !violation && measured && note && element("p", { class: "hint" }, note),
    unjudged.map((why) => element("p", { class: "hint warn" }, `Not judged: ${why}.`)));
}

// In a replay the standing is of the past: when says of what time, and step is its index in the charts.
export function showGauges(frame, standing, { when = "", step = -1 } = {}) {
  const { verdict, report, pending } = standing;
  const gauged = readings(standing);
  const unseen = verdict === "unsettled" && standing.graph.nodes.some(({ state }) => state === "silent");
  const other = (entry) => !gauged.some(({ promise }) => promise === entry.promise);
  const [tone, words] = verdict === "kept" && report.unjudged.length > 0 ? ["good", "✓ kept, as far as judged"] : unseen ? ["warn", "not judged"] : verdicts[verdict];
  fill(byId("promises"),
    element("h2", {}, `Promises ${when}`, element("span", { id: "verdict", class: tone, "data-verdict": verdict }, words)),
    gauged.map((reading) => gauge(reading, standing, chart(reading.promise, frame, step))),
    verdict === "unsettled"
      ? element("p", { class: "hint warn" }, `Not judged while ${pending}.`)
      : report.violations.filter(other).map(({ promise, detail }) => element("p", { class: "hint bad" }, `✕ ${promise}: ${detail}`)),
    report.unjudged.filter(other).map(({ promise, detail }) => element("p", { class: "hint warn" }, `Not judged (${promise}): ${detail}.`)));
}
