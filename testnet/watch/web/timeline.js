// Lists the repairs, newest first. A click on one replays it.
import { byId, element } from "./dom.js";
import { badge } from "./trees.js";
import { duration, headline, howNoticed, linksChanged, outageOf, waitOf } from "./words.js";

const signs = { died: ["bad", "✕"], returned: ["good", "↺"], restarted: ["good", "↺"], joined: ["good", "+"] };
const maxBadges = 4;
const clock = new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" });

function row(repair, replay) {
  const [tone, sign] = signs[repair.fates[0]?.what] ?? ["warn", "~"];
  const how = howNoticed(repair), wait = waitOf(repair);
  const span = `From ${wait ? "the death" : "the first event of any node"} to the last event, give or take ${duration(repair.doubt_ms)} for the clocks`;
  return element("li", { "data-number": repair.number },
    element("button", { title: "Replay", onclick: () => replay(repair.number) },
      element("span", { class: `sign ${tone}`, "aria-hidden": true }, sign),
      element("b", {}, headline(repair), repair.trees.after.slice(0, maxBadges).map((number) => [" ", badge(number)])),
      element("b", { class: "took", title: span }, repair.ms > 0 || wait ? outageOf(repair) : "–"),
      how && element("span", { class: "hint how" }, how),
      wait && element("span", { class: "hint how" }, `${wait} to notice, ${duration(repair.ms)} to repair`),
      element("span", { class: "hint" }, linksChanged(repair)),
      element("time", { class: "hint", datetime: repair.time }, clock.format(new Date(repair.time)))));
}

// Rows that are there already stay, and so keep the focus.
export function showTimeline(repairs, replay) {
  const list = byId("timeline");
  const newest = Number(list.firstElementChild?.dataset.number ?? 0);
  for (const repair of repairs) if (repair.number > newest) list.prepend(row(repair, replay));
  while (list.children.length > repairs.length) list.lastElementChild.remove();

  const times = repairs.filter(({ fates, ms }) => ms > 0 && fates.some((fate) => fate.what === "died")).map(({ ms }) => ms).sort((a, b) => a - b);
  const middle = (times.length - 1) / 2;
  byId("median").textContent = times.length > 1 ? `median ${duration((times[Math.floor(middle)] + times[Math.ceil(middle)]) / 2)} once noticed` : "";
  byId("no-repairs").hidden = repairs.length > 0;
}

export function markReplayed(number) {
  for (const item of byId("timeline").children) {
    item.firstElementChild.setAttribute("aria-current", Number(item.dataset.number) === number);
  }
}
