// The page: one cursor ties the story, the diagram, the arena and the tables together.

const MOST_ROWS = 200;
const FIELDS = 7; // of a message's row

/** The last of some items, in order of `tickOf`, that is not after `tick`. */
function latest(items, tick, tickOf = (item) => item[0]) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    [low, high] = tickOf(items[middle]) <= tick ? [middle + 1, high] : [low, middle];
  }
  return items[low - 1];
}

const within = (spans, tick) => spans.some(([first, last]) => first <= tick && tick <= last);

const trace = Object.assign(JSON.parse(byId("trace").textContent), {
  holdsMessages(tick) {
    return within(this.messageSpans, tick);
  },

  faultsAt(tick) {
    return this.faults.filter((fault) => isActive(fault, tick));
  },

  sentAt(tick) {
    const row = this.messages[tick] ?? [];
    return Array.from({ length: row.length / FIELDS }, (_, i) => {
      const [sender, receiver, code, ticks, text, fault, told] = row.slice(i * FIELDS, (i + 1) * FIELDS);
      const name = this.fates[code];
      const kind = ["delivered", "in_flight"].includes(name) ? (ticks > 1 ? "late" : "delivered") : name;
      const what = kind === "late" ? `${ticks - 1} late` : name === "in_flight" ? "in flight" : STROKES[kind].name;
      const fate = fault < 0 ? what : `${what} (fault ${fault})`;
      return { sender, receiver, kind, fate, arrives: tick + ticks, text: this.texts[text], told: told === 1 };
    });
  },

  beliefsOf(robot, tick) {
    if (!within(this.beliefs.spans, tick)) return [];
    const theirs = this.twin && within(this.twin.spans, tick) ? new Map(this.twin.robots[robot] ?? []) : null;
    return (this.beliefs.robots[robot] ?? []).map(([name, changes]) => {
      const [since, text] = latest(changes, tick) ?? [0, null];
      const twins = theirs ? (latest(theirs.get(name) ?? [], tick)?.[1] ?? null) : text;
      return { name, since, text, twins, differs: twins !== text };
    });
  },

  downAt(tick) {
    const down = this.outages.filter(([, first, last, what]) => what !== "reboot" && first <= tick && tick <= last);
    return Object.fromEntries(down.map(([robot, , , what]) => [robot, what]));
  },
});

let held = false;
const arena = new Arena(byId("arena"), trace.stage, trace.view);
const diagram = new Diagram(byId("diagram"), trace, (tick, clicked) => {
  if (clicked) held = !(held && tick === diagram.tick);
  if (clicked || (!held && tick !== diagram.tick)) showTick(tick);
});

function showTick(tick) {
  diagram.point(tick);
  const frame = latest(trace.frames, tick, (one) => one.tick) ?? trace.frames[0];
  const shown = frame.tick === tick ? "" : `arena at tick ${frame.tick}`;
  const events = trace.events.filter(([when]) => when === tick).map(([, text]) => text);
  const failing = frame.tick === tick && frame.failing.length ? [`not holding: ${frame.failing.join(", ")}`] : [];
  byId("clock").textContent = clockText(tick, trace.stage) + (held ? " · held" : "");
  byId("state").textContent = clip([...(events.length ? events : failing), shown].filter(Boolean).join(" · "), 160);
  for (const item of byId("story").children) item.classList.toggle("now", item.dataset.tick === String(tick));
  const sent = trace.sentAt(tick);
  const lost = sent.filter(({ kind }) => STROKES[kind].cut).map(({ sender, receiver }) => [sender, receiver]);
  const water = latest(trace.water, tick)?.[1] ?? { oil: [] };
  const past = trace.frames.filter((one) => one.tick <= tick && one.tick > tick - 40).map((one) => one.poses);
  const extra = { ...water, down: trace.downAt(tick), faults: trace.faultsAt(tick), lost: { radio: lost }, leaders: [], parents: [] };
  arena.show({ ...frame, ...extra }, past);
  showBeliefs(tick);
  showSent(tick, sent);
}

function tableRow(tag, cells) {
  return element("tr", {}, ...cells.map((cell) => (cell instanceof Node ? cell : element(tag, {}, cell))));
}

