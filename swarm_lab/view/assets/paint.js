// How a world looks. The live view, the replay and the robot inspector all paint with these.

const MOST_LINKS = 20000;
const MOST_LABELS = 60;
const OUTAGES = ["crash", "restart", "late_start", "freeze"];

/** Takes places in metres and sizes in pixels. It puts `centre` mid-canvas, and turns the world by `turn`. */
class Pen {
  constructor(context, width, height, scale, centre = [0, 0], turn = 0) {
    Object.assign(this, { context, width, height, scale, centre, turn, cos: Math.cos(turn), sin: Math.sin(turn) });
  }

  pixel(x, y) {
    const [dx, dy] = [(x - this.centre[0]) * this.scale, (y - this.centre[1]) * this.scale];
    return [this.width / 2 + dx * this.cos - dy * this.sin, this.height / 2 - dx * this.sin - dy * this.cos];
  }

  /** Each line is x, y, x, y, ... */
  lines(lines, closed = false) {
    const path = new Path2D();
    for (const line of lines) {
      for (let i = 0; i < line.length; i += 2) path[i ? "lineTo" : "moveTo"](...this.pixel(line[i], line[i + 1]));
      if (closed) path.closePath();
    }
    return path;
  }

  circles(places, radius) {
    const path = new Path2D();
    for (const place of places) {
      const [x, y] = this.pixel(place[0], place[1]);
      path.moveTo(x + radius, y);
      path.arc(x, y, radius, 0, TAU);
    }
    return path;
  }

  stroke(path, colour, width, { dash = [], alpha = 1 } = {}) {
    Object.assign(this.context, { strokeStyle: colour, lineWidth: width, globalAlpha: alpha });
    this.context.setLineDash(dash);
    this.context.stroke(path);
  }

  fill(path, colour, alpha = 1) {
    Object.assign(this.context, { fillStyle: colour, globalAlpha: alpha });
    this.context.fill(path, "evenodd");
  }

  /** At a place in pixels. */
  label(text, x, y, colour = LOOK.ink, align = "center") {
    const style = { font: "600 11px system-ui, sans-serif", textAlign: align, textBaseline: "middle" };
    Object.assign(this.context, style, { fillStyle: colour, strokeStyle: LOOK.water, lineWidth: 3, globalAlpha: 1 });
    this.context.setLineDash([]);
    this.context.strokeText(text, x, y);
    this.context.fillText(text, x, y);
  }

  mark(look, [x, y, heading], radius) {
    const [left, top] = this.pixel(x, y);
    if (Math.min(left, top, this.width - left, this.height - top) < -2 * radius) return;
    const angle = look.turns ? heading + this.turn : 0;
    const [cos, sin] = [radius * Math.cos(angle), radius * Math.sin(angle)];
    const path = new Path2D();
    for (const [u, v] of look.points) path.lineTo(left + u * cos - v * sin, top - u * sin - v * cos);
    path.closePath();
    if (radius > 3) this.stroke(path, "#fff", 2.6);
    this.fill(path, look.fill);
    this.stroke(path, LOOK.ink, radius > 3 ? 0.8 : 0.4);
  }
}

function ahead([x, y, heading], distance, bearing = 0) {
  return [x + distance * Math.cos(heading + bearing), y + distance * Math.sin(heading + bearing)];
}

function showsIds({ oil, robots }) {
  return !oil.length && robots <= MOST_LABELS;
}

/** In pixels: true to scale where that can be seen, and smaller in a crowd. */
function markRadius(pen, stage) {
  const elbowRoom = pen.scale * Math.sqrt((stage.arena[0] * stage.arena[1]) / stage.robots);
  const usual = showsIds(stage) ? 8 : 4.8;
  return Math.max((stage.diameter / 2) * pen.scale * 0.8, Math.min(Math.max(elbowRoom / 14, 1.3), usual));
}

function lookOf(frame, robot) {
  if (robot in frame.down) return LOOK.down;
  return frame.tints ? { ...LOOK.plain, fill: frame.tints[robot] } : LOOK.states[frame.lights[robot]];
}

/** `past` holds the team's poses at earlier moments, oldest first. */
function trailsOf(pen, past) {
  return pen.lines((past[0] ?? []).map((_, robot) => past.flatMap((poses) => [poses[robot][0], poses[robot][1]])));
}

function paintTrails(pen, past) {
  const third = Math.ceil(past.length / 3);
  for (const [i, alpha] of [0.3, 0.55, 0.85].entries()) {
    pen.stroke(trailsOf(pen, past.slice(i * third, (i + 1) * third + 1)), LOOK.trail, 1.4, { alpha });
  }
}

