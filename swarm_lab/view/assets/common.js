// Small tools of both pages. Text only ever enters a page as text nodes.

const TAU = 2 * Math.PI;
const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function element(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

function svgElement(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function figure(value, digits = 4) {
  return value.toLocaleString("en", { maximumSignificantDigits: digits });
}

function lengthText(metres) {
  if (metres >= 1000) return `${figure(metres / 1000, 3)} km`;
  return metres < 0.1 ? `${figure(metres * 1000, 2)} mm` : `${figure(metres, 2)} m`;
}

function clockText(tick, stage) {
  return `${(tick * stage.tick).toFixed(1)}\u00a0s · tick\u00a0${tick}`;
}

function shortened(text, most) {
  return text.length > most ? `${text.slice(0, most - 1)}…` : text;
}

function listIds(ids, most = 8) {
  const rest = ids.length > most ? ` and ${ids.length - most} more` : "";
  return ids.slice(0, most).join(", ") + rest;
}

function listRobots(robots, most) {
  if (robots === null) return "every robot";
  return robots.length ? `${robots.length === 1 ? "robot" : "robots"} ${listIds(robots, most)}` : "no robot";
}

function isActive(fault, tick) {
  return fault.began <= tick && tick < (fault.ended ?? Infinity);
}

/** The least of 1, 2, 5, 10, ... that is at least `value`. */
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= value * (1 - 1e-9));
}

/** About `count` round numbers from `bottom` to `top`, or just beyond. */
function roundSteps(top, count, bottom = 0) {
  const step = roundUp((top - bottom) / count);
  const [first, last] = [Math.floor(bottom / step + 1e-9), Math.ceil(top / step - 1e-9)];
  return Array.from({ length: last - first + 1 }, (_, i) => (first + i) * step);
}

/** A cleared drawing context in CSS pixels, sharp on any screen. */
function freshContext(canvas, width = canvas.clientWidth, height = canvas.clientHeight) {
  const ratio = Math.max(devicePixelRatio, 1.5);
  canvas.width = Math.round(width * ratio);
  canvas.height = Math.round(height * ratio);
  const context = canvas.getContext("2d");
  context.scale(ratio, ratio);
  context.lineJoin = context.lineCap = "round";
  return context;
}

/** Calls `visit(i, j)` once for each pair of poses within `range`, until it returns false. */
function eachPairWithin(poses, range, visit) {
  const order = poses.map((_, i) => i).sort((a, b) => poses[a][0] - poses[b][0]);
  for (let a = 0; a < order.length; a++) {
    const [x, y] = poses[order[a]];
    for (let b = a + 1; b < order.length && poses[order[b]][0] - x <= range; b++) {
      const [dx, dy] = [poses[order[b]][0] - x, poses[order[b]][1] - y];
      if (dx * dx + dy * dy <= range * range && visit(order[a], order[b]) === false) return;
    }
  }
}
