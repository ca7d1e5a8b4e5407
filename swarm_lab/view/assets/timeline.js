// The timeline: a lane for each fault, kind of event and check, and a row for each robot's value of one belief.

const MARKS = {
  contact: "Contacts",
  grounding: "Groundings",
  left: "Robots lost",
  joined: "Robots back",
  controller_error: "Controller errors",
};
const GUTTER = 28; // pixels, for the robots' ids
const ROW_PIXELS = 17;
const MOST_ROWS_PIXELS = 280;

class Timeline {
  /** `onSeek` gets the time that was clicked. */
  constructor(host, stage, choice, onSeek = null) {
    Object.assign(this, { host, stage, choice, onSeek });
    this.lanes = element("div");
    this.rows = element("canvas", { role: "img", "aria-label": "The chosen belief of each robot over time" });
    this.rows.style.height = `${Math.min(ROW_PIXELS * stage.robots, MOST_ROWS_PIXELS)}px`;
    this.key = element("div", { class: "key" });
    this.thinned = element("small");
    this.readout = element("small", { id: "readout" });
    const label = element("div", {}, element("label", {}, "Belief ", choice.laneMenu), this.key, this.thinned, this.readout);
    this.beliefLane = element("div", { class: "lane belief" }, label, this.track(this.rows));
    this.ruler = element("div", { class: "ruler" });
    host.replaceChildren(this.lanes, this.beliefLane, element("div", { class: "lane" }, element("span"), this.ruler));
    this.rows.onpointermove = (event) => this.readOut(event);
    this.rows.onpointerleave = () => this.readout.replaceChildren();
    new ResizeObserver(() => this.drawRows()).observe(this.rows);
  }

  /** `run` has the `checks`, `marks` and `counts` of a snapshot. */
  show(faults, run, lastTick) {
    Object.assign(this, { run, end: Math.max(lastTick, 1) });
    const lanes = [
      ...faults.map((fault) => this.faultLane(fault)),
      ...Object.entries(run.marks).map(([name, marks]) => this.markLane(MARKS[name], run.counts[name], marks)),
    ];
    const note = (text) => element("p", { class: "note" }, text);
    const more = (run.counts.fault_began ?? 0) - faults.length;
    if (!lanes.length) lanes.push(note("No fault fired, and no robot dropped out."));
    if (more > 0) lanes.push(note(`${more} more faults are listed in summary.json.`));
    this.lanes.replaceChildren(...lanes, ...run.checks.map((check) => this.checkLane(check)));
    const seconds = this.end * this.stage.tick;
    const steps = roundSteps(seconds, 6).filter((step) => step <= seconds * 0.98);
    this.ruler.replaceChildren(...steps.map((step) => this.placed(element("span", {}, `${figure(step)} s`), step / this.stage.tick)));
    this.drawRows();
  }

  /** Mark the moment that the replay shows. */
  point(tick) {
    this.host.style.setProperty("--now", `${(100 * tick) / this.end}%`);
  }

  placed(node, from, to) {
    node.style.left = `${(100 * from) / this.end}%`;
    if (to !== undefined) node.style.width = `${(100 * (Math.min(to, this.end) - from)) / this.end}%`;
    return node;
  }

  track(...children) {
    const track = element("div", { class: "track" }, ...children);
    track.onclick = (event) => this.onSeek?.(this.tickAt(track, event) * this.stage.tick);
    return track;
  }

  tickAt(track, { clientX }) {
    const box = track.getBoundingClientRect();
    return Math.max((clientX - box.left) / box.width, 0) * this.end;
  }

  lane(look, label, detail, bars) {
    const drawn = bars.map(({ from, to, title, kind = "" }) => this.placed(element("i", { title, class: kind }), from, to));
    const words = element("span", {}, element("span", {}, label), " ", element("small", {}, detail));
    return element("div", { class: `lane ${look}` }, words, this.track(...drawn));
  }