/** Whether no jam, total loss, partition or cut lies between two robots that are in radio range. */
function radioPasses(frame) {
  const faults = frame.faults.filter((fault) => fault.link === "radio" || fault.link === "all");
  const hit = (fault) => new Set(fault.robots ?? frame.poses.keys());
  const silent = new Set();
  for (const fault of faults.filter(({ kind, rate }) => kind === "jam" || (kind === "loss" && rate === 1))) {
    const inside = ([x, y]) => !fault.center || Math.hypot(x - fault.center[0], y - fault.center[1]) <= fault.radius;
    for (const robot of hit(fault)) if (inside(frame.poses[robot])) silent.add(robot);
  }
  const sides = faults.filter(({ kind }) => kind === "partition").map(hit);
  const cuts = faults.filter(({ kind }) => kind === "cut").map((cut) => [hit(cut), cut.to ? new Set(cut.to) : hit(cut)]);
  return (a, b) =>
    !silent.has(a) &&
    !silent.has(b) &&
    sides.every((side) => side.has(a) === side.has(b)) &&
    !cuts.some(([from, to]) => (from.has(a) && to.has(b)) || (from.has(b) && to.has(a)));
}

/** A link that a fault blocks, one way or both, is dotted in the colour of faults. */
function paintLinks(pen, stage, frame) {
  const [open, blocked, passes] = [[], [], radioPasses(frame)];
  eachPairWithin(frame.poses, stage.radio_range, (a, b) => {
    const line = [...frame.poses[a].slice(0, 2), ...frame.poses[b].slice(0, 2)];
    if (!(a in frame.down || b in frame.down || outOfReach(stage, line))) (passes(a, b) ? open : blocked).push(line);
    return open.length + blocked.length < MOST_LINKS;
  });
  const bold = !stage.oil.length && open.length < 200;
  pen.stroke(pen.lines(open), LOOK.link, bold ? 1.5 : 0.9, { alpha: bold ? 0.9 : 0.6 });
  pen.stroke(pen.lines(blocked), LOOK.fault, bold ? 1.8 : 1, { dash: [0.5, 5], alpha: 0.9 });
}

function paintTrees(pen, frame, radius) {
  const arrows = [];
  for (const [robot, [x, y]] of frame.poses.entries()) {
    const parent = frame.poses[frame.parents[robot]];
    if (!parent || frame.parents[robot] === robot) continue;
    const tip = [x + 0.6 * (parent[0] - x), y + 0.6 * (parent[1] - y), Math.atan2(parent[1] - y, parent[0] - x)];
    const barb = (side) => ahead(tip, -(radius + 1) / pen.scale, side * 0.5);
    arrows.push([x, y, parent[0], parent[1]], [...barb(1), tip[0], tip[1], ...barb(-1)]);
  }
  pen.stroke(pen.lines(arrows), LOOK.tree, Math.min(radius / 3, 1.6));
  const followed = new Set(frame.leaders.filter((leader, robot) => leader !== robot));
  const rings = frame.poses.filter((_, robot) => frame.leaders[robot] === robot && followed.has(robot));
  pen.stroke(pen.circles(rings, radius * 1.4 + 2.5), LOOK.tree, 1.5);
}

/** A lost radio message is a broken line with a cross; a lost reading or command is a cross beside its robot. */
function paintLost(pen, { poses, lost = {} }, radius) {
  const { radio = [], collided = [], sensor = [], command = [] } = lost;
  const size = 2.6 / pen.scale;
  const cross = ([x, y]) => [[x - size, y - size, x + size, y + size], [x - size, y + size, x + size, y - size]];
  for (const [ends, colour] of [[radio, LOOK.fault], [collided, LOOK.collided]]) {
    const halfway = ends.map(([from, to]) => [0, 1].map((axis) => (poses[from][axis] + poses[to][axis]) / 2));
    pen.stroke(pen.lines(ends.map(([from], i) => [poses[from][0], poses[from][1], ...halfway[i]])), colour, 1, { dash: [2, 3] });
    pen.stroke(pen.lines(halfway.flatMap(cross)), colour, 1.5);
  }
  const beside = [...sensor, ...command].map(([from, to]) => {
    const [[x, y], offset] = [poses[Math.max(from, to)], (radius + 4) / pen.scale];
    return [x + (from < 0 ? -offset : offset), y + offset];
  });
  pen.stroke(pen.lines(beside.flatMap(cross)), LOOK.fault, 1.5);
}

