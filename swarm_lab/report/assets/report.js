// The report's pictures: the replay, the plots and the timeline. The page has a place only for those that apply.

const run = JSON.parse(byId("run").textContent);
const { stage, frames } = run;
const TRAIL_FRAMES = 30;
const PLAY_SECONDS = Math.min(Math.max(frames.length / 15, 2), 20);
const MOST_ROWS = 100; // of the table of beliefs

const scrubber = byId("scrubber");
scrubber.max = frames.length - 1;
const choice = new BeliefChoice(stage, () => {
  timeline.drawRows();
  show(scrubber.valueAsNumber);
});
choice.update(run.beliefs);
const timeline = new Timeline(byId("timeline"), stage, choice, seekTime);
const arena = new Arena(byId("arena"), stage, run.view);
const key = new Key(byId("key"), arena, choice, ["trails", "links", "trees"]);

const curves = {
  area: () => spillCurves(run.history, "areas", stage),
  perimeter: () => spillCurves(run.history, "perimeters", stage),
  lyapunov: () => spillCurves(run.history, "lyapunov", stage),
  traffic: () => trafficCurves(run.history, stage),
};
stage.measures.forEach((_, i) => (curves[`measure-${i}`] = () => measureCurves(run.history, i, stage)));
const charts = Object.keys(curves).filter(byId).map((id) => new Chart(byId(id), seekTime).plot(curves[id]()));

function show(index) {
  const frame = { ...frames[index], ...choice.tint(frames[index].tick) };
  const faults = run.faults.filter((fault) => isActive(fault, frame.tick));
  const past = frames.slice(Math.max(0, index - TRAIL_FRAMES), index + 1);
  arena.show({ ...frame, faults }, past.map(({ poses }) => poses));
  key.show(frame);
  if (byId("held")) showBeliefs(frame);
  scrubber.value = index;
  byId("clock").textContent = clockText(frame.tick, stage);
  scrubber.setAttribute("aria-valuetext", byId("clock").textContent);
  timeline.point(frame.tick);
  for (const chart of charts) chart.point(frame.tick * stage.tick);
}

function showBeliefs({ tick, down }) {
  const columns = run.beliefs.map((belief) => valuesAt(belief, tick, stage.robots));
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, { title: cell }, cell)));
  const rows = Array.from({ length: Math.min(stage.robots, MOST_ROWS) }, (_, robot) => {
    const values = columns.map((column) => (column[robot] === null ? "–" : valueText(column[robot])));
    return row("td", [robot in down ? `${robot} (${down[robot]})` : robot, ...values]);
  });
  if (stage.robots > MOST_ROWS) rows.push(row("td", [`and ${stage.robots - MOST_ROWS} more`]));
  const head = element("thead", {}, row("th", ["Robot", ...run.beliefs.map(({ name }) => name)]));
  byId("held").replaceChildren(head, element("tbody", {}, ...rows));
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

byId("play").onclick = () => (playing ? stop() : play());
scrubber.oninput = () => {
  stop();
  show(scrubber.valueAsNumber);
};
timeline.show(run.faults, run, frames.at(-1).tick);
if (byId("trajectories")) {
  new Arena(byId("trajectories"), stage, run.view, paintTrajectories).show(frames.at(-1), frames.map(({ poses }) => poses));
}
// Open at the first failed check. With none and no oil, tick 0 would show nothing yet, so open at the end.
const failures = run.checks.filter(({ outcome }) => outcome === "failed").map(({ tick }) => tick);
const opening = failures.length ? Math.min(...failures) : stage.oil.length ? 0 : Infinity;
show(Math.max(frames.findIndex(({ tick }, i) => tick >= opening || i === frames.length - 1), 0));
