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
export const called = (title) => [/^\d+$/.test(title) && "node ", isolated(title)];

const maxNamed = 3;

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

export function linksChanged({ added, dropped, settled }) {
  const changes = [added > 0 && `${counted(added, "link")} added`, dropped > 0 && `${added > 0 ? dropped : counted(dropped, "link")} dropped`];
  return (changes.filter(Boolean).join(", ") || "no new link needed") + (settled ? "" : "; did not settle");
}