function paintFaults(pen, frame, radius) {
  for (const fault of frame.faults) {
    if (fault.kind === "jam") {
      const disc = pen.circles([fault.center], fault.radius * pen.scale);
      pen.fill(disc, LOOK.fault, 0.14);
      pen.stroke(disc, LOOK.fault, 1.5, { dash: [6, 5] });
      pen.label("jammed", ...pen.pixel(fault.center[0], fault.center[1] + fault.radius), LOOK.fault);
    } else if (fault.robots && !OUTAGES.includes(fault.kind)) {
      const victims = [...fault.robots, ...(fault.to ?? [])].map((robot) => frame.poses[robot]);
      pen.stroke(pen.circles(victims, radius * 1.4 + 5), LOOK.fault, 1.4, { dash: [2, 3] });
    }
  }
}

function paintArms(pen, stage, frame, radius) {
  const arms = (on) => {
    const poses = frame.poses.filter((_, robot) => frame.skimming[robot] === on);
    return pen.lines(poses.map((pose) => [pose[0], pose[1], ...ahead(pose, stage.reach, TAU / 4)]));
  };
  const [working, width] = [arms(1), Math.min(radius / 2.4, 3.5)];
  pen.stroke(arms(0), LOOK.link, width / 2, { alpha: 0.8 });
  pen.stroke(working, LOOK.oil, width * 1.7);
  pen.stroke(working, LOOK.arm, width);
}

function paintRobots(pen, stage, frame, radius) {
  const hull = (stage.diameter / 2) * pen.scale;
  if (hull > 7) {
    pen.stroke(pen.circles(frame.poses, hull), LOOK.link, 1);
    pen.stroke(pen.lines(frame.poses.map((pose) => [pose[0], pose[1], ...ahead(pose, stage.diameter * 0.7)])), LOOK.link, 2);
  }
  for (const [robot, pose] of frame.poses.entries()) pen.mark(lookOf(frame, robot), pose, radius);
}

/** Each robot's id and, in a small team, its value of the belief that colours it. */
function paintIds(pen, frame, radius) {
  for (const [robot, [x, y]] of frame.poses.entries()) {
    const value = frame.poses.length <= MOST_LABELS / 3 ? (frame.held?.[robot] ?? null) : null;
    const [left, top] = pen.pixel(x, y);
    pen.label(robot, left, top - radius * 1.4 - 8);
    if (value !== null) pen.label(`${shortened(frame.belief, 8)} ${shortened(valueText(value), 14)}`, left, top + radius * 1.4 + 9, LOOK.muted);
  }
}

function paintSpillNames(pen, stage) {
  if (stage.oil.length > LOOK.curves.length) return;
  for (const [spill, rings] of stage.oil.entries()) {
    const [xs, ys] = [0, 1].map((axis) => rings.flat().filter((_, i) => i % 2 === axis));
    const [x, y] = pen.pixel((Math.min(...xs) + Math.max(...xs)) / 2, Math.max(...ys));
    if (rings.length) pen.label(`spill ${spill}`, x, y - 11, LOOK.muted);
  }
}

function paintScale(pen, stage) {
  const metres = roundUp(pen.width / 14 / pen.scale);
  const [left, bottom] = pen.pixel(-stage.arena[0] / 2, -stage.arena[1] / 2);
  const [x, y] = [Math.max(left, 0) + 12, Math.min(bottom, pen.height) - 12];
  pen.stroke(new Path2D(`M${x} ${y - 4}v4h${metres * pen.scale}v-4`), LOOK.ink, 1.2);
  pen.label(lengthText(metres), x + (metres * pen.scale) / 2, y - 10);
}

/** `frame.faults` holds the active faults only. */
function paintWorld(pen, stage, frame, past, layers) {
  const radius = markRadius(pen, stage);
  paintSea(pen, stage, frame);
  if (layers.trails) paintTrails(pen, past);
  if (layers.links) paintLinks(pen, stage, frame);
  if (layers.names) paintSpillNames(pen, stage);
  paintFaults(pen, frame, radius);
  if (layers.trees) paintTrees(pen, frame, radius);
  if (stage.oil.length) paintArms(pen, stage, frame, radius);
  if (layers.lost) paintLost(pen, frame, radius);
  paintRobots(pen, stage, frame, radius);
  if (layers.names && showsIds(stage)) paintIds(pen, frame, radius);
}

function paintTrajectories(pen, stage, frame, past) {
  const radius = markRadius(pen, stage);
  paintSea(pen, stage, frame);
  pen.stroke(trailsOf(pen, past), LOOK.curves[0].colour, Math.min(radius / 4.5, 1.2), { alpha: 0.6 });
  pen.stroke(pen.circles(past[0], radius * 0.6), LOOK.ink, radius > 3 ? 1 : 0.5);
  paintSpillNames(pen, stage);
  paintRobots(pen, stage, frame, radius);
}
