// The key under the arena: what the robots' colours mean, and a switch for each layer.

const LAYERS = { trails: "trails", links: "radio links", trees: "parents", lost: "lost messages" };

function keyEntry(name, paint, tag = "span") {
  const canvas = element("canvas");
  paint(new Pen(freshContext(canvas, 18, 18), 18, 18, 1));
  return element(tag, {}, canvas, name);
}

class Key {
  constructor(host, arena, choice, layers) {
    const { stage } = arena;
    const line = (colour, width) => (pen) => pen.stroke(pen.lines([[-7, 0, 7, 0]]), colour, width);
    const lost = (how) => (pen) => paintLost(pen, { poses: [[-9, 0], [19, 0]], lost: { [how]: [[0, 1]] } }, 0);
    const samples = {
      trails: line(LOOK.trail, 1.6),
      links: line(LOOK.link, 0.8),
      trees: (pen) => pen.stroke(pen.lines([[-8, 0, 8, 0], [-2, 3, 3, 0, -2, -3]]), LOOK.tree, 1.6),
      lost: lost("radio"),
    };
    const mark = (look) => keyEntry(look.name, (pen) => pen.mark(look, [0, 0, 0], 5));
    const ring = (name, colour, dash) => keyEntry(name, (pen) => pen.stroke(pen.circles([[0, 0]], 6.5), colour, 1.4, { dash }));
    const others = [mark(LOOK.down), ring("leader", LOOK.tree, []), ring("faulty", LOOK.fault, [2, 3])];
    if (stage.oil.length) others.push(keyEntry("skimmer", (pen) => [line(LOOK.oil, 3.6), line(LOOK.arm, 2)].forEach((paint) => paint(pen))));
    const patch = (name, colour) => keyEntry(name, (pen) => pen.fill(pen.circles([[0, 0]], 6), colour));
    if (stage.land.length) others.push(patch("land", LOOK.land));
    if (stage.open_water) others.push(patch("beached oil", LOOK.beached));
    if (stage.flow) {
      const sample = (pen) => pen.stroke(pen.lines(arrow([0, 0], [14, 0], 4)), LOOK.current, 1.4);
      others.push(keyEntry(`current, up to ${figure(stage.flow.top_speed, 2)} m/s`, sample));
    }
    if (stage.shared_channel && layers.includes("lost")) others.push(keyEntry("collided", lost("collided")));
    const switches = layers.map((layer) => {
      const box = element("input", { type: "checkbox", checked: "", name: layer });
      box.onchange = () => {
        arena.layers[layer] = box.checked;
        arena.draw();
      };
      const label = keyEntry(LAYERS[layer], samples[layer], "label");
      label.prepend(box);
      return label;
    });
    this.choice = choice;
    this.lights = [...LOOK.states.slice(1), LOOK.states[0]].map(mark);
    this.menu = element("label", {}, "Colour by", choice.colourMenu);
    this.colours = element("div", { class: "colours" });
    host.classList.add("key");
    host.replaceChildren(this.menu, this.colours, ...others, ...switches);
  }

  show({ held }) {
    this.menu.hidden = !this.choice.chosen;
    this.colours.replaceChildren(...(held ? this.choice.palette.key(held) : this.lights));
  }
}
