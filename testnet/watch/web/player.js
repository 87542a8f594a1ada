// Decides which scene is on, and how far into it: the live ones in turn, or a replay.
import { Scene } from "./scene.js";

const empty = { nodes: [], links: [], base: [], trees: [] };
// With more repairs waiting than this, the view skips ahead. The timeline has them all.
const maxWaiting = 3;
// How long, in milliseconds, a replay rests at each of its steps.
const restTime = 1100;
export const stillness = matchMedia("(prefers-reduced-motion: reduce)");

export class Player {
  scene = new Scene(empty, empty);
  time = 0;
  replaying = false;
  paused = false;
  #live = empty;
  #waiting = [];
  #resting = 0;

  // Takes the newest graph, and the repair that led to it if there was one.
  show(graph, repair) {
    const first = this.#live.nodes.length === 0;
    this.#live = graph;
    if (this.replaying) return;
    if (first || stillness.matches || this.#waiting.length >= maxWaiting) return this.goLive();
    const last = this.#waiting.at(-1);
    if (last && !repair) last.graph = graph;
    else this.#waiting.push({ graph, repair });
  }

  replay(repair) {
    this.#start(new Scene(repair.before.graph, repair.after.graph, repair));
    this.replaying = true;
    this.#resting = restTime;
  }

  goLive() {
    this.#start(new Scene(this.#live, this.#live));
    this.replaying = false;
    this.#waiting = [];
  }

  #start(scene) {
    this.scene = scene;
    this.time = 0;
    this.paused = false;
  }

  get finished() {
    return this.time >= this.scene.duration;
  }

  // Returns whether there is more to play.
  advance(elapsed) {
    if (this.paused) return false;
    if (this.replaying && (this.#resting -= elapsed) > 0) return true;
    const stop = this.replaying && this.scene.stops.slice(0, -1).find((time) => this.time < time && time <= this.time + elapsed);
    if (stop) {
      [this.time, this.#resting] = [stop, restTime];
      return true;
    }
    const hurry = this.replaying ? 1 : 1 + this.#waiting.filter((next) => next.repair).length;
    this.time = Math.min(this.scene.duration, this.time + elapsed * hurry);
    if (this.finished && !this.replaying && this.#waiting.length > 0) {
      const { graph, repair } = this.#waiting.shift();
      this.#start(new Scene(this.scene.graph, graph, repair));
    }
    return !this.finished;
  }
}
