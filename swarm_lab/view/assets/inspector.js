// One robot's own view beside the truth: two close-ups in its body frame, with straight ahead at the top.

const ORIGIN = [0, 0, 0];
const OUTAGE_WORDS = { crashed: "crashed", frozen: "frozen", away: "process gone", failed: "controller raised" };

function closeUp(canvas, stage, [x, y, heading]) {
  const size = canvas.clientWidth;
  return new Pen(freshContext(canvas), size, size, (size / 2 - 20) / stage.vision_range, [x, y], TAU / 4 - heading);
}

function fieldOfView(pen, stage, pose) {
  const rim = Array.from({ length: 41 }, (_, i) => ahead(pose, stage.vision_range, stage.field_of_view * (i / 20 - 1)));
  return pen.lines([[pose[0], pose[1], ...rim.flat()]], true);
}

function paintRanges(pen, stage, pose) {
  pen.stroke(pen.circles([pose], stage.vision_range * pen.scale), LOOK.link, 1, { dash: [2, 4] });
  pen.stroke(fieldOfView(pen, stage, pose), LOOK.link, 1);
}

/** Radio reaches beyond the close-up, so each neighbour's id stands on the rim, in its direction. */
function paintRim(pen, stage, pose, neighbours, parent) {
  const rim = stage.vision_range + 11 / pen.scale;
  for (const { sender, bearing } of neighbours.slice(0, 30)) {
    pen.label(sender, ...pen.pixel(...ahead(pose, rim, bearing)), sender === parent ? LOOK.tree : LOOK.ink);
  }
}

function paintBelief(canvas, { stage, watched, lights, parents }) {
  const pen = closeUp(canvas, stage, ORIGIN);
  const radius = Math.max((stage.diameter / 2) * pen.scale * 0.8, 4);
  const { boundary = [], hulls = [], shore = [] } = watched.reading ?? {};
  pen.fill(pen.circles([ORIGIN], stage.vision_range * pen.scale), LOOK.water, 0.5);
  pen.fill(fieldOfView(pen, stage, ORIGIN), LOOK.water);
  paintRanges(pen, stage, ORIGIN);
  const walls = shore.map(([range, bearing]) => {
    const foot = [...ahead(ORIGIN, range, bearing), bearing];
    const half = Math.sqrt(Math.max(stage.vision_range ** 2 - range ** 2, 0));
    return [...ahead(foot, half, TAU / 4), ...ahead(foot, half, -TAU / 4)];
  });
  pen.stroke(pen.lines(walls), LOOK.shore, 3);
  pen.stroke(pen.lines(boundary.flatMap((stretch) => hatching(stretch, 6 / pen.scale))), LOOK.oil, 1, { alpha: 0.7 });
  pen.stroke(pen.lines(boundary), LOOK.oil, 2.2);
  for (const [range, bearing, light] of hulls) {
    pen.mark(LOOK.states[light], [...ahead(ORIGIN, range, bearing), 0], radius);
  }
  pen.mark(LOOK.states[lights[watched.robot]], ORIGIN, radius);
  paintRim(pen, stage, ORIGIN, watched.heard, parents[watched.robot]);
}

/** Short strokes on the left of a stretch, where the robot knows the oil to be. */
function hatching(stretch, step) {
  const strokes = [];
  let along = step / 2;
  for (let i = 2; i < stretch.length; i += 2) {
    const [dx, dy] = [stretch[i] - stretch[i - 2], stretch[i + 1] - stretch[i - 1]];
    const start = [stretch[i - 2], stretch[i - 1], Math.atan2(dy, dx)];
    for (; along < Math.hypot(dx, dy); along += step) {
      const foot = ahead(start, along);
      strokes.push([...foot, ...ahead([...foot, start[2]], step, TAU / 4)]);
    }
    along -= Math.hypot(dx, dy);
  }
  return strokes;
}

function othersWithin({ poses }, robot, range) {
  const [x, y, heading] = poses[robot];
  return poses
    .map(([u, v], sender) => ({ sender, distance: Math.hypot(u - x, v - y), bearing: Math.atan2(v - y, u - x) - heading }))
    .filter(({ sender, distance }) => sender !== robot && distance <= range);
}

/** From a place to the nearest point of some lines. */
function gapTo(lines, [x, y]) {
  let least = Infinity;
  for (const line of lines) {
    for (let i = 2; i < line.length; i += 2) {
      const [ax, ay, ex, ey] = [line[i - 2] - x, line[i - 1] - y, line[i] - line[i - 2], line[i + 1] - line[i - 1]];
      const along = Math.min(Math.max(-(ax * ex + ay * ey) / (ex * ex + ey * ey || 1), 0), 1);
      least = Math.min(least, Math.hypot(ax + along * ex, ay + along * ey));
    }
  }
  return least;
}

