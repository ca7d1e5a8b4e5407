// A Lamport diagram: a line down the page for each robot, and an arrow for each message. Only the ticks in view are drawn.

const ROW = 30;
const HEAD = 24;
const GUTTER = 46;
const MARGIN = 50; // left of the first robot, for its outages
const NARROWEST = 96;
const AROUND = 2; // ticks that stay unfolded on either side of a moment of the story
const SHORTEST_FOLD = 4;
const LOOK_BACK = 100; // ticks before the view, in which a late message may have been sent
const STROKES = {
  delivered: { colour: "#9aa8b5", name: "delivered" },
  late: { colour: "#b87800", name: "late", dash: "7 3" },
  dropped: { colour: "#d55e00", name: "lost", dash: "3 3", cut: "×" },
  collided: { colour: "#d55e00", name: "collided", dash: "3 3", cut: "✱" },
  corrupted: { colour: "#a8497f", name: "damaged", mark: "◆" },
  duplicated: { colour: "#009e73", name: "second copy", dash: "1 3" },
};

function clip(text, most) {
  return text.length > most ? `${text.slice(0, Math.max(most - 1, 1))}…` : text;
}

function words(text, x, y, attributes = {}) {
  return svgElement("text", { x, y, fill: LOOK.ink, ...attributes }, text);
}

function arrow(kind, [x, y], [toX, toY], bold = false) {
  const { dash = "none", cut, mark } = STROKES[kind];
  const colour = bold && kind === "delivered" ? "#0072b2" : STROKES[kind].colour;
  const share = cut ? Math.max(1 - 22 / Math.abs(toX - x), 0.7) : 1;
  const [endX, endY, turn] = [x + share * (toX - x), y + share * (toY - y), Math.atan2(toY - y, toX - x)];
  const size = bold ? 9 : 5;
  const barb = (side) => `${endX - size * Math.cos(turn + side)} ${endY - size * Math.sin(turn + side)}`;
  const pen = { stroke: colour, "stroke-width": bold ? 2.4 : 1, fill: "none" };
  const sign = { fill: colour, "text-anchor": "middle", style: `font-size: ${bold ? 20 : 13}px` };
  const group = svgElement("g", { class: `message ${kind}`, opacity: bold ? 1 : kind === "delivered" ? 0.45 : 0.85 });
  group.append(svgElement("path", { d: `M${x} ${y}L${endX} ${endY}`, "stroke-dasharray": dash, ...pen }));
  if (cut) group.append(words(cut, endX, endY + (bold ? 7 : 4), sign));
  else group.append(svgElement("path", { d: `M${barb(0.4)}L${endX} ${endY}L${barb(-0.4)}`, ...pen }));
  if (mark) group.append(words(mark, x + 0.7 * (toX - x), y + 0.7 * (toY - y) + 4, { ...sign, style: "font-size: 13px" }));
  return group;
}

/** The stretches of ticks that are far from every one of `moments`, each as its first and last. */
function quietStretches(moments, last) {
  const edges = [-AROUND - 1, ...moments.sort((a, b) => a - b), last + AROUND + 1];
  return edges.slice(1).map((next, i) => [edges[i] + AROUND + 1, next - AROUND - 1]).filter(([from, to]) => to - from >= SHORTEST_FOLD);
}

class Diagram {
  /** `trace` answers the questions about a tick. `onPoint` gets a tick, and whether it was clicked. */
  constructor(host, trace, onPoint) {
    Object.assign(this, { host, trace, lanes: [], tick: 0, share: 0.5, ordinary: true });
    this.svg = svgElement("svg");
    this.sheet = element("div", {}, this.svg);
    host.replaceChildren(this.sheet);
    this.fold(quietStretches([...trace.moments], trace.last));
    const pointed = (event) => {
      const y = event.clientY - this.svg.getBoundingClientRect().top + host.scrollTop;
      return this.rows[Math.min(Math.max(Math.floor((y - HEAD) / ROW), 0), this.rows.length - 1)];
    };
    this.svg.onpointermove = (event) => onPoint(pointed(event), false);
    this.svg.onclick = (event) => this.unfold(pointed(event)) || onPoint(pointed(event), true);
    host.onscroll = () => this.draw();
    new ResizeObserver(() => this.reveal(this.tick, this.share)).observe(host);
  }

