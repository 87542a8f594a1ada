// Finds nodes by name, label, peer ID or tag.
import { byId, element, fill } from "./dom.js";
import { counted, tagsOf } from "./words.js";

const namesOf = ({ name, label, id }) => [name, label, id].filter(Boolean).map((text) => text.toLowerCase());

// KEY=VALUE must match whole, or rack=1 would find rack=10. Other text may be part
// of a name or a tag.
function matches(node, wanted) {
  const tags = tagsOf(node).map((tag) => tag.toLowerCase());
  if (/=./.test(wanted)) return tags.includes(wanted) || namesOf(node).includes(wanted);
  return node.id.toLowerCase() === wanted || [node.name, node.label ?? "", ...tags].some((text) => text.toLowerCase().includes(wanted));
}

export class Search {
  // The keys of the nodes that match, or null while the box is empty.
  found = null;
  #nodes = [];
  #offered = "";
  #changed;

  constructor({ chosen, changed }) {
    const box = byId("find");
    this.#changed = changed;
    box.addEventListener("input", () => this.look(box.value));
    box.addEventListener("change", () => {
      const node = this.#nodes.find((node) => namesOf(node).includes(box.value.trim().toLowerCase()));
      if (!node) return;
      this.look("");
      chosen(node.key);
    });
  }

  show(nodes) {
    this.#nodes = nodes;
    const options = [...nodes.map(({ name, label }) => [name, label]), ...[...new Set(nodes.flatMap(tagsOf))].sort().map((tag) => [tag])];
    const offered = JSON.stringify(options);
    if (offered !== this.#offered) fill(byId("names"), options.map(([value, label]) => element("option", { value }, label)));
    this.#offered = offered;
    this.look(byId("find").value);
  }

  look(text) {
    const box = byId("find"), wanted = text.trim().toLowerCase();
    if (box.value !== text) box.value = text;
    this.found = wanted ? new Set(this.#nodes.filter((node) => matches(node, wanted)).map(({ key }) => key)) : null;
    byId("found").textContent = this.found ? counted(this.found.size, "node") : "";
    this.#changed();
  }
}
