// The report's pictures: the replay, the plots and the fault timeline.

const film = JSON.parse(byId("film").textContent);
const { stage, frames } = film;
const lastTick = Math.max(frames.at(-1).tick, 1);
const TRAIL_FRAMES = 30;
const PLAY_SECONDS = Math.min(Math.max(frames.length / 15, 2), 20);
const MARKS = { contact: "Contacts", left: "Robots lost", joined: "Robots back", controller_error: "Controller errors" };

const arena = new Arena(byId("arena"), stage);
arena.addKey(byId("key"), ["trails", "links", "trees"]);
const scrubber = byId("scrubber");
scrubber.max = frames.length - 1;

const charts = [
  ...Object.entries({ area: "areas", perimeter: "perimeters", lyapunov: "lyapunov" }).map(([id, key]) =>
    new Chart(byId(id), seekTime).plot(spillCurves(film.history, key, stage)),
  ),
  new Chart(byId("traffic"), seekTime).plot(trafficCurves(film.history, stage)),
];

function show(index) {
  const frame = frames[index];
  const faults = film.faults.filter((fault) => isActive(fault, frame.tick));
  const past = frames.slice(Math.max(0, index - TRAIL_FRAMES), index + 1);
  arena.show({ ...frame, faults }, past.map(({ poses }) => poses));
  scrubber.value = index;
  byId("clock").textContent = clockText(frame.tick, stage);
  scrubber.setAttribute("aria-valuetext", byId("clock").textContent);
  byId("timeline").style.setProperty("--now", share(frame.tick));
  for (const chart of charts) chart.point(frame.tick * stage.tick);
}

function seekTime(seconds) {
  const gaps = frames.map(({ tick }) => Math.abs(tick * stage.tick - seconds));
  stop();
  show(gaps.indexOf(Math.min(...gaps)));
}

let playing = null;

function stop() {
  cancelAnimationFrame(playing);
  playing = null;
  byId("play").textContent = "Play";
}

function play() {
  const from = scrubber.valueAsNumber === frames.length - 1 ? 0 : scrubber.valueAsNumber;
  const began = performance.now();
  byId("play").textContent = "Pause";
  const advance = () => {
    const played = (performance.now() - began) / 1000 / PLAY_SECONDS;
    const index = Math.min(from + Math.floor(played * frames.length), frames.length - 1);
    if (index !== scrubber.valueAsNumber) show(index);
    if (index === frames.length - 1) stop();
    else playing = requestAnimationFrame(advance);
  };
  advance();
}

function share(tick) {
  return `${(100 * tick) / lastTick}%`;
}

function lane(label, detail, bars) {
  const track = element("div", { class: "track" });
  for (const { from, to, title } of bars) {
    const bar = element("i", { title, class: to === undefined ? "mark" : "" });
    Object.assign(bar.style, { left: share(from), width: share((to ?? from) - from) });
    track.append(bar);
  }
  track.onclick = (event) => {
    const box = track.getBoundingClientRect();
    seekTime(((event.clientX - box.left) / box.width) * lastTick * stage.tick);
  };
  return element("div", { class: "lane" }, element("span", {}, label, " ", element("small", {}, detail)), track);
}

function drawTimeline() {
  const lanes = film.faults.map((fault) => {
    const to = fault.ended ?? lastTick;
    const when = `${figure(fault.began * stage.tick)} to ${figure(to * stage.tick)} s`;
    const title = `ticks ${fault.began} to ${to}, ${listRobots(fault.robots, 200)}`;
    return lane(fault.text, `${when} · ${listRobots(fault.robots)}`, [{ from: fault.began, to, title }]);
  });
  for (const [name, marks] of Object.entries(film.marks)) {
    const bars = marks.map(({ tick, robots }) => ({ from: tick, title: `tick ${tick}, ${listRobots(robots)}` }));
    const robots = [...new Set(marks.flatMap((mark) => mark.robots))].sort((a, b) => a - b);
    lanes.push(lane(MARKS[name], `${film.counts[name]} · ${listRobots(robots)}`, bars));
  }
  const note = (text) => element("p", { class: "note" }, text);
  if (!lanes.length) return byId("timeline").append(note("No fault fired, and no robot dropped out."));
  const ruler = element("div", { class: "ruler" });
  for (const seconds of roundSteps(lastTick * stage.tick, 6).filter((step) => step <= lastTick * stage.tick * 0.98)) {
    ruler.append(element("span", {}, `${figure(seconds)} s`));
    ruler.lastChild.style.left = share(seconds / stage.tick);
  }
  byId("timeline").append(...lanes, element("div", { class: "lane" }, element("span"), ruler));
  const more = (film.counts.fault_began ?? 0) - film.faults.length;
  if (more) byId("timeline").append(note(`${more} later faults are listed in summary.json.`));
}

byId("play").onclick = () => (playing ? stop() : play());
scrubber.oninput = () => {
  stop();
  show(scrubber.valueAsNumber);
};
drawTimeline();
new Arena(byId("trajectories"), stage, paintTrajectories).show(frames.at(-1), frames.map(({ poses }) => poses));
show(0);
