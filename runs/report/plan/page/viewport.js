// The part of a drawing that is on the screen. A subclass draws it, in `draw()`.

const MARGIN = 44; // pixels round the fitted network, which leave room for its names

class Viewport {
  zoom = 1;
  hovered = null;

  constructor(svg, size) {
    Object.assign(this, { svg, size, centre: size.map((side) => side / 2) });
    this.measure();
    // On paper the frame takes its height from the picture, and not the other way round.
    new ResizeObserver(() => matchMedia("print").matches || this.resize()).observe(svg.parentNode);
  }

  /** Lay the picture out for a size in pixels, by default that of its frame. */
  resize(width, height) {
    this.measure(width, height);
    this.draw();
  }

  measure(
    width = this.svg.parentNode.clientWidth || 900,
    height = this.svg.parentNode.clientHeight || 600,
  ) {
    Object.assign(this, { width, height });
    this.svg.setAttribute("viewBox", `0 0 ${this.width} ${this.height}`);
    const margin = Math.min(MARGIN, this.width / 16);
    const room = [this.width - 3 * margin, this.height - 1.5 * margin];
    this.fitted = Math.min(...room.map((side, axis) => side / Math.max(this.size[axis], 1)));
  }

  get scale() {
    return this.fitted * this.zoom;
  }

  toScreen(line) {
    const { scale, centre } = this;
    const middle = [this.width / 2, this.height / 2];
    return line.map((value, i) => (value - centre[i % 2]) * scale + middle[i % 2]);
  }

  toMap(x, y) {
    const { scale, centre } = this;
    return [centre[0] + (x - this.width / 2) / scale, centre[1] + (y - this.height / 2) / scale];
  }

  moveTo(centre, zoom) {
    this.zoom = zoom;
    this.centre = centre.map((value, axis) => Math.min(Math.max(value, 0), this.size[axis]));
    this.hovered = null;
    this.redraw();
  }

  pan(dx, dy) {
    this.moveTo(this.toMap(this.width / 2 - dx, this.height / 2 - dy), this.zoom);
  }

  /** Zoom by a factor, keeping still what lies at one point of the screen. */
  zoomBy(factor, x = this.width / 2, y = this.height / 2) {
    const zoom = Math.min(Math.max(this.zoom * factor, 0.6), 200);
    const still = this.toMap(x, y);
    this.moveTo(
      still.map((at, axis) => at + ((this.centre[axis] - at) * this.zoom) / zoom),
      zoom,
    );
  }

  fit() {
    this.moveTo(
      this.size.map((side) => side / 2),
      1,
    );
  }

  /** Draw once before the next frame, however often this is called. */
  redraw() {
    this.waiting ||= requestAnimationFrame(() => this.draw());
  }
}
