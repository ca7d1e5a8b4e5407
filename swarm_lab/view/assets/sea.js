// What lies under the robots: water, current, wind, land and oil.

function paintSea(pen, stage, { oil, current, beached }) {
  const [x, y] = stage.arena.map((side) => side / 2);
  const sea = pen.lines([[-x, -y, x, -y, x, y, -x, y]], true);
  pen.fill(sea, LOOK.water);
  for (const rings of stage.oil) {
    const start = pen.lines(rings, true);
    pen.fill(start, LOOK.cleaned);
    pen.stroke(start, LOOK.shore, 1, { dash: [3, 4] });
  }
  if (current) paintCurrent(pen, stage.flow, current);
  const land = pen.lines(stage.land, true);
  pen.fill(land, LOOK.land);
  pen.stroke(land, LOOK.coast, 1);
  pen.stroke(sea, LOOK.shore, 1.5);
  for (const rings of oil) pen.fill(pen.lines(rings, true), LOOK.oil);
  for (const place of beached ?? []) pen.fill(pen.circles([place], 1.5 + 2.5 * Math.sqrt(place[2])), LOOK.beached);
}

/** The lines of an arrow that is centred on a place. */
function arrow([x, y], [dx, dy], barb) {
  const tip = [x + dx / 2, y + dy / 2, Math.atan2(dy, dx)];
  return [[x - dx / 2, y - dy / 2, tip[0], tip[1]], [...ahead(tip, -barb, 0.5), tip[0], tip[1], ...ahead(tip, -barb, -0.5)]];
}

function paintCurrent(pen, { places, step }, current) {
  const arrows = current.flatMap((percent, i) => {
    const along = percent.map((part) => 0.007 * part * step);
    return Math.hypot(...percent) < 3 ? [] : arrow(places[i], along, Math.min(5 / pen.scale, Math.hypot(...along) / 2));
  });
  pen.stroke(pen.lines(arrows), LOOK.current, 1.2);
}

/** In the top left corner. */
function paintWind(pen, { wind, arena }) {
  if (!wind) return;
  const [left, top] = pen.pixel(-arena[0] / 2, arena[1] / 2).map((side) => Math.max(side, 0) + 20);
  const inPixels = new Pen(pen.context, 2 * left, 2 * top, 1);
  const speed = Math.hypot(...wind);
  inPixels.stroke(inPixels.lines(arrow([0, 0], wind.map((part) => (22 * part) / speed), 7)), LOOK.ink, 1.6);
  pen.label(`wind ${figure(speed, 2)} m/s`, left + 17, top, LOOK.ink, "left");
}

/** Whether land weakens a radio link so much that it does not carry. */
function outOfReach({ land, range_over_land }, [ax, ay, bx, by]) {
  if (!land.length || Math.hypot(bx - ax, by - ay) <= range_over_land) return false;
  const side = (x, y) => (bx - ax) * (y - ay) > (by - ay) * (x - ax);
  return land.some((ring) => {
    for (let i = 0, j = ring.length - 2; i < ring.length; j = i, i += 2) {
      if (side(ring[i], ring[i + 1]) === side(ring[j], ring[j + 1])) continue;
      const beside = (x, y) => (ring[j] - ring[i]) * (y - ring[i + 1]) > (ring[j + 1] - ring[i + 1]) * (x - ring[i]);
      if (beside(ax, ay) !== beside(bx, by)) return true;
    }
    return false;
  });
}