  faultLane({ text, began, ended, robots }) {
    const to = Math.min(ended ?? this.end, this.end);
    const when = `${figure(began * this.stage.tick)} to ${figure(to * this.stage.tick)} s`;
    const title = `ticks ${began} to ${to}, ${listRobots(robots, 200)}`;
    return this.lane("fault", text, `${when} · ${listRobots(robots)}`, [{ from: began, to, title }]);
  }

  markLane(name, count, marks) {
    const bars = marks.map(({ tick, robots }) => ({ from: tick, title: `tick ${tick}, ${listRobots(robots)}`, kind: "mark" }));
    const robots = [...new Set(marks.flatMap((mark) => mark.robots))].sort((a, b) => a - b);
    return this.lane("event", name, `${count} · ${listRobots(robots)}`, bars);
  }

  checkLane({ name, outcome, tick, words, spans, each_tick }) {
    const failed = outcome === "failed" || outcome === "broken";
    const bars = spans.map(([from, to]) => ({ from, to, kind: "unmet", title: `does not hold at ticks ${from} to ${to - 1}` }));
    if (each_tick) bars.unshift({ from: 0, to: this.end, kind: "holds", title: "holds" });
    if (failed) bars.push({ from: tick, kind: "failure", title: words });
    return this.lane(`check ${outcome}`, `check ${name}`, words.split("; last disturbed")[0], bars);
  }

  drawRows() {
    const { chosen, palette } = this.choice;
    this.beliefLane.hidden = !chosen;
    const { clientWidth: width, clientHeight: height } = this.rows;
    if (!chosen || !width || !this.run) return;
    const { robots } = this.stage;
    const [context, pitch] = [freshContext(this.rows), height / robots];
    const x = (tick) => GUTTER + ((width - GUTTER) * Math.min(tick, this.end)) / this.end;
    Object.assign(context, { font: "11px system-ui, sans-serif", textBaseline: "middle" });
    const stretch = (robot, [from, value], to) => {
      const [left, wide] = [x(from), x(to) - x(from)];
      context.fillStyle = palette.colour(value);
      context.fillRect(left, robot * pitch, wide + 0.5, pitch > 5 ? pitch - 1 : pitch + 0.3);
      if (pitch < 12 || value === null || wide < 14 || context.measureText(valueText(value)).width + 6 > wide) return;
      context.fillStyle = isDark(context.fillStyle) ? "#fff" : LOOK.ink;
      context.fillText(valueText(value), left + 3, (robot + 0.5) * pitch);
    };
    const since = Array(robots).fill([0, null]);
    for (const [tick, robot, value] of chosen.changes) {
      if (value === since[robot][1]) continue;
      stretch(robot, since[robot], tick);
      since[robot] = [tick, value];
    }
    since.forEach((last, robot) => stretch(robot, last, this.end));
    Object.assign(context, { fillStyle: LOOK.muted, textAlign: "right" });
    for (let robot = 0; robot < robots; robot += roundUp(Math.max(13 / pitch, 1))) {
      context.fillText(robot, GUTTER - 3, Math.max((robot + 0.5) * pitch, 6), GUTTER - 3);
    }
    this.key.replaceChildren(...palette.key(since.map(([, value]) => value)));
    const cuts = [chosen.stride > 1 && `Thinned to one value in ${chosen.stride} ticks.`];
    cuts.push(this.run.beliefs_left_out && "Not every belief fits in this page.");
    this.thinned.textContent = cuts.filter(Boolean).join(" ");
  }

  readOut(event) {
    const { robots } = this.stage;
    const tick = Math.floor(this.tickAt(this.rows.parentNode, event));
    const robot = Math.min(Math.max(Math.floor((event.offsetY / this.rows.clientHeight) * robots), 0), robots - 1);
    const value = valuesAt(this.choice.chosen, tick, robots)[robot];
    this.readout.textContent = `${clockText(tick, this.stage)} · robot ${robot}: ${valueText(value)}`;
  }
}

/** Of a colour as a canvas gives it back. */
function isDark(hex) {
  const [red, green, blue] = hex.match(/\w\w/g).map((part) => parseInt(part, 16));
  return 0.3 * red + 0.59 * green + 0.11 * blue < 130;
}
