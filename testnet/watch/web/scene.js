// A scene is the passage from one graph to another, which can be looked at for
// any time in it. So one piece of code serves the live view and the replay.
import { indexTrees, pairOf } from "./trees.js";

// In milliseconds on the screen. However quick a repair was, it takes the middle act.
const acts = { fate: 1000, repair: 1500, close: 750 };
const strokeTime = 500, rippleTime = 750;

const progress = (time, start, length) => Math.max(0, Math.min(1, (time - start) / length));
const ease = (t) => 1 - (1 - t) ** 3;
const smooth = (t) => t * t * (3 - 2 * t);

// A link is one stroke for each of its kinds. A base edge that is no link is "lost".
function strokesOf({ links, base }) {
  const strokes = new Map();
  for (const { ends: [a, b], kinds, broken, witnesses, via } of links) {
    for (const kind of kinds) strokes.set(`${a}-${b} ${kind}`, { a, b, kind, broken, witnesses, via });
  }
  for (const [a, b] of base) {
    if (!strokes.has(`${a}-${b} base`)) strokes.set(`${a}-${b} lost`, { a, b, kind: "lost" });
  }
  return strokes;
}

export class Scene {
  #nodes = [];
  #strokes = [];
  #ripples = [];
  #trees;

  // The repair, if any, has the steps that say when each link came or went.
  constructor(from, to, repair = null) {
    this.from = from;
    this.graph = to;
    this.#trees = { before: indexTrees(from.trees), after: indexTrees(to.trees) };
    this.repair = repair;
    this.duration = repair ? acts.fate + acts.repair + acts.close : from === to ? 0 : strokeTime;

    const before = new Map(from.nodes.map((node) => [node.key, node]));
    const degrees = new Map();
    for (const key of to.base.flat()) degrees.set(key, (degrees.get(key) ?? 0) + 1);
    this.#nodes = to.nodes.map((node) => ({ node, was: before.get(node.key) ?? node, degree: degrees.get(node.key) ?? 0 }));

    const onScreen = (ms) => acts.fate + acts.repair * progress(ms, 0, repair.ms || 1);
    const steps = new Map();
    for (const { ms, type, node, peer } of repair?.steps ?? []) {
      const name = `${pairOf(node, peer)} ${type}`;
      if (!steps.has(name)) steps.set(name, { start: onScreen(ms), from: node });
      if (type === "peer-dead" || type === "peer-left") this.#ripples.push({ key: node, start: onScreen(ms), colour: "warn", reach: 16 });
    }
    for (const { node, what } of repair?.fates ?? []) {
      this.#ripples.push({ key: node, start: 0, colour: what === "died" ? "healing" : "good", reach: 56 });
    }
    this.#planStrokes(strokesOf(from), strokesOf(to), steps);
  }

  #planStrokes(before, after, steps) {
    const dead = new Set(this.graph.nodes.filter((node) => node.state === "dead").map((node) => node.key));
    // A link that only changes its kind has no step.
    const otherwise = this.repair ? acts.fate + acts.repair / 2 : 0;
    for (const [name, stroke] of new Map([...before, ...after])) {
      const { a, b, kind } = stroke;
      if (before.has(name) === after.has(name)) {
        this.#strokes.push(stroke);
      } else if (after.has(name)) {
        const step = steps.get(`${a}-${b} link-up`);
        const start = kind === "lost" ? 0 : step?.start ?? otherwise;
        this.#strokes.push({ ...stroke, comes: true, start, reversed: step?.from === b });
      } else {
        const step = steps.get(`${a}-${b} link-${kind === "lost" ? "up" : "down"}`);
        this.#strokes.push({ ...stroke, goes: true, start: dead.has(a) || dead.has(b) ? 0 : step?.start ?? otherwise });
      }
    }
  }

  // How far the real repair had got, in its own milliseconds.
  realTime(time) {
    return this.repair.ms * progress(time, acts.fate, acts.repair);
  }

  get slowdown() {
    return acts.repair / this.repair.ms;
  }

  // The times of a repair's three steps: before it, the pieces that a death leaves, and after it.
  get stops() {
    return [0, acts.fate, this.duration];
  }

  // Which of those steps is on show, from 0.
  stepAt(time) {
    return time < acts.fate / 3 ? 0 : this.treesAt(time).merged > 0.5 ? 2 : 1;
  }

  // Whether the last of the repair's events has been shown.
  isRepaired(time) {
    return time >= acts.fate + acts.repair;
  }

  // How far the dead are struck out, the trees broken, and their pieces merged.
  treesAt(time) {
    const third = acts.fate / 3;
    return { struck: progress(time, 0, third), broken: smooth(progress(time, third, 2 * third)), merged: smooth(progress(time, acts.fate, acts.repair)) };
  }

  // Returns what there is to draw. Every figure in it runs from 0 to 1.
  at(time) {
    const turned = ease(progress(time, 0, strokeTime));
    const life = (node) => (node.state === "dead" ? 0 : 1);
    const { before, after } = this.#trees, trees = !this.repair || this.stepAt(time) === 2 ? after : before;
    return {
      nodes: this.#nodes.map(({ node, was, degree }) => ({
        ...node,
        degree,
        holds: trees.places.get(node.key) ?? [],
        standIns: trees.dead.get(node.key) ?? [],
        life: life(was) + (life(node) - life(was)) * turned,
      })),
      strokes: this.#strokes.map((planned) => {
        const index = planned.comes ? after : planned.goes ? before : trees;
        // Failures that overlap can leave DASH a link that closes a cycle. It goes with the tree of its ends.
        const stroke = planned.kind === "healing" ? { ...planned, trees: index.links.get(pairOf(planned.a, planned.b)) ?? index.nodes.get(planned.a) } : planned;
        if (!stroke.comes && !stroke.goes) return stroke;
        const done = time >= this.duration ? 1 : ease(progress(time, stroke.start, strokeTime));
        if (stroke.goes || stroke.kind === "lost") return { ...stroke, opacity: stroke.goes ? 1 - done : done };
        return { ...stroke, grown: done, glow: 1 - progress(time, this.duration - strokeTime, strokeTime) };
      }),
      ripples: this.#ripples
        .map((ripple) => ({ ...ripple, spread: ease(progress(time, ripple.start, rippleTime)) }))
        .filter(({ spread }) => spread > 0 && spread < 1),
    };
  }
}
