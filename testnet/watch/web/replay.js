// The caption of the repair that is on, and the controls of a replay.
import { byId, element, fill } from "./dom.js";
import { markReplayed } from "./timeline.js";
import { duration, headline } from "./words.js";

// Returns the function that brings them up to date with the player.
export function replayControls(player, repaint) {
  const slider = byId("replay-time"), toggle = byId("replay-toggle"), caption = byId("caption");
  const on = (target, type, handle) => target.addEventListener(type, () => {
    handle();
    repaint();
  });
  on(byId("replay-end"), "click", () => player.goLive());
  on(toggle, "click", () => {
    player.paused = !player.paused && !player.finished;
    if (player.finished) player.time = 0;
  });
  on(slider, "input", () => {
    player.paused = true;
    player.time = (player.scene.duration * slider.value) / slider.max;
  });

  const steps = [...byId("replay-steps").children];
  steps.forEach((button, i) => on(button, "click", () => {
    player.paused = true;
    player.time = player.scene.stops[i];
  }));

  let marked = null;
  return () => {
    const { scene, time, replaying, finished } = player, { repair } = scene;
    const number = replaying ? repair.number : null;
    if (number !== marked) markReplayed((marked = number));
    byId("replay").hidden = !replaying;
    document.body.classList.toggle("replaying", replaying);
    caption.hidden = !repair || (finished && !replaying);
    if (caption.hidden) return;

    const pace = scene.slowdown >= 2 ? `, shown ${Math.round(scene.slowdown)}× slower` : "";
    fill(caption,
      element("b", {}, replaying && "Replay: ", headline(repair)),
      repair.ms > 0 && `${duration(scene.realTime(time))} of ${duration(repair.ms)} to repair${pace}`);
    slider.value = (slider.max * time) / scene.duration;
    steps.forEach((button, i) => button.setAttribute("aria-pressed", i === scene.stepAt(time)));
    const word = finished ? "Again" : player.paused ? "Play" : "Pause";
    if (toggle.textContent !== word) toggle.textContent = word;
  };
}
