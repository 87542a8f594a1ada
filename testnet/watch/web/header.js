// Says what is being watched, and whether what the page shows is current.
import { byId, element, fill, isolated } from "./dom.js";

const settings = { testnet: "local testnet", compose: "compose testnet" };

export function showCensus({ setting, network, protocol, graph: { nodes } }) {
  const tally = (state, words) => {
    const count = nodes.filter((node) => node.state === state).length;
    return count > 0 && element("span", {}, element("b", {}, count), ` ${words}`);
  };
  const where = settings[setting] ?? (network && ["network ", isolated(network)]);
  fill(byId("census"),
    where && element("span", {}, where),
    protocol && element("span", {}, element("b", {}, protocol)),
    tally("live", "live"), tally("silent", "without answer"), tally("dead", "dead"));

  byId("invitation").hidden = setting === "hosts";

  const names = byId("names");
  if (nodes.length !== names.children.length || nodes.some((node, i) => names.children[i].value !== node.name)) {
    fill(names, nodes.map((node) => element("option", { value: node.name }, node.label)));
  }
}

// The state is "live", "stale" or "locked".
export function showConnection(state, notice) {
  const pill = byId("connection");
  if (pill.dataset.state !== state) pill.textContent = { live: "Live", stale: "Stale", locked: "Locked" }[state];
  pill.dataset.state = state;
  document.body.classList.toggle("stale", state !== "live");
  byId("login").hidden = state !== "locked";
  showNotice(notice);
}

export function showNotice(notice = "") {
  byId("notice").hidden = !notice;
  if (byId("notice").textContent !== notice) byId("notice").textContent = notice;
}