function showBeliefs(tick) {
  const down = trace.downAt(tick);
  const tables = diagram.lanes.map((robot) => new Map(trace.beliefsOf(robot, tick).map((belief) => [belief.name, belief])));
  const names = [...new Set(tables.flatMap((table) => [...table.keys()]))];
  const cell = (belief) => {
    if (!belief?.differs) return belief?.text ?? "";
    return element("td", { class: "differs" }, belief.text ?? "unset", element("small", {}, `twin: ${belief.twins ?? "unset"}`));
  };
  const rows = diagram.lanes.map((robot, lane) =>
    tableRow("td", [robot in down ? `${robot} (${down[robot]})` : String(robot), ...names.map((name) => cell(tables[lane].get(name)))]),
  );
  const none = within(trace.beliefs.spans, tick) ? "These robots publish none." : "Left out here, to keep the page small.";
  byId("beliefs").replaceChildren(...(names.length ? [tableRow("th", ["robot", ...names]), ...rows] : [tableRow("th", [none])]));
}

function showSent(tick, sent) {
  const groups = new Map();
  for (const { sender, receiver, fate, text } of sent) {
    if (!diagram.lanes.includes(sender) && !diagram.lanes.includes(receiver)) continue;
    const key = JSON.stringify([sender, fate, text]);
    groups.set(key, [...(groups.get(key) ?? []), receiver]);
  }
  const rows = [...groups].slice(0, MOST_ROWS).map(([key, receivers]) => {
    const [sender, fate, text] = JSON.parse(key);
    return tableRow("td", [`${sender} → ${listIds(receivers, 4)}`, element("td", { style: "white-space: nowrap" }, fate), text]);
  });
  const none = trace.holdsMessages(tick) ? "None to or from these robots." : "Left out here, to keep the page small.";
  byId("sent").replaceChildren(...(rows.length ? rows : [tableRow("th", [none])]));
}

function setLanes(lanes) {
  diagram.lanes = lanes.sort((a, b) => a - b);
  for (const [robot, button] of [...byId("robots").children].entries()) button.setAttribute("aria-pressed", lanes.includes(robot));
  diagram.draw();
  showTick(diagram.tick);
}

function toggleLane(robot) {
  setLanes(diagram.lanes.includes(robot) ? diagram.lanes.filter((other) => other !== robot) : [...diagram.lanes, robot]);
}

function goTo(tick, share) {
  diagram.unfold(tick);
  diagram.reveal(tick, share);
  showTick(tick);
}

function addLegend() {
  const entries = Object.entries(STROKES).map(([kind, { name }]) =>
    element("span", {}, svgElement("svg", {}, arrow(kind, [0, 6], [28, 6])), name),
  );
  const box = element("input", { type: "checkbox", checked: "" });
  box.onchange = () => {
    diagram.ordinary = box.checked;
    diagram.draw();
  };
  const told = element("span", {}, svgElement("svg", {}, arrow("delivered", [0, 6], [28, 6], true)), "in the story");
  const partial = trace.everyone ? [] : [element("span", { class: "note" }, `Only messages to or from ${listRobots(trace.lanes)} are kept.`)];
  byId("legend").append(told, element("label", {}, box, ...entries[0].childNodes), ...entries.slice(1), ...partial);
}

arena.layers.trees = false;
arena.overlay = (pen) => {
  const poses = diagram.lanes.map((robot) => arena.frame.poses[robot]);
  const radius = markRadius(pen, trace.stage) + 5;
  if (poses.length === trace.stage.robots && !trace.stage.oil.length) return;
  pen.stroke(pen.circles(poses, radius), "#0072b2", 1.5);
  if (!trace.stage.oil.length && trace.stage.robots <= MOST_LABELS) return;
  for (const [lane, [x, y]] of poses.map((pose) => pen.pixel(...pose)).entries()) {
    pen.label(String(diagram.lanes[lane]), x + (lane % 2 ? 1 : -1) * (radius + 7), y - radius, "#00507d");
  }
};
arena.onClick = ([x, y]) => {
  const distances = arena.frame.poses.map((pose) => Math.hypot(pose[0] - x, pose[1] - y));
  const nearest = Math.min(...distances);
  if (nearest * arena.pen.scale < 20) toggleLane(distances.indexOf(nearest));
};
byId("robots").append(
  ...Array.from({ length: trace.stage.robots }, (_, robot) => Object.assign(element("button", {}, robot), { onclick: () => toggleLane(robot) })),
);
for (const item of byId("story").querySelectorAll("[data-tick]")) item.onclick = () => goTo(Number(item.dataset.tick), 0.4);
byId("diagram").onkeydown = (event) => {
  const step = { ArrowUp: -1, ArrowDown: 1 }[event.key];
  if (!step) return;
  event.preventDefault();
  goTo(Math.min(Math.max(diagram.tick + step, 0), trace.last), 0.5);
};
addLegend();
setLanes([...trace.lanes]);
goTo(trace.opensAt, trace.failure === null ? 0.2 : 0.88);
