// Hands each line from the server to the parts of the page.
import { showBroadcast } from "./broadcast.js";
import { byId } from "./dom.js";
import { showGauges } from "./gauges.js";
import { showCensus, showConnection, showNotice } from "./header.js";
import { Inspector } from "./inspector.js";
import { Player } from "./player.js";
import { replayControls } from "./replay.js";
import { RoutePanel } from "./route.js";
import { follow, get, setToken } from "./server.js";
import { Stage } from "./stage.js";
import { followTheme } from "./theme.js";
import { showTimeline } from "./timeline.js";

export const player = new Player();
export const stage = new Stage(byId("graph"), player, { chosen: choose, painted: replayControls(player, () => stage.repaint()) });
const inspector = new Inspector(choose);
const routePanel = new RoutePanel(showTraffic);

let frame = null;
let traffic = null;
let heard = null;

function choose(key) {
  stage.selected = key;
  inspector.show(frame, traffic, key);
  const card = byId("inspector");
  stage.covered = card.hidden ? 0 : card.offsetLeft + card.offsetWidth;
  stage.reveal(key);
  stage.repaint();
}

async function replay(number) {
  try {
    player.replay(await get(`repairs/${number}`));
    stage.repaint();
  } catch (error) {
    showNotice(`Cannot replay: ${error.message}`);
  }
}

function showFrame(next) {
  const continues = frame?.session === next.session;
  const repair = next.repairs.at(-1);
  const isNew = continues && repair && repair.number !== frame.repairs.at(-1)?.number;
  frame = next;
  player.show(frame.graph, isNew ? { ...repair, steps: frame.steps } : null);
  if (!continues) {
    // Keys and numbers start afresh with the server.
    player.goLive();
    showTimeline([], replay);
    choose(null);
  }
  stage.arrange(frame.graph);
  showCensus(frame);
  showGauges(frame);
  showTimeline(frame.repairs, replay);
}

function showTraffic() {
  if (!frame || !traffic) return;
  showBroadcast(traffic, frame.repairs);
  stage.route = routePanel.show(frame, traffic.route);
  stage.carry(traffic);
}

function show(news) {
  traffic = news.traffic ?? traffic;
  if (news.frame) showFrame(news.frame);
  showTraffic();
}

function pulse() {
  heard = new Date();
  stage.stale = false;
  if (frame?.verdict === "blind") showConnection("stale", `No node answers. Trying on. ${frame.trouble ?? ""}`);
  else showConnection("live", frame?.trouble);
  inspector.show(frame, traffic, stage.selected);
}

function lost({ status, message }) {
  stage.stale = true;
  if (status === 401) return showConnection("locked", sessionStorage.getItem("token") ? "That is not the token." : "");
  const since = heard ? `This is how things stood at ${heard.toLocaleTimeString()}. ` : "";
  return showConnection("stale", `${since}${status ? `The server says: ${message}.` : "healnode watch does not answer."} Reconnecting…`);
}

byId("find").addEventListener("change", ({ target }) => {
  const wanted = target.value.trim().toLowerCase();
  const node = frame?.graph.nodes.find(({ name, label, id }) => [name, label, id].some((text) => text?.toLowerCase() === wanted));
  if (!node) return;
  target.value = "";
  choose(node.key);
});
byId("login").addEventListener("submit", (event) => {
  event.preventDefault();
  setToken(byId("token").value);
  byId("token").value = "";
});
addEventListener("keydown", ({ key }) => {
  if (key !== "Escape") return;
  if (player.replaying) player.goLive();
  choose(null);
});

followTheme((palette) => {
  stage.palette = palette;
  stage.repaint();
});
follow({ heard: show, pulse, lost });
