// Line charts against simulated time, in SVG. Curves differ by dash as well as colour.

const MARGIN = { left: 44, right: 8, top: 8, bottom: 32 };
const TRAFFIC_POINTS = 100;

function spillCurves(history, key, stage) {
  const summed = history[0][key].length < stage.oil.length;
  return history[0][key].map((_, spill) => ({
    name: summed ? `all ${stage.oil.length} spills` : `spill ${spill}`,
    look: LOOK.curves[spill],
    points: history.map((sample) => [sample.tick * stage.tick, sample[key][spill]]),
  }));
}

function measureCurves(history, index, stage) {
  const points = history.map(({ tick, measures }) => [tick * stage.tick, measures[index]]);
  return [{ name: "", look: LOOK.curves[0], points }];
}

/** What each link delivered and what all of them lost, from running totals of [sent, delivered, dropped]. */
function trafficCurves(history, stage) {
  const stride = Math.ceil(history.length / TRAFFIC_POINTS);
  const samples = history.filter((_, i) => i % stride === 0);
  const curve = (name, look, total) => ({
    name,
    look,
    points: samples.slice(1).map((sample, i) => [
      sample.tick * stage.tick,
      (total(sample) - total(samples[i])) / ((sample.tick - samples[i].tick) * stage.tick),
    ]),
  });
  return [
    curve("radio", LOOK.curves[0], ({ messages }) => messages.radio[1]),
    curve("sensor", LOOK.curves[2], ({ messages }) => messages.sensor[1]),
    curve("command", LOOK.curves[3], ({ messages }) => messages.command[1]),
    curve("dropped", LOOK.curves[1], ({ messages }) => Object.values(messages).reduce((sum, counts) => sum + counts[2], 0)),
    ...("collided" in history[0] ? [curve("collided", { ...LOOK.curves[4], colour: LOOK.collided }, ({ collided }) => collided)] : []),
  ];
}

/** For an axis, where there is room for about six characters. */
function short(value) {
  const size = Math.abs(value);
  if (size >= 1e15 || (size && size < 1e-4)) return Number(value.toPrecision(2)).toExponential();
  return size >= 1e4 ? value.toLocaleString("en", { notation: "compact" }) : figure(value);
}

function lineStyle({ colour, dash }) {
  return { fill: "none", stroke: colour, "stroke-width": 1.8, "stroke-dasharray": dash.join(" "), "stroke-linejoin": "round" };
}

class Chart {
  /** `onSeek` gets the time that was clicked. */
  constructor(host, onSeek = null) {
    Object.assign(this, { curves: [], now: null, hovered: null });
    this.key = element("div", { class: "key" });
    this.svg = svgElement("svg", { role: "img", "aria-label": `Chart of ${host.id} against time` });
    this.cursor = svgElement("line", { stroke: LOOK.ink, y1: MARGIN.top });
    const frame = element("div", { class: "plot" }, this.svg);
    host.classList.add("chart");
    host.replaceChildren(this.key, frame);
    const timeOf = (event) => {
      const box = this.svg.getBoundingClientRect();
      const share = (event.clientX - box.left - MARGIN.left) / (box.width - MARGIN.left - MARGIN.right);
      return Math.min(Math.max(share, 0), 1) * this.end;
    };
    frame.onpointermove = (event) => this.hover(timeOf(event));
    frame.onpointerleave = () => this.hover(null);
    frame.onclick = (event) => onSeek?.(timeOf(event));
    new ResizeObserver(() => this.draw()).observe(frame);
  }

  plot(curves) {
    if (curves.length !== this.curves.length) {
      const sample = (look) =>
        svgElement("svg", { width: 22, height: 8 }, svgElement("path", { d: "M0 4h22", ...lineStyle(look) }));
      this.key.replaceChildren(...curves.filter(({ name }) => name).map(({ name, look }) => element("span", {}, sample(look), name)));
    }
    this.curves = curves;
    this.draw();
    return this;
  }

  draw() {
    const { width, height } = this.svg.getBoundingClientRect();
    if (!width) return;
    const points = this.curves.flatMap((curve) => curve.points);
    const extreme = (pick, axis) => points.reduce((most, point) => pick(most, point[axis] ?? 0), 0);
    const [end, lowest] = [extreme(Math.max, 0) || 1, extreme(Math.min, 1)];
    const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
    const levels = roundSteps(extreme(Math.max, 1) || (lowest ? 0 : 1), Math.max(height / 38, 3), lowest);
    const x = (time) => MARGIN.left + (time / end) * (right - MARGIN.left);
    const y = (value) => bottom - ((value - levels[0]) / (levels.at(-1) - levels[0])) * (bottom - MARGIN.top);
    const text = (words, left, top, anchor) => svgElement("text", { x: left, y: top, "text-anchor": anchor }, words);
    const path = (d, style) => svgElement("path", { d, ...style });
    Object.assign(this, { end, x, y, right });
    this.readout = svgElement("g");
    this.cursor.setAttribute("y2", bottom);
    this.svg.replaceChildren(
      ...levels.flatMap((level) => [
        path(`M${MARGIN.left} ${y(level)}H${right}`, { stroke: level ? "#e6ebef" : LOOK.shore }),
        text(short(level), MARGIN.left - 6, y(level) + 4, "end"),
      ]),
      ...roundSteps(end, width / 70)
        .filter((time) => time <= end)
        .flatMap((time) => [path(`M${x(time)} ${bottom}v4`, { stroke: LOOK.shore }), text(short(time), x(time), bottom + 16, "middle")]),
      text("simulated time, s", x(end / 2), height - 2, "middle"),
      ...this.curves.map(({ look, points }) => {
        const verb = (i) => ((points[i - 1]?.[1] ?? null) === null ? "M" : "L"); // a measure may have gaps
        const d = points.map(([time, value], i) => (value === null ? "" : `${verb(i)}${x(time).toFixed(1)} ${y(value).toFixed(1)}`));
        return path(d.join(""), { class: "curve", ...lineStyle(look) });
      }),
      this.cursor,
      this.readout,
    );
    this.point(this.now);
    this.hover(this.hovered);
  }

  /** Mark the moment that the replay shows. */
  point(time) {
    this.now = time;
    if (!this.x) return;
    const x = this.x(Math.min(time ?? 0, this.end));
    fill(this.cursor, { x1: x, x2: x, visibility: time ? "visible" : "hidden" }, []);
  }

  /** Read out each curve at the pointer. */
  hover(time) {
    this.hovered = time;
    this.readout?.replaceChildren();
    if (time === null || !this.curves[0]?.points.length) return;
    const gaps = this.curves[0].points.map(([at]) => Math.abs(at - time));
    const index = gaps.indexOf(Math.min(...gaps));
    const [at] = this.curves[0].points[index];
    const defined = this.curves.filter(({ points }) => points[index][1] !== null);
    const rows = [`${figure(at)} s`, ...defined.map(({ name, points }) => `${name && `${name}: `}${figure(points[index][1])}`)];
    const left = this.x(at) + (this.x(at) + 140 > this.right ? -138 : 8);
    this.readout.append(
      ...defined.map(({ look, points }) =>
        svgElement("circle", { cx: this.x(at), cy: this.y(points[index][1]), r: 3, fill: look.colour }),
      ),
      svgElement("rect", { x: left, y: 0, width: 130, height: 14 * rows.length + 8, rx: 4, fill: "#fffe", stroke: LOOK.shore }),
      ...rows.map((row, i) => svgElement("text", { x: left + 7, y: 15 + 14 * i }, row)),
    );
  }
}
