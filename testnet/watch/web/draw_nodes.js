// Draws the nodes of a scene, the ripples around them, and their names.
import { traceCross } from "./draw_links.js";
import { colourOf } from "./trees.js";
import { shortened, titleOf } from "./words.js";

const maxName = 24;

function circle(pen, { x, y }, radius) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
}

function ring(pen, spot, radius, colour, width) {
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  circle(pen, spot, radius);
  pen.stroke();
}

export function disc(pen, spot, radius, colour) {
  pen.fillStyle = colour;
  circle(pen, spot, radius);
  pen.fill();
}

export function drawRipples(pen, { ripples, spots, palette, weight }) {
  for (const { key, spread, colour, reach } of ripples) {
    const spot = spots.get(key);
    if (!spot) continue;
    const radius = spot.radius + reach * weight * spread;
    pen.globalAlpha = 0.3 * (1 - spread);
    disc(pen, spot, radius, palette[colour]);
    pen.globalAlpha = 1 - spread;
    ring(pen, spot, radius, palette[colour], 2);
  }
}

// Ghosts lie under the links, so that none seems to end at one.
export function drawGhosts(pen, { nodes, spots, palette, focus, weight }) {
  pen.lineCap = "round";
  for (const { key, life, paused } of nodes) {
    const spot = spots.get(key);
    if (!spot || life === 1) continue;
    pen.globalAlpha = 1;
    disc(pen, spot, spot.radius + 2.5 * weight, palette.canvas);
    pen.globalAlpha = focus.ofNode(key) * (1 - life);
    drawGhost(pen, spot, paused, palette);
  }
}

export function drawNodes(pen, { nodes, spots, palette, focus, weight }) {
  for (const node of nodes) {
    const spot = spots.get(node.key);
    if (!spot) continue;
    const { radius } = spot, alpha = focus.ofNode(node.key);
    pen.globalAlpha = node.life;
    if (node.life > 0) disc(pen, spot, radius + 2.5 * weight, palette.canvas);
    pen.globalAlpha = alpha * node.life;
    if (node.state === "silent") ring(pen, spot, radius - 1, palette.warn, 2.4);
    else if (node.life > 0) disc(pen, spot, radius * (0.4 + 0.6 * node.life), palette.node);
    if (node.life > 0) drawHeld(pen, spot, node.holds, palette, weight);
    if (node.key === focus.key) {
      pen.globalAlpha = 1;
      ring(pen, spot, radius + 8 * weight, palette.focus, 2.5);
    }
  }
}

// A ring with an arc for each tree in which the node holds a place.
function drawHeld(pen, { x, y, radius }, trees, palette, weight) {
  const share = (2 * Math.PI) / trees.length, gap = trees.length > 1 ? 0.2 : 0;
  pen.lineWidth = 1.6 * weight;
  trees.forEach((number, i) => {
    pen.strokeStyle = palette[colourOf(number)];
    pen.beginPath();
    pen.arc(x, y, radius + 3.2 * weight, i * share + gap, (i + 1) * share - gap);
    pen.stroke();
  });
}

function drawGhost(pen, spot, paused, palette) {
  pen.setLineDash([2, 3.5]);
  ring(pen, spot, spot.radius, palette.ghost, 1.3);
  pen.setLineDash([]);
  const arm = spot.radius * 0.32;
  pen.beginPath();
  if (paused) {
    for (const x of [spot.x - arm * 0.7, spot.x + arm * 0.7]) {
      pen.moveTo(x, spot.y - arm);
      pen.lineTo(x, spot.y + arm);
    }
  } else {
    traceCross(pen, spot, arm);
  }
  pen.stroke();
}

// Where names would overlap, those in focus win, and then those of hubs.
export function drawNames(pen, { nodes, spots, palette, focus, width, height }) {
  pen.font = `500 12px ${palette.font}`;
  pen.textAlign = "center";
  pen.textBaseline = "top";
  pen.lineJoin = "round";
  pen.lineWidth = 4;
  pen.strokeStyle = palette.canvas;

  const rank = (node) => (node.key === focus.key || focus.isRouted(node.key) ? 1e6 : 0) + 1e5 * focus.ofNode(node.key) + node.degree;
  const taken = [...spots.values()].map(({ x, y, radius }) => ({ x, y: y - radius, half: radius, height: 2 * radius }));
  for (const node of nodes.toSorted((a, b) => rank(b) - rank(a))) {
    const spot = spots.get(node.key);
    if (!spot || spot.x < -100 || spot.x > width + 100 || spot.y < -40 || spot.y > height) continue;
    const text = shortened(titleOf(node), maxName);
    const half = 3.4 * text.length + 3;
    const isFree = (y) => !taken.some((box) => Math.abs(box.x - spot.x) < box.half + half && y < box.y + box.height && box.y < y + 13);
    const gap = spot.radius * (node.key === focus.key ? 1.5 : 1.2) + 5;
    const y = [spot.y + gap, spot.y - gap - 13].find(isFree) ?? (node.key === focus.key ? spot.y + gap : null);
    if (y === null) continue;
    taken.push({ x: spot.x, y, half, height: 13 });
    pen.globalAlpha = focus.ofNode(node.key);
    pen.fillStyle = node.life > 0.5 ? palette.text : palette.ghost;
    pen.strokeText(text, spot.x, y);
    pen.fillText(text, spot.x, y);
  }
}
