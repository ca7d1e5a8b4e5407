// The arena as a widget: a canvas that zooms and pans, and the key to what it shows.

const MOST_ZOOM = 256;
const LAYERS = { trails: "trails", links: "radio links", trees: "rendezvous trees", lost: "dropped messages" };

class Arena {
  /** `onClick` gets a place in metres; `overlay` paints on top. */
  constructor(host, stage, paint = paintWorld) {
    Object.assign(this, { host, stage, paint, zoom: 1, centre: [0, 0], onClick: () => {}, overlay: () => {} });
    this.layers = { trails: true, links: true, trees: true, lost: true, names: true };
    this.canvas = element("canvas", { role: "img", "aria-label": "The arena, with its spills and robots" });
    const button = (sign, name, factor) =>
      Object.assign(element("button", { "aria-label": name, title: name }, sign), { onclick: () => this.zoomBy(factor) });
    host.classList.add("arena");
    host.style.aspectRatio = stage.arena[0] / stage.arena[1];
    this.buttons = element("div", { class: "zoom" }, button("−", "Zoom out", 0.5), button("+", "Zoom in", 2));
    host.replaceChildren(this.canvas, this.buttons);
    this.listen();
    new ResizeObserver(() => this.draw()).observe(this.canvas);
  }

  show(frame, past) {
    Object.assign(this, { frame, past });
    this.draw();
  }

  draw() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    if (!this.frame || !width) return;
    const [across, up] = this.stage.arena;
    const scale = this.zoom * Math.min((width - 2) / across, (height - 2) / up);
    const slack = [across - width / scale, up - height / scale].map((metres) => Math.max(metres / 2, 0));
    this.centre = this.centre.map((value, axis) => Math.min(Math.max(value, -slack[axis]), slack[axis]));
    this.pen = new Pen(freshContext(this.canvas), width, height, scale, this.centre);
    this.paint(this.pen, this.stage, this.frame, this.past, this.layers);
    this.overlay(this.pen);
    paintScale(this.pen, this.stage);
    const [right, bottom] = this.pen.pixel(across / 2, -up / 2);
    Object.assign(this.buttons.style, { left: `${Math.min(right, width)}px`, top: `${Math.min(bottom, height)}px` });
  }

  placeOf({ offsetX, offsetY }) {
    const { width, height, scale } = this.pen;
    return [this.centre[0] + (offsetX - width / 2) / scale, this.centre[1] - (offsetY - height / 2) / scale];
  }

  zoomBy(factor, about = this.centre) {
    const zoom = Math.min(Math.max(this.zoom * factor, 1), MOST_ZOOM);
    this.centre = this.centre.map((value, axis) => about[axis] + ((value - about[axis]) * this.zoom) / zoom);
    this.zoom = zoom;
    this.host.classList.toggle("zoomed", zoom > 1);
    this.draw();
  }

  listen() {
    let last = null;
    let dragged = 0;
    this.canvas.onpointerdown = (event) => {
      [last, dragged] = [event, 0];
      this.canvas.setPointerCapture(event.pointerId);
    };
    this.canvas.onpointermove = (event) => {
      if (!last) return;
      const [dx, dy] = [event.clientX - last.clientX, event.clientY - last.clientY];
      [last, dragged] = [event, dragged + Math.hypot(dx, dy)];
      this.centre = [this.centre[0] - dx / this.pen.scale, this.centre[1] + dy / this.pen.scale];
      this.draw();
    };
    this.canvas.onpointerup = this.canvas.onpointercancel = () => (last = null);
    this.canvas.onclick = (event) => dragged < 6 && this.onClick(this.placeOf(event));
    const wheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return; // a plain wheel scrolls the page; a pinch comes with ctrlKey
      event.preventDefault();
      this.zoomBy(Math.exp(-Math.max(Math.min(event.deltaY, 40), -40) / 100), this.placeOf(event));
    };
    this.canvas.addEventListener("wheel", wheel, { passive: false });
  }

  /** The key, with a switch for each of `layers`. */
  addKey(host, layers) {
    const swatch = (paint) => {
      const canvas = element("canvas");
      paint(new Pen(freshContext(canvas, 18, 18), 18, 18, 1));
      return canvas;
    };
    const line = (colour, width, options) => (pen) => pen.stroke(pen.lines([[-7, 0, 7, 0]]), colour, width, options);
    const samples = {
      trails: line(LOOK.trail, 1.6),
      links: line(LOOK.link, 0.8),
      trees: (pen) => pen.stroke(pen.lines([[-8, 0, 8, 0], [-2, 3, 3, 0, -2, -3]]), LOOK.tree, 1.6),
      lost: (pen) => paintLost(pen, { poses: [[-9, 0], [19, 0]], lost: { radio: [[0, 1]] } }, 0),
    };
    const entry = (name, paint) => element("span", {}, swatch(paint), name);
    const marks = [...LOOK.states.slice(1), LOOK.states[0], LOOK.down].map((look) =>
      entry(look.name, (pen) => pen.mark(look, [0, 0, 0], 5)),
    );
    const arm = entry("skimmer", (pen) => [line(LOOK.oil, 3.6), line(LOOK.arm, 2)].forEach((paint) => paint(pen)));
    const ring = (name, colour, dash) => entry(name, (pen) => pen.stroke(pen.circles([[0, 0]], 6.5), colour, 1.4, { dash }));
    const switches = layers.map((layer) => {
      const box = element("input", { type: "checkbox", checked: "", name: layer });
      box.onchange = () => {
        this.layers[layer] = box.checked;
        this.draw();
      };
      return element("label", {}, box, swatch(samples[layer]), LAYERS[layer]);
    });
    host.classList.add("key");
    host.replaceChildren(...marks, arm, ring("leader", LOOK.tree, []), ring("faulty", LOOK.fault, [2, 3]), ...switches);
  }
}
