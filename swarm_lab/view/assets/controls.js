// The live view's buttons. Each sends a request, and shows only what the next snapshot confirms.

const PACES = [0.25, 0.5, 1, 2, 5, 10, 20, 50];
const PICK_PIXELS = 22;
const SETTLE_MS = 700; // for a slider that was let go, before it follows the world again

let problemTimer = null;

async function ask(request) {
  try {
    const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(request) };
    const reply = await (await fetch("control", options)).json();
    if (reply.error) throw new Error(reply.error);
    return reply;
  } catch (error) {
    Object.assign(byId("problem"), { textContent: error.message, hidden: false });
    clearTimeout(problemTimer);
    problemTimer = setTimeout(() => (byId("problem").hidden = true), 6000);
    return null;
  }
}

/** A slider that stands for the whole team's loss or delay on the chosen link. */
class Dial {
  constructor(kind, key, unit, words) {
    Object.assign(this, { kind, key, unit, words, slider: byId(kind), heldUntil: 0, queue: Promise.resolve() });
    this.injected = {}; // link: our last fault's number, which the snapshots may not list yet
    this.slider.oninput = () => {
      this.heldUntil = Infinity;
      this.label(this.slider.valueAsNumber * unit);
    };
    this.slider.onpointerup = this.slider.onblur = () => this.release();
    this.slider.onchange = () => {
      const [value, link] = [Number((this.slider.valueAsNumber * unit).toPrecision(6)), byId("link").value];
      this.queue = this.queue.then(() => this.set(value, link));
      this.release();
    };
  }

  release() {
    this.heldUntil = performance.now() + SETTLE_MS;
  }

  /** A request takes effect at the next tick, so that is the one to ask about. */
  standing(link) {
    const mine = (fault) => fault.kind === this.kind && fault.robots === null && fault.link === link;
    return this.frame.faults.filter((fault) => mine(fault) && isActive(fault, this.frame.tick + 1));
  }

  async set(value, link) {
    const numbers = new Set([...this.standing(link).map(({ number }) => number), this.injected[link]]);
    numbers.delete(undefined);
    for (const number of numbers) await ask({ op: "lift", number });
    const reply = value ? await ask({ op: "inject", fault: { kind: this.kind, link, [this.key]: value } }) : null;
    this.injected[link] = reply?.number;
  }

  show(frame) {
    this.frame = frame;
    if (performance.now() < this.heldUntil) return;
    const value = this.standing(byId("link").value).at(-1)?.[this.key] ?? 0;
    this.slider.value = value / this.unit;
    this.label(value);
  }

  label(value) {
    byId(`${this.kind}-value`).textContent = this.words(value);
  }
}

class Controls {
  constructor(arena, stage) {
    Object.assign(this, { arena, stage, aim: null, listed: null });
    this.dials = [
      new Dial("loss", "rate", 1, (rate) => `${figure(100 * rate)}%`),
      new Dial("delay", "seconds", stage.tick, (seconds) => `${figure(seconds)} s`),
    ];
    const option = (value, words) => element("option", { value }, words);
    byId("pace").replaceChildren(...PACES.map((pace) => option(pace, `${pace}×`)), option("", "flat out"));
    byId("robot").replaceChildren(option("", "none"), ...Array.from({ length: stage.robots }, (_, i) => option(i, i)));
    const chosen = ({ target }) => (target.value === "" ? null : Number(target.value));
    byId("pace").onchange = (event) => ask({ op: "speed", speed: chosen(event) });
    byId("robot").onchange = (event) => ask({ op: "watch", robot: chosen(event) });
    byId("pause").onclick = () => ask({ op: this.frame.paused ? "resume" : "pause" });
    for (const kind of ["crash", "restart"]) {
      byId(kind).onclick = () => ask({ op: "inject", fault: { kind, robots: [this.frame.watched.robot] } });
    }
    byId("jam").onclick = () => this.setAiming(!this.aiming);
    byId("radius").oninput = () => (byId("radius-value").textContent = `r ${lengthText(this.jamRadius())}`);
    byId("radius").oninput();
    document.onkeydown = ({ key }) => key === "Escape" && this.setAiming(false);
    arena.onClick = (place) => (this.aiming ? this.jam(place) : this.pick(place));
    arena.canvas.onmousemove = arena.canvas.onmouseleave = (event) => {
      this.aim = this.aiming && event.type === "mousemove" ? arena.placeOf(event) : null;
    };
    this.setAiming(false);
  }

  show(frame) {
    const before = this.frame;
    this.frame = frame;
    byId("pause").textContent = frame.paused ? "Resume" : "Pause";
    // Setting a menu while it is open would undo the choice being made.
    if (!before || frame.speed !== before.speed) {
      if (frame.speed && ![...byId("pace").options].some(({ value }) => Number(value) === frame.speed)) {
        byId("pace").prepend(element("option", { value: frame.speed }, `${figure(frame.speed)}×`));
      }
      byId("pace").value = frame.speed ?? "";
    }
    if (frame.watched?.robot !== before?.watched?.robot) byId("robot").value = frame.watched?.robot ?? "";
    for (const dial of this.dials) dial.show(frame);
    this.listFaults(frame);
  }

  /** The rows are kept while they are true, or a click could fall between two of them. */
  listFaults(frame) {
    const rows = frame.faults.map((fault) => {
      const starts = fault.began > frame.tick + 1 ? `from ${figure(fault.began * this.stage.tick)} s` : "next tick";
      const ending = fault.ended === frame.tick + 1 ? "ending" : "";
      return { fault, when: fault.began > frame.tick ? starts : ending };
    });
    if (this.listed === JSON.stringify(rows)) return;
    this.listed = JSON.stringify(rows);
    byId("no-faults").hidden = rows.length > 0;
    byId("faults").replaceChildren(
      ...rows.map(({ fault, when }) => {
        const lift = element("button", {}, "Lift");
        lift.onclick = () => ask({ op: "lift", number: fault.number });
        const words = element("span", { title: listRobots(fault.robots, 200) }, fault.text + (when && ` (${when})`));
        return element("li", { class: when ? "coming" : "" }, words, lift);
      }),
    );
  }

  pick([x, y]) {
    const gaps = this.frame.poses.map(([u, v]) => Math.hypot(u - x, v - y));
    const least = Math.min(...gaps);
    const near = least <= Math.max(PICK_PIXELS / this.arena.pen.scale, this.stage.diameter);
    ask({ op: "watch", robot: near ? gaps.indexOf(least) : null });
  }

  jamRadius() {
    return Number((byId("radius").valueAsNumber * Math.max(...this.stage.arena)).toPrecision(2));
  }

  setAiming(aiming) {
    Object.assign(this, { aiming, aim: null });
    byId("jam").setAttribute("aria-pressed", aiming);
    byId("jam").textContent = aiming ? "Click the map" : "Jam a region";
    this.arena.host.classList.toggle("aiming", aiming);
    if (aiming) this.arena.host.scrollIntoView({ block: "nearest" });
  }

  jam(place) {
    const center = place.map((value) => Number(value.toPrecision(3)));
    ask({ op: "inject", fault: { kind: "jam", link: byId("link").value, center, radius: this.jamRadius() } });
    this.setAiming(false);
  }

  paintAim(pen) {
    if (this.aim) pen.stroke(pen.circles([this.aim], this.jamRadius() * pen.scale), LOOK.fault, 1.5, { dash: [2, 4] });
  }
}