function outage({ down, faults }, robot) {
  const late = faults.some(({ kind, robots }) => kind === "late_start" && (robots?.includes(robot) ?? true));
  return late ? "not started yet" : OUTAGE_WORDS[down[robot]];
}

function beliefRows(frame, inRange) {
  const { stage, watched, poses } = frame;
  const { robot, reading, heard } = watched;
  const away = (metres) => (metres < stage.grain ? "at its centre" : `${lengthText(metres)} away`);
  const ids = (neighbours) => listIds(neighbours.map(({ sender }) => sender), 30) || "nobody";
  const seen = gapTo(reading?.boundary ?? [], ORIGIN);
  const oil = gapTo(frame.oil.flat().map((ring) => [...ring, ring[0], ring[1]]), poses[robot]);
  const kin = (name, other) => {
    if (other === robot) return [name, "itself", ""];
    if (!poses[other]) return [name, `robot ${other}`, "no such robot"];
    const apart = Math.hypot(poses[other][0] - poses[robot][0], poses[other][1] - poses[robot][1]);
    return [name, `robot ${other}`, outage(frame, other) ?? away(apart)];
  };
  const commanded = [["Leader", frame.leaders[robot]], ["Parent", frame.parents[robot]]].filter(([, other]) => other !== null);
  const sight = seen < Infinity ? away(seen) : reading?.in_oil ? "oil all round" : "none in view";
  return [
    ["State", LOOK.states[frame.lights[robot]].name, outage(frame, robot) ?? "running"],
    ["Reading", reading ? `${figure(reading.age, 3)} s old` : "none lately", ""],
    ...(stage.oil.length ? [["Boundary", sight, oil < Infinity ? away(oil) : "no oil left"]] : []),
    ["Hulls", `${reading?.hulls.length ?? 0} in sight`, `${othersWithin(frame, robot, stage.vision_range).length} in range`],
    ["Radio", `hears ${ids(heard)}`, `near ${ids(inRange)}`],
    ...commanded.map(([name, other]) => kin(name, other)),
    ...frame.beliefs
      .filter((belief) => !commanded.some(([name]) => name.toLowerCase() === belief.name))
      .map((belief) => [belief.name, valueText(valuesAt(belief, frame.tick, stage.robots)[robot])]),
  ];
}

function inspect(frame) {
  const { stage, watched } = frame;
  byId("hint").hidden = watched !== null;
  byId("inspected").hidden = byId("crash").disabled = byId("restart").disabled = watched === null;
  if (!watched) return;
  const pose = frame.poses[watched.robot];
  const inRange = othersWithin(frame, watched.robot, stage.radio_range).filter(({ sender }) => !(sender in frame.down));
  paintBelief(byId("belief"), frame);
  const pen = closeUp(byId("truth"), stage, pose);
  paintWorld(pen, stage, frame, [], {});
  paintRanges(pen, stage, pose);
  paintRim(pen, stage, pose, inRange, frame.parents[watched.robot]);
  const cell = (words, i, cells) => element("td", { title: words, colspan: i && cells.length === 2 ? 2 : 1 }, words);
  const row = (cells) => element("tr", {}, ...cells.map(cell));
  byId("beliefs").replaceChildren(...beliefRows(frame, inRange).map(row));
}

/** On the arena: the watched robot's field of view and radio range. */
function paintWatched(pen, frame) {
  const { stage, watched, poses } = frame;
  if (!watched) return;
  const [pose, radius] = [poses[watched.robot], markRadius(pen, stage)];
  const colour = LOOK.curves[0].colour;
  pen.fill(fieldOfView(pen, stage, pose), colour, 0.2);
  pen.stroke(pen.circles([pose], stage.radio_range * pen.scale), colour, 1, { dash: [4, 4] });
  pen.stroke(pen.circles([pose], radius + 7), "#fff", 4);
  pen.stroke(pen.circles([pose], radius + 7), LOOK.ink, 1.8);
  pen.mark(lookOf(frame, watched.robot), pose, radius);
  const [x, y] = pen.pixel(pose[0], pose[1]);
  if (!showsIds(stage)) pen.label(watched.robot, x + radius + 9, y - radius - 8, LOOK.ink, "left");
}