  /** Each of `folds` takes one row, which stands for its first tick. */
  fold(folds) {
    Object.assign(this, { folds, rows: [], rowOf: [] });
    for (let tick = 0; tick <= this.trace.last; tick++) {
      if (tick === (this.foldAt(tick)?.[0] ?? tick)) this.rows.push(tick);
      this.rowOf.push(this.rows.length - 1);
    }
    this.sheet.style.height = `${HEAD + (this.rows.length + 0.5) * ROW}px`;
  }

  foldAt(tick) {
    return this.folds.find(([from, to]) => from <= tick && tick <= to);
  }

  /** Whether the tick was in a fold. */
  unfold(tick) {
    const fold = this.foldAt(tick);
    if (!fold) return false;
    this.fold(this.folds.filter((other) => other !== fold));
    this.draw();
    return true;
  }

  y(tick) {
    return HEAD + ((this.rowOf[tick] ?? this.rows.length) + 0.5) * ROW - this.host.scrollTop;
  }

  point(tick) {
    this.tick = tick;
    this.cursor?.setAttribute("y", this.y(tick) - ROW / 2);
  }

  /** Scrolls until the tick is this share of the way down. */
  reveal(tick, share) {
    this.share = share;
    this.host.scrollTop += this.y(tick) - share * this.host.clientHeight;
    this.draw();
  }

  draw() {
    const { host, trace, lanes } = this;
    const height = Math.min(host.clientHeight, this.sheet.offsetHeight);
    this.spacing = Math.max((host.clientWidth - GUTTER - MARGIN) / Math.max(lanes.length, 1), NARROWEST);
    const width = GUTTER + MARGIN + this.spacing * lanes.length;
    this.xs = new Map(lanes.map((robot, lane) => [robot, GUTTER + MARGIN + lane * this.spacing]));
    const top = Math.min(Math.max(Math.floor(host.scrollTop / ROW) - 1, 0), this.rows.length - 1);
    const inView = this.rows.slice(top, top + Math.ceil(height / ROW) + 2);
    const [first, last] = [inView[0], inView.at(-1)];
    const ticks = inView.filter((tick) => !this.foldAt(tick));
    this.cursor = svgElement("rect", { width, height: ROW, fill: "#0072b2", "fill-opacity": 0.05, "pointer-events": "none", stroke: "#0072b2", "stroke-opacity": 0.5 });
    const messages = this.messages(first, ticks);
    fill(this.svg, { width: Math.floor(width), height }, []).replaceChildren(
      ...ticks.flatMap((tick) => this.row(tick, width)),
      ...this.lifelines(first, last),
      ...messages.arrows,
      ...ticks.flatMap((tick) => this.beliefs(tick)),
      ...messages.labels,
      ...inView.filter((tick) => this.foldAt(tick)).map((tick) => this.folded(tick, width)),
      this.cursor,
      svgElement("rect", { width, height: HEAD, fill: "#f3f5f7" }),
      words("tick", 6, 16, { style: "stroke: none" }),
      ...lanes.map((robot) => words(`robot ${robot}`, this.xs.get(robot) - 18, 16, { "font-weight": 600, style: "stroke: none" })),
    );
    this.point(this.tick);
  }

  row(tick, width) {
    const { trace } = this;
    const [y, failed] = [this.y(tick), trace.failure !== null && tick === trace.opensAt];
    const band = (colour, size) => svgElement("rect", { y: y - ROW / 2, width: size, height: ROW, fill: colour });
    const parts = trace.holdsMessages(tick) ? [] : [band("#f0f0f0", width)];
    if (failed) parts.push(band("#fbe3d3", width));
    if (trace.faultsAt(tick).length) parts.push(band(LOOK.fault, 3));
    parts.push(words(tick, GUTTER - 8, y + 4, { "text-anchor": "end", fill: failed ? LOOK.fault : "#586674" }));
    if (failed) parts.push(words(`${clip(trace.failure, 40)} fails`, width - 6, y + 4, { "text-anchor": "end", fill: "#b04600", "font-weight": 700, class: "failure" }));
    return parts;
  }

