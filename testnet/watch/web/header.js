// Says what is being watched, and whether what the page shows is current.
import { byId, element, fill, isolated } from "./dom.js";
import { term } from "./terms.js";

const settings = { testnet: "local testnet", compose: "compose testnet" };

// The graph is the one on show, which in a replay is of the past.
export function showCensus({ setting, network, protocol }, { nodes, links }) {
  const tally = (count, words) => count > 0 && element("span", {}, element("b", {}, count), " ", words);
  const inState = (state) => nodes.filter((node) => node.state === state).length;
  const where = settings[setting] ?? (network && ["network ", isolated(network)]), broken = links.filter((link) => link.broken).length;
  const relayed = links.filter((link) => link.via).length;
  fill(byId("census"),
    where && element("span", {}, where),
    protocol && element("span", {}, element("b", {}, protocol)),
    tally(inState("live"), "live"), tally(inState("silent"), term("unreachable")), tally(inState("dead"), "dead"),
    tally(nodes.filter((node) => node.private).length, term("private")),
    tally(relayed, term("relay", relayed === 1 ? "relayed link" : "relayed links")),
    tally(broken, term("broken", broken === 1 ? "broken link" : "broken links")));
}

// The state is "live", "stale" or "locked".
export function showConnection(state, notice) {
  const pill = byId("connection");
  pill.dataset.state = state;
  labelConnection();
  document.body.classList.toggle("stale", state !== "live");
  byId("login").hidden = state !== "locked";
  showNotice(notice);
}

export function labelConnection() {
  const pill = byId("connection"), replaying = document.body.classList.contains("replaying");
  const word = { live: replaying ? "Replay" : "Live", stale: "Stale", locked: "Locked" }[pill.dataset.state];
  if (word && pill.textContent !== word) pill.textContent = word;
}

export function showNotice(notice = "") {
  byId("notice").hidden = !notice;
  if (byId("notice").textContent !== notice) byId("notice").textContent = notice;
}
