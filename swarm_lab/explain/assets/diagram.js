// A Lamport diagram: a line down the page for each robot, and an arrow for each message. Only the ticks in view are drawn.

const ROW = 30;
const HEAD = 24;
const GUTTER = 46;
const MARGIN = 50; // left of the first robot, for its outages
const NARROWEST = 96;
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

class Diagram {
  /** `trace` answers the questions about a tick. `onPoint` gets a tick, and whether it was clicked. */
  constructor(host, trace, onPoint) {
    Object.assign(this, { host, trace, lanes: [], tick: 0, ordinary: true });
    this.svg = svgElement("svg");
    this.sheet = element("div", {}, this.svg);
    this.sheet.style.height = `${HEAD + (trace.last + 2) * ROW}px`;
    host.replaceChildren(this.sheet);
    const pointed = (event) => {
      const y = event.clientY - this.svg.getBoundingClientRect().top + host.scrollTop;
      return Math.min(Math.max(Math.round((y - HEAD) / ROW - 0.5), 0), trace.last);
    };
    this.svg.onpointermove = (event) => onPoint(pointed(event), false);
    this.svg.onclick = (event) => onPoint(pointed(event), true);
    host.onscroll = () => this.draw();
    new ResizeObserver(() => this.draw()).observe(host);
  }

  y(tick) {
    return HEAD + (tick + 0.5) * ROW - this.host.scrollTop;
  }

  point(tick) {
    this.tick = tick;
    this.cursor?.setAttribute("y", this.y(tick) - ROW / 2);
  }

  /** Scrolls until the tick is this share of the way down. */
  reveal(tick, share) {
    this.host.scrollTop += this.y(tick) - share * this.host.clientHeight;
    this.draw();
  }

  draw() {
    const { host, trace, lanes } = this;
    const height = Math.min(host.clientHeight, this.sheet.offsetHeight);
    this.spacing = Math.max((host.clientWidth - GUTTER - MARGIN) / Math.max(lanes.length, 1), NARROWEST);
    const width = GUTTER + MARGIN + this.spacing * lanes.length;
    this.xs = new Map(lanes.map((robot, lane) => [robot, GUTTER + MARGIN + lane * this.spacing]));
    const first = Math.max(Math.floor(host.scrollTop / ROW) - 1, 0);
    const last = Math.min(first + Math.ceil(height / ROW) + 1, trace.last);
    const ticks = Array.from({ length: Math.max(last - first + 1, 0) }, (_, i) => first + i);
    this.cursor = svgElement("rect", { width, height: ROW, fill: "#0072b2", "fill-opacity": 0.05, stroke: "#0072b2", "stroke-opacity": 0.5 });
    const messages = this.messages(first, last);
    fill(this.svg, { width: Math.floor(width), height }, []).replaceChildren(
      ...ticks.flatMap((tick) => this.row(tick, width)),
      this.cursor,
      ...this.lifelines(first, last),
      ...messages.arrows,
      ...ticks.flatMap((tick) => this.beliefs(tick)),
      ...messages.labels,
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

  lifelines(first, last) {
    const line = (x, from, to, stroke, width) =>
      svgElement("path", { d: `M${x} ${this.y(Math.max(from, first - 1))}V${this.y(Math.min(to, last + 1))}`, stroke, "stroke-width": width });
    const parts = [...this.xs.values()].map((x) => line(x, 0, this.trace.last, "#586674", 1.5));
    for (const [robot, from, to, what] of this.trace.outages) {
      const x = this.xs.get(robot);
      if (x === undefined || to < first || from > last) continue;
      const y = this.y(Math.max(from, first + 1 > to ? from : first + 1));
      if (what === "reboot") parts.push(svgElement("rect", { x: x - 6, y: this.y(from) - 6, width: 12, height: 12, fill: LOOK.fault }));
      else parts.push(line(x, from, to + 1, "#f3c9ad", 8));
      parts.push(words(what, x - 9, what === "reboot" ? this.y(from) + 4 : y + 4, { "text-anchor": "end", fill: "#b04600", "font-weight": 700 }));
    }
    for (const [tick, [robot]] of this.trace.story) {
      if (this.xs.has(robot)) parts.push(svgElement("circle", { cx: this.xs.get(robot), cy: this.y(tick), r: 4.5, fill: "#0072b2" }));
    }
    return parts;
  }

  messages(first, last) {
    const [arrows, bold, labels] = [[], [], []];
    for (let tick = Math.max(first - LOOK_BACK, 0); tick <= last; tick++) {
      for (const message of this.trace.sentAt(tick)) {
        const [from, to] = [this.xs.get(message.sender), this.xs.get(message.receiver)];
        const plain = message.kind === "delivered" && !message.told;
        if (from === undefined || to === undefined || message.arrives < first || (plain && !this.ordinary)) continue;
        const drawn = arrow(message.kind, [from, this.y(tick)], [to, this.y(message.arrives)], message.told);
        drawn.append(svgElement("title", {}, `${message.sender} → ${message.receiver}, ${message.fate}: ${message.text}`));
        (message.told ? bold : arrows).push(drawn);
        if (!message.told) continue;
        const place = [from + 0.45 * (to - from), this.y(tick + 0.45 * (message.arrives - tick)) - 5];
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
