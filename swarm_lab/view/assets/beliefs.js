// Beliefs: which one is chosen, the colour of each value, and what the robots hold at a tick.

const MOST_NAMED_VALUES = 50; // whole numbers; more of them, or any fraction, are shown on a colour scale
const MOST_KEYED_VALUES = 12;

function valueText(value) {
  if (value === null || value === undefined) return "none";
  return typeof value === "number" ? String(value) : value === "" ? '""' : `${value}`;
}

/** For each robot, its value of a belief at a tick, or null. */
function valuesAt({ changes }, tick, robots) {
  const values = Array(robots).fill(null);
  for (const [when, robot, value] of changes) {
    if (when > tick) break;
    values[robot] = value;
  }
  return values;
}

function blend(colours, share) {
  const place = share * (colours.length - 1);
  const first = Math.min(Math.floor(place), colours.length - 2);
  const [from, to] = colours.slice(first).map((hex) => hex.match(/\w\w/g).map((part) => parseInt(part, 16)));
  return `rgb(${from.map((part, i) => Math.round(part + (to[i] - part) * (place - first)))})`;
}

/** A value keeps its colour as the run goes on. */
class Palette {
  constructor() {
    this.known = new Map();
  }

  fit({ changes }) {
    const values = new Set(changes.map(([, , value]) => value));
    const numbers = [...values].filter((value) => typeof value === "number");
    const scaled = numbers.length > MOST_NAMED_VALUES || (numbers.length > 2 && !numbers.every(Number.isInteger));
    this.range = scaled && [numbers.reduce((a, b) => Math.min(a, b)), numbers.reduce((a, b) => Math.max(a, b))];
    this.named = [...values].filter((value) => value !== null && !(scaled && typeof value === "number"));
    if (this.known.size > 2 * values.size + 100) this.known.clear();
    for (const value of this.named) if (!this.known.has(value)) this.known.set(value, this.known.size);
    return this;
  }

  colour(value) {
    if (value === null) return LOOK.no_value;
    if (this.range && typeof value === "number") {
      return blend(LOOK.scale, (value - this.range[0]) / (this.range[1] - this.range[0]));
    }
    const rank = this.known.get(value);
    return LOOK.values[rank] ?? `hsl(${(137.5 * rank) % 360} 55% ${rank % 2 ? 72 : 58}%)`;
  }

  /** The entries of a key. With many values, it names only those in `held`. */
  key(held) {
    const entry = (paint, ...words) => {
      const swatch = element("i", { class: "swatch" });
      swatch.style.background = paint;
      return element("span", {}, swatch, ...words);
    };
    const listed = this.named.length > MOST_KEYED_VALUES ? this.named.filter((value) => held.includes(value)) : this.named;
    const order = (a, b) => valueText(a).localeCompare(valueText(b), "en", { numeric: true });
    const entries = listed.toSorted(order).slice(0, MOST_KEYED_VALUES).map((value) => entry(this.colour(value), valueText(value)));
    if (listed.length > entries.length) entries.push(element("span", {}, `and ${listed.length - entries.length} more`));
    if (this.range) {
      entries.unshift(entry(`linear-gradient(to right, ${LOOK.scale})`, this.range.map((end) => figure(end)).join(" to ")));
      entries[0].firstChild.classList.add("wide");
    }
    return [...entries, entry(LOOK.no_value, "none")];
  }
}

/** The belief that the timeline follows, and whether it colours the robots too. Each has a menu. */
class BeliefChoice {
  constructor(stage, onChange) {
    Object.assign(this, { stage, colours: !stage.oil.length, name: null, beliefs: [], palettes: new Map() });
    this.colourMenu = element("select", { id: "colour-by" });
    this.laneMenu = element("select", { id: "lane-belief" });
    this.colourMenu.onchange = this.laneMenu.onchange = ({ target: { value } }) => {
      this.colours = value !== "";
      this.name = this.beliefs[value]?.name ?? this.name;
      this.update(this.beliefs);
      onChange();
    };
  }

  update(beliefs) {
    const names = (list) => JSON.stringify(list.map(({ name }) => name));
    const renamed = names(beliefs) !== names(this.beliefs);
    this.beliefs = beliefs;
    this.chosen = beliefs.find(({ name }) => name === this.name) ?? mostTelling(beliefs);
    if (!this.chosen) return;
    const { name } = this.chosen;
    if (!this.palettes.has(name)) this.palettes.set(name, new Palette());
    this.palette = this.palettes.get(name).fit(this.chosen);
    if (renamed) {
      const options = () => beliefs.map((belief, i) => element("option", { value: i }, belief.name));
      this.colourMenu.replaceChildren(element("option", { value: "" }, "their light"), ...options());
      this.laneMenu.replaceChildren(...options());
    }
    // Setting a menu while it is open would undo the choice being made.
    const index = String(beliefs.indexOf(this.chosen));
    if (this.laneMenu.value !== index) this.laneMenu.value = index;
    if (this.colourMenu.value !== (this.colours ? index : "")) this.colourMenu.value = this.colours ? index : "";
  }

  /** What a frame needs to show the robots by their belief. */
  tint(tick) {
    if (!this.chosen || !this.colours) return {};
    const held = valuesAt(this.chosen, tick, this.stage.robots);
    return { belief: this.chosen.name, held, tints: held.map((value) => this.palette.colour(value)) };
  }
}

/** Until the user chooses: a belief that takes a few values and no fraction, and the leader before any other. */
function mostTelling(beliefs) {
  const few = ({ changes }) => {
    const values = [...new Set(changes.map(([, , value]) => value))].filter((value) => value !== null);
    return values.length > 1 && values.length <= MOST_KEYED_VALUES && !values.some((value) => value % 1);
  };
  const leaderFirst = beliefs.toSorted((a, b) => (b.name === "leader") - (a.name === "leader"));
  return leaderFirst.find(few) ?? leaderFirst[0];
}
