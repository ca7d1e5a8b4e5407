// The arena as a widget: a canvas that zooms and pans.

const MOST_ZOOM = 256;

class Arena {
  /** It shows the box `view`, or the whole arena, until the user zooms. `onClick` gets a place in metres. */
  constructor(host, stage, view = null, paint = paintWorld) {
    Object.assign(this, { host, stage, view, paint, zoom: 1, centre: [0, 0], onClick: () => {}, overlay: () => {} });
    this.layers = { trails: true, links: true, trees: true, lost: true, names: true };
    this.canvas = element("canvas", { role: "img", "aria-label": "The arena, with its spills and robots" });
    const button = (sign, name, factor) =>
      Object.assign(element("button", { "aria-label": name, title: name }, sign), { onclick: () => this.zoomBy(factor) });
    host.classList.add("arena");
    host.style.aspectRatio = view ? 1.6 : stage.arena[0] / stage.arena[1];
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
    const whole = Math.min((width - 2) / across, (height - 2) / up);
    if (this.view) {
      const [left, bottom, right, top] = this.view;
      this.zoom = Math.max(Math.min(width / (right - left), height / (top - bottom)) / whole, 1);
      this.centre = [(left + right) / 2, (bottom + top) / 2];
    }
    const scale = this.zoom * whole;
    const slack = [across - width / scale, up - height / scale].map((metres) => Math.max(metres / 2, 0));
    this.centre = this.centre.map((value, axis) => Math.min(Math.max(value, -slack[axis]), slack[axis]));
    this.pen = new Pen(freshContext(this.canvas), width, height, scale, this.centre);
    this.paint(this.pen, this.stage, this.frame, this.past, this.layers);
    this.overlay(this.pen);
    paintScale(this.pen, this.stage);
    paintWind(this.pen, this.stage);
    const [right, bottom] = this.pen.pixel(across / 2, -up / 2);
    Object.assign(this.buttons.style, { left: `${Math.min(right, width)}px`, top: `${Math.min(bottom, height)}px` });
  }

  /** Keep this box in sight too. */
  widen(box) {
    this.view &&= this.view.map((side, i) => (i < 2 ? Math.min : Math.max)(side, box[i]));
  }

  placeOf({ offsetX, offsetY }) {
    const { width, height, scale } = this.pen;
    return [this.centre[0] + (offsetX - width / 2) / scale, this.centre[1] - (offsetY - height / 2) / scale];
  }

  zoomBy(factor, about = this.centre) {
    const zoom = Math.min(Math.max(this.zoom * factor, 1), Math.max(MOST_ZOOM, this.zoom));
    this.centre = this.centre.map((value, axis) => about[axis] + ((value - about[axis]) * this.zoom) / zoom);
    Object.assign(this, { zoom, view: null });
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
      if (dragged >= 6) this.view = null;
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
}
