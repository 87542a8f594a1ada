// Hands each line from the server to the parts of the page.
import { showBroadcast } from "./broadcast.js";
import { byId } from "./dom.js";
import { showGauges } from "./gauges.js";
import { labelConnection, showCensus, showConnection, showNotice } from "./header.js";
import { Inspector } from "./inspector.js";
import { Player } from "./player.js";
import { replayControls } from "./replay.js";
import { RoutePanel } from "./route.js";
import { Search } from "./search.js";
import { follow, get, setToken } from "./server.js";
import { Stage } from "./stage.js";
import { explainTerms } from "./terms.js";
import { followTheme } from "./theme.js";
import { showTimeline } from "./timeline.js";
import { TreePanel } from "./tree_panel.js";

export const player = new Player();
export const stage = new Stage(byId("graph"), player, { chosen: choose, painting, painted });
const repaint = () => stage.repaint();
const showReplay = replayControls(player, repaint);
const search = new Search({ chosen: choose, changed: repaint });
const treePanel = new TreePanel(player, { repaint, replay, chooseTree, chooseHost: (key) => choose(key, treePanel.chosen) });
const inspector = new Inspector({ choose, chooseTree, search: (tag) => search.look(tag) });
const routePanel = new RoutePanel(showTraffic);

let frame = null;
let traffic = null;
let heard = null;
// What the header and the gauges were last drawn from.
let figures = [];

function choose(key, tree = null) {
  stage.selected = key;
  treePanel.chosen = tree;
  inspector.show(frame, traffic, key);
  stage.reveal(key);
  repaint();
}

function chooseTree(number) {
  if (player.replaying) player.goLive();
  choose(null, number);
}

function painting() {
  if (!frame) return;
  const spotlight = treePanel.show(frame, stage.selected);
  stage.spotlight = search.found ? { nodes: search.found } : spotlight;
  stage.pointed = treePanel.pointed?.host ?? null;
}

function painted() {
  showReplay();
  labelConnection();
  showFigures();
  treePanel.tie(stage.spots, stage.hovered ?? stage.selected);
}

// In a replay the header and the gauges are of the moment on show. Nothing is
// promised during a repair, so the gauges stay as they were until it ends.
function showFigures() {
  if (!frame) return;
  const { replaying, scene, time } = player, { repair } = scene, repaired = replaying && scene.isRepaired(time);
  const standing = !replaying ? frame : repaired ? repair.after : repair.before;
  const graph = !replaying ? frame.graph : time > 0 ? scene.graph : scene.from;
  if ([frame, standing, graph].every((part, i) => part === figures[i])) return;
  figures = [frame, standing, graph];
  showCensus(frame, graph);
  const index = replaying ? frame.repairs.findIndex(({ number }) => number === repair.number) : -1;
  showGauges(frame, standing, replaying ? { when: repaired ? "after it" : "before it", step: index < 0 ? -1 : index + Number(repaired) } : {});
}

async function replay(number) {
  try {
    player.replay(await get(`repairs/${number}`));
    choose(null);
    // On a narrow screen the timeline is far below the graph.
    byId("scene").scrollIntoView({ block: "nearest" });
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
  search.show(frame.graph.nodes);
  showFigures();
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

byId("login").addEventListener("submit", (event) => {
  event.preventDefault();
  setToken(byId("token").value);
  byId("token").value = "";
});
addEventListener("keydown", ({ key }) => {
  if (key !== "Escape") return;
  if (player.replaying) player.goLive();
  search.look("");
  choose(null);
});
// On a wide screen the inspector lies over the graph, which then makes room for it.
new ResizeObserver(([{ target: card }]) => {
  stage.covered = card.hidden || getComputedStyle(card).position === "static" ? 0 : card.offsetLeft + card.offsetWidth;
  repaint();
}).observe(byId("inspector"));

explainTerms();
followTheme((palette) => {
  stage.palette = palette;
  stage.repaint();
});
follow({ heard: show, pulse, lost });
