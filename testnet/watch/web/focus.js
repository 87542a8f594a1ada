// Says how strongly each node and link is drawn while one node is singled out:
// its neighbours in full, theirs less, and the rest faintly. A route is never faint.

export class Focus {
  #hops = new Map();
  #routed;

  // With a key of null, everything is drawn in full.
  constructor({ links, base }, key, routed = new Set()) {
    this.key = key;
    this.#routed = routed;
    if (key === null) return;
    this.#hops.set(key, 0);
    const linked = links.map((link) => link.ends);
    for (const [hop, pairs] of [[1, linked], [2, linked], [1, base]]) {
      for (const [near, far] of pairs.flatMap(([a, b]) => [[a, b], [b, a]])) {
        if (this.#hops.get(near) === hop - 1 && !(this.#hops.get(far) <= hop)) this.#hops.set(far, hop);
      }
    }
  }

  ofNode(key) {
    return this.key === null || this.#routed.has(key) ? 1 : [1, 1, 0.7][this.#hops.get(key)] ?? 0.35;
  }

  isRouted(key) {
    return this.#routed.has(key);
  }

  touches(a, b) {
    return a === this.key || b === this.key;
  }

  ofLink(a, b) {
    if (this.key === null || this.touches(a, b) || (this.#routed.has(a) && this.#routed.has(b))) return 1;
    return this.#hops.get(a) === 1 || this.#hops.get(b) === 1 ? 0.55 : 0.25;
  }
}
