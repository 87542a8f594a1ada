// Light or dark: the system's choice, until the user makes one.
import { byId } from "./dom.js";
import { treeColours } from "./trees.js";

const names = ["canvas", "text", "muted", "node", "base", "ghost", ...treeColours, "bridge", "focus", "delivery", "good", "warn"];

// Calls changed with the palette, now and after each change.
export function followTheme(changed) {
  const root = document.documentElement;
  const system = matchMedia("(prefers-color-scheme: dark)");
  const apply = () => {
    root.dataset.theme = localStorage.getItem("theme") ?? (system.matches ? "dark" : "light");
    const style = getComputedStyle(document.body);
    changed({ font: style.fontFamily, ...Object.fromEntries(names.map((name) => [name, style.getPropertyValue(`--${name}`).trim()])) });
  };
  system.addEventListener("change", apply);
  byId("theme").addEventListener("click", () => {
    localStorage.setItem("theme", root.dataset.theme === "dark" ? "light" : "dark");
    apply();
  });
  apply();
}
