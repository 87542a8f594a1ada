// Puts figures and repairs into words.
import { isolated, separated } from "./dom.js";

export const counted = (count, thing) => `${count} ${thing}${count === 1 ? "" : "s"}`;

export const figure = (value) => value.toLocaleString("en", { maximumFractionDigits: value < 10 ? 1 : 0 });

export function duration(ms) {
  if (ms >= 1000) return `${(ms / 1000).toFixed(1)} s`;
  return `${ms.toFixed(ms < 10 ? 1 : 0)} ms`;
}

export const titleOf = (node) => node.label ?? node.name;

// In a sentence, a bare number would read as a count.
export const called = (title, word = "node ") => [/^\d+$/.test(title) && word, isolated(title)];

export const shortened = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

export const tagsOf = ({ member }) => Object.entries(member?.tags ?? {}).map(([key, value]) => `${key}=${value}`);

const maxNamed = 3, maxListed = 6;

// Such as "a, b and c". Things is what to call the rest of a long list.
export function inWords(items, things) {
  const listed = items.length > maxListed ? [...items.slice(0, maxListed - 2), `${items.length - maxListed + 2} more ${things}`] : items;
  return listed.length > 1 ? [separated(listed.slice(0, -1)), " and ", listed.at(-1)] : listed;
}

// Such as "node1, node4 died; node2 returned".
export function headline({ fates }) {
  if (fates.length === 0) return "Links changed";
  const verb = (fate) => (fate.cause === "left" && fate.what === "died" ? "left" : fate.what);
  const phrases = [...new Set(fates.map(verb))].map((what) => {
    const names = fates.filter((fate) => verb(fate) === what).map((fate) => called(fate.name));
    return [names.length > maxNamed ? counted(names.length, "node") : separated(names), " ", what];
  });
  return separated(phrases, "; ");
}

const causes = new Map([
  ["crash", "connection closed, noticed by "],
  ["silence", "heartbeats stopped, noticed by "],
  ["restart", "new incarnation, noticed by "],
  ["left", "said goodbye, first to "],
]);

export function howNoticed({ fates }) {
  const noticed = fates.find((fate) => fate.cause);
  if (noticed) return [causes.get(noticed.cause) ?? `${noticed.cause}, noticed by `, called(noticed.by)];
  return fates.some((fate) => fate.what === "died") && "no verdict was heard";
}

function between(least, most) {
  if (most - least < 1) return duration(most);
  return most >= 1000 ? `${(least / 1000).toFixed(1)}–${duration(most)}` : `${least.toFixed(0)}–${duration(most)}`;
}

// In milliseconds. The view cannot tell a shorter wait from its own delays.
const minWait = 20;

// The wait for the first verdict, which comes before the repair's first event.
const unnoticed = ({ fates }) => fates.find((fate) => fate.unnoticed?.most_ms >= minWait)?.unnoticed;

export function waitOf(repair) {
  const wait = unnoticed(repair);
  return wait && between(wait.least_ms, wait.most_ms);
}

// From the death to the end of the repair, as far as that is known.
export function outageOf(repair) {
  const { least_ms: least = 0, most_ms: most = 0 } = unnoticed(repair) ?? {};
  return between(least + repair.ms, most + repair.ms);
}

// Counts the lines that the graph gains and loses, and so each kind by itself.
export function linksChanged({ added, dropped, settled }) {
  const shared = added.shared > 0 ? ` (${added.shared} beside ${added.shared === 1 ? "an older link" : "older links"})` : "";
  const changes = [
    added.healing > 0 && `${counted(added.healing, "healing link")} added${shared}`,
    dropped.healing > 0 && `${added.healing > 0 ? dropped.healing : counted(dropped.healing, "healing link")} dropped`,
    added.base > 0 && `${counted(added.base, "base edge")} up`,
    dropped.base > 0 && `${counted(dropped.base, "base edge")} down`,
    added.bridge > 0 && `${counted(added.bridge, "bridge")} built`,
    dropped.bridge > 0 && `${counted(dropped.bridge, "bridge")} dropped`,
  ];
  return (changes.filter(Boolean).join(", ") || "No new link needed") + (settled ? "" : "; did not settle");
}
