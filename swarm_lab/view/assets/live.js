// The live view: asks for a snapshot, draws it, and only then asks for the next.

const TRAIL_HULLS = 10; // its length at top speed
const TRAIL_POINTS = 40;
const LOST_TICKS = 4;
const CHART_MS = 400;
const RETRY_MS = 1000;
const GOING_AWAY = 1001;
const EVENT_WORDS = {
  fault_began: ({ fault }) => `began: ${fault}`,
  fault_ended: ({ fault }) => `ended: ${fault}`,
  contact: ({ robots }) => `${listRobots(robots)} touched`,
  grounding: ({ robots }) => `${listRobots(robots)} ran aground`,
  check_failed: ({ check, message }) => `check ${check} failed: ${message}`,
  left: ({ robot, reason }) => `robot ${robot} left: ${reason}`,
  joined: ({ robot }) => `robot ${robot} is back`,
  controller_error: ({ robot }) => `the controller of robot ${robot} raised`,
};

let view = null;

class View {
  constructor({ stage, view }) {
    Object.assign(this, { stage, identity: JSON.stringify(stage), past: [], lost: [], charted: -Infinity });
    byId("world").hidden = false;
    byId("name").textContent = stage.name;
    byId("setup").textContent = `${stage.robots} robots · strategy ${stage.strategy} · seed ${stage.seed}`;
    document.title = `${stage.name} · spillswarm`;
    this.arena = new Arena(byId("arena"), stage, view);
    this.choice = new BeliefChoice(stage, () => this.show(this.snapshot, true));
    this.key = new Key(byId("key"), this.arena, this.choice, Object.keys(LAYERS));
    this.timeline = new Timeline(byId("timeline"), stage, this.choice);
    this.controls = new Controls(this.arena, stage);
    this.arena.overlay = (pen) => {
      paintWatched(pen, this.frame);
      this.controls.paintAim(pen);
    };
    byId("area").parentNode.hidden = !stage.oil.length;
    this.area = new Chart(byId("area"));
    const hosts = stage.measures.map((_, i) => element("div", { id: `measure-${i}` }));
    const cards = hosts.map((host, i) => element("section", { class: "card" }, element("h2", {}, stage.measures[i]), host));
    byId("measures").replaceChildren(...cards);
    this.measures = hosts.map((host) => new Chart(host));
    this.traffic = new Chart(byId("traffic"));
  }

  show(snapshot, everything = false) {
    const { stage, tick, poses, verdict } = snapshot;
    this.snapshot = snapshot;
    this.choice.update(snapshot.beliefs);
    this.frame = { ...snapshot, ...this.choice.tint(tick), faults: snapshot.faults.filter((fault) => isActive(fault, tick)) };
    if (snapshot.view) this.arena.widen(snapshot.view);
    // Broadcasts are sparse, so a lost one stays for a few ticks, or it would hardly be seen.
    const recent = this.lost.filter(([when]) => when !== tick && tick - when < LOST_TICKS);
    this.lost = [...recent, [tick, snapshot.lost]];
    const lately = (how) => this.lost.flatMap(([, lost]) => lost[how] ?? []);
    this.frame.lost = { ...snapshot.lost, radio: lately("radio"), collided: lately("collided") };
    const trailTicks = (TRAIL_HULLS * stage.diameter) / stage.max_speed / stage.tick;
    if (tick - (this.past.at(-1)?.tick ?? -Infinity) >= trailTicks / TRAIL_POINTS) {
      this.past = [...this.past.filter((moment) => tick - moment.tick <= trailTicks), { tick, poses }];
    }
    this.arena.show(this.frame, [...this.past.map((moment) => moment.poses), poses]);
    inspect(this.frame);
    this.controls.show(snapshot);
    byId("clock").textContent = clockText(tick, stage);
    if (verdict) setStatus(verdict.line, false, verdict.word.toLowerCase());
    else if (snapshot.over) setStatus("Interrupted", false);
    else setStatus(snapshot.paused ? "Paused" : "Running", true, snapshot.paused ? "" : "running");
    if (everything || performance.now() - this.charted > CHART_MS) this.chart();
  }

  chart() {
    const { stage, tick, history, contacts, down, events, fired, shares } = this.frame;
    this.charted = performance.now();
    this.key.show(this.frame);
    this.timeline.show(fired, this.frame, tick);
    this.measures.forEach((chart, i) => chart.plot(measureCurves(history, i, stage)));
    this.area.plot(spillCurves(history, "areas", stage));
    this.traffic.plot(trafficCurves(history, stage));
    const figures = {
      ...(shares ? { "Oil removed": `${shares.removed.toFixed(1)}%` } : {}),
      ...(stage.open_water ? { Beached: `${shares.beached.toFixed(1)}%` } : {}),
      "Robots up": `${stage.robots - Object.keys(down).length} of ${stage.robots}`,
      Contacts: contacts,
    };
    const term = ([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value));
    byId("figures").replaceChildren(...Object.entries(figures).map(term));
    const lines = events
      .filter(({ event }) => event in EVENT_WORDS)
      .map((event) => `${figure(event.tick * stage.tick)} s · ${EVENT_WORDS[event.event](event)}`)
      .reverse();
    byId("events").replaceChildren(...(lines.length ? lines : ["None yet."]).map((line) => element("li", {}, line)));
  }
}

function setStatus(words, drivable, look = "") {
  if (byId("status").textContent !== words) Object.assign(byId("status"), { textContent: words, className: look });
  for (const group of document.querySelectorAll("fieldset")) group.disabled = !drivable;
}

function connect() {
  const socket = new WebSocket(new URL("snapshots", location.href.replace(/^http/, "ws")));
  // A hidden tab gets no animation frames, so it asks for nothing.
  const next = () => requestAnimationFrame(() => socket.readyState === WebSocket.OPEN && socket.send("next"));
  socket.onopen = next;
  socket.onmessage = ({ data }) => {
    next();
    const snapshot = JSON.parse(data);
    if (snapshot === null) return view && !view.frame.over && setStatus("The world is silent", true);
    const another = !view || view.identity !== JSON.stringify(snapshot.stage) || snapshot.tick < view.frame.tick;
    if (another) view = new View(snapshot);
    view.show(snapshot);
  };
  socket.onclose = ({ code }) => {
    view?.chart();
    if (view?.frame.over) return;
    if (code === GOING_AWAY) return setStatus("Ended", false);
    if (view) setStatus("Disconnected", false);
    setTimeout(connect, RETRY_MS);
  };
}

connect();