  folded(tick, width) {
    const [[from, to], y] = [this.foldAt(tick), this.y(tick)];
    const band = svgElement("rect", { y: y - ROW / 3, width, height: (2 * ROW) / 3, fill: "#e9edf1" });
    const label = words(`ticks ${from} to ${to}: click to show them`, 12, y + 4, { fill: "#586674", style: "stroke: none" });
    return svgElement("g", { class: "fold", cursor: "pointer" }, band, label);
  }

  lifelines(first, last) {
    const line = (x, from, to, stroke, width) =>
      svgElement("path", { d: `M${x} ${Math.max(this.y(from), 0)}V${Math.min(this.y(to), this.host.clientHeight)}`, stroke, "stroke-width": width });
    const parts = [...this.xs.values()].map((x) => line(x, 0, this.trace.last, "#586674", 1.5));
    for (const [robot, from, to, what] of this.trace.outages) {
      const x = this.xs.get(robot);
      if (x === undefined || to < first || from > last) continue;
      const y = Math.min(Math.max(this.y(from), HEAD + ROW / 2), this.y(to));
      if (what === "reboot") parts.push(svgElement("rect", { x: x - 6, y: this.y(from) - 6, width: 12, height: 12, fill: LOOK.fault }));
      else parts.push(line(x, from, to + 1, "#f3c9ad", 8));
      parts.push(words(what, x - 9, y + 4, { "text-anchor": "end", fill: "#b04600", "font-weight": 700 }));
    }
    for (const [tick, [robot]] of this.trace.story) {
      if (this.xs.has(robot)) parts.push(svgElement("circle", { cx: this.xs.get(robot), cy: this.y(tick), r: 4.5, fill: "#0072b2" }));
    }
    return parts;
  }

  messages(first, ticks) {
    const [arrows, bold, labels] = [[], [], []];
    const before = this.rows.slice(Math.max(this.rowOf[first] - LOOK_BACK, 0), this.rowOf[first]);
    for (const tick of [...before.filter((one) => !this.foldAt(one)), ...ticks]) {
      for (const message of this.trace.sentAt(tick)) {
        const [from, to] = [this.xs.get(message.sender), this.xs.get(message.receiver)];
        const plain = message.kind === "delivered" && !message.told;
        if (from === undefined || to === undefined || message.arrives < first || (plain && !this.ordinary)) continue;
        const drawn = arrow(message.kind, [from, this.y(tick)], [to, this.y(message.arrives)], message.told);
        drawn.append(svgElement("title", {}, `${message.sender} → ${message.receiver}, ${message.fate}: ${message.text}`));
        (message.told ? bold : arrows).push(drawn);
        if (!message.told) continue;
        const place = [from + 0.45 * (to - from), 0.55 * this.y(tick) + 0.45 * this.y(message.arrives) - 5];
        while (labels.some(({ at }) => Math.abs(at[0] - place[0]) < 120 && Math.abs(at[1] - place[1]) < 11)) place[1] += 12;
        const style = { "text-anchor": "middle", "font-weight": 700, fill: "#00507d", class: "payload" };
        labels.push(Object.assign(words(clip(message.text, Math.max(Math.abs(to - from) / 7, 18)), ...place, style), { at: place }));
      }
    }
    return { arrows: [...arrows, ...bold], labels };
  }

  /** What a robot published in its step at a tick shows from the next, and is written beside that step. */
  beliefs(tick) {
    return [...this.xs].flatMap(([robot, x]) => {
      const changed = this.trace.beliefsOf(robot, tick + 1).filter(({ since, text }) => since === tick + 1 && text !== null);
      changed.sort((a, b) => b.differs - a.differs);
      return changed.slice(0, 2).map(({ name, text, differs }, i) => {
        const style = { class: "belief", fill: differs ? "#b04600" : "#586674", "font-weight": differs ? 700 : 400 };
        return words(clip(`${name}=${text}`, this.spacing / 6.6 - 1), x + 8, this.y(tick) - 3 + 11 * i, style);
      });
    });
  }
}
