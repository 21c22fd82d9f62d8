// The map. All links of one kind are one path, so a frame changes a few dozen elements however
// large the network is, and what lies under the pointer is found by distance.

const ROLES = ["rejected", "replaced", "plain", "existing", "new"];
const IN_SERVICE = new Set(["plain", "existing", "new"]);
const MARGIN = 44; // pixels round the fitted network, which leave room for its names
const MOST_NAMES = 120;
const LONGEST_NAME = 26;
const MOST_DASHED = 400; // more dashed lines than this are slow to paint, and look like noise

class NetworkMap {
  /**
   * Further layers, drawn under the links. Each has `draw(map)`, which returns SVG elements in
   * screen positions, and `hit(x, y, map)`, which returns `{ tip, fault }` or nothing.
   */
  layers = [];
  hiddenRoles = new Set();
  view = { roles: [] };
  effect = {}; // what has failed, and what came of it
  lit = {}; // `links` and `backup` to point out
  hovered = null;
  zoom = 1;

  constructor(svg, data, terminals) {
    Object.assign(this, { svg, sites: data.sites, links: data.links, size: data.size });
    this.terminals = new Set(terminals?.length < data.sites.length ? terminals : []);
    this.boxes = data.links.map((link) => boundsOf(link.lines));
    this.centre = data.size.map((side) => side / 2);
    const layers = Object.entries(data.outlines ?? {});
    this.outlines = shape("g", { class: "outlines" },
      layers.map(([name, d]) => shape("path", { class: name, d })));
    this.drawing = shape("g");
    this.names = shape("g", { class: "names" });
    this.hover = shape("path", { class: "hover" });
    svg.append(this.outlines, this.drawing, this.names, this.hover);
    this.ruler = document.createElement("canvas").getContext("2d");
    this.ruler.font = `600 12px ${getComputedStyle(svg).fontFamily}`;
    this.measure();
    new ResizeObserver(() => {
      if (matchMedia("print").matches) return; // on paper the picture is scaled, not laid out again
      this.measure();
      this.draw();
    }).observe(svg.parentNode);
  }

  measure() {
    this.width = this.svg.parentNode.clientWidth || 900;
    this.height = this.svg.parentNode.clientHeight || 600;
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
    this.moveTo(still.map((at, axis) => at + ((this.centre[axis] - at) * this.zoom) / zoom), zoom);
  }

  fit() {
    this.moveTo(this.size.map((side) => side / 2), 1);
  }

  /** Bring links and sites into view if they are off the screen, or too small to see. */
  reveal(links, sites = []) {
    const lines = [...links.map((i) => this.boxes[i]), ...sites.map((i) => this.sites[i].at)];
    if (!lines.length) return;
    const box = boundsOf(lines);
    const [left, top, right, bottom] = this.toScreen(box);
    const inside = left >= 0 && top >= 0 && right <= this.width && bottom <= this.height;
    const easy = Math.max(1, Math.sqrt(this.sites.length / 60)); // the zoom that shows some 60 sites
    if (inside && this.zoom >= 0.6 * easy) return;
    const most = 0.7 * Math.min(this.width / (right - left), this.height / (bottom - top));
    const zoom = Math.max(1, Math.min(most * this.zoom, Math.max(easy, this.zoom)));
    if (zoom === 1) this.fit();
    else this.moveTo([(box[0] + box[2]) / 2, (box[1] + box[3]) / 2], zoom);
  }

  /** Draw once before the next frame, however often this is called. */
  redraw() {
    this.waiting ||= requestAnimationFrame(() => this.draw());
  }

  draw() {
    cancelAnimationFrame(this.waiting);
    this.waiting = 0;
    this.seen = [...this.toMap(-20, -20), ...this.toMap(this.width + 20, this.height + 20)];
    const [x, y] = this.toScreen([0, 0]);
    this.outlines.setAttribute("transform", `matrix(${this.scale} 0 0 ${this.scale} ${x} ${y})`);
    const weight = Math.min(1, Math.max(0.42, (9 * this.zoom) / Math.sqrt(this.sites.length)));
    this.radius = tenth(4.4 * weight);
    this.drawing.style.setProperty("--weight", weight);
    const byRole = Object.fromEntries(ROLES.map((role) => [role, []]));
    this.view.roles.forEach((role, link) => {
      if (!this.hiddenRoles.has(role) && overlap(this.boxes[link], this.seen)) byRole[role].push(link);
    });
    this.drawing.classList.toggle("crowded", byRole.rejected.length > MOST_DASHED);
    const { failedLinks = [], detours = [], overflows = [] } = this.effect;
    const along = (kind, links) => this.path(kind, [...links].map((i) => this.linkPath(i)));
    this.drawing.replaceChildren(
      ...this.layers.flatMap((layer) => layer.draw(this)),
      ...this.bands(weight),
      along("overflow", overflows),
      along("lit", [...(this.lit.links ?? []), ...(this.lit.backup ?? [])]),
      ...ROLES.map((role) => along(role, byRole[role])),
      along("detour", [...detours, ...(this.lit.backup ?? [])]),
      along("gap", failedLinks),
      along("failed", failedLinks),
      ...this.siteMarks(),
    );
    this.drawNames();
    this.drawHover();
  }

  path(kind, parts, attributes = {}) {
    return shape("path", { class: kind, d: parts.join(""), ...attributes });
  }

  screenLines(link) {
    return overlap(this.boxes[link], this.seen) ? this.links[link].lines.map((l) => this.toScreen(l)) : [];
  }

  linkPath(link) {
    return this.screenLines(link).map(linePath).join("");
  }

  /** Capacity as bands along the links. One-way bands keep to the right, and carry an arrow. */
  bands(weight) {
    const bands = this.hiddenRoles.has("band") ? [] : (this.view.bands ?? []);
    const most = bands.reduce((top, band) => Math.max(top, band[2]), 0);
    const byWidth = new Map();
    const arrows = [];
    for (const [link, direction, amount] of bands) {
      const width = Math.round(2 * weight * (direction ? 1.5 + (4 * amount) / most : 7 + (11 * amount) / most)) / 2;
      if (!byWidth.has(width)) byWidth.set(width, []);
      for (const line of this.screenLines(link)) {
        const moved = direction ? shifted(line, direction * (width / 2 + 1.5 * weight)) : line;
        byWidth.get(width).push(linePath(moved));
        if (direction) arrows.push(arrowPath(moved, direction, 2.5 * weight + 0.7 * width));
      }
    }
    const kind = bands[0]?.[1] ? "band one-way" : "band";
    const drawn = [...byWidth].map(([width, parts]) => this.path(kind, parts, { "stroke-width": width }));
    return [...drawn, this.path("arrow", arrows)];
  }

  siteMarks() {
    const { failedSites = [], stranded = [], crosses = [] } = this.effect;
    const at = (site) => this.toScreen(this.sites[site].at);
    const shown = this.visibleSites();
    const radius = this.radius;
    const marks = [
      ...[...crosses].flatMap((link) => this.screenLines(link).slice(0, 1)).map((line) => crossPath(middleOf(line).at, 4.5)),
      ...[...failedSites].map((site) => crossPath(at(site), 6.5)),
    ];
    return [
      this.path("halo", [...stranded].map((site) => circlePath(at(site), 3 * radius))),
      this.path("site", shown.filter((site) => !this.terminals.has(site)).map((site) => circlePath(at(site), radius))),
      this.path("terminal", shown.filter((site) => this.terminals.has(site)).map((site) => squarePath(at(site), radius + 1))),
      this.path("stranded", [...stranded].map((site) => circlePath(at(site), radius + 1.5))),
      this.path("cross-ground", marks),
      this.path("cross", marks),
    ];
  }

  visibleSites() {
    return [...this.sites.keys()].filter((site) => {
      const { at } = this.sites[site];
      return overlap([...at, ...at], this.seen);
    });
  }

  /** Name the sites that matter most first, each on the side that its links leave free. */
  drawNames() {
    const shown = this.visibleSites();
    const alarmed = new Set([...(this.effect.failedSites ?? []), ...(this.effect.stranded ?? [])]);
    const ends = (links) => new Set([...(links ?? [])].flatMap((link) => this.links[link].ends));
    const picked = ends([...(this.lit.links ?? []), ...(this.effect.crosses ?? [])]);
    const rank = (site) =>
      8 * alarmed.has(site) + 4 * picked.has(site) + 2 * this.terminals.has(site) + this.sides[site].isNew;
    const wanted = shown.filter((site) => shown.length <= MOST_NAMES || rank(site) > 1);
    wanted.sort((a, b) => rank(b) - rank(a));
    const spots = (shown.length <= MOST_NAMES ? shown : wanted.slice(0, MOST_NAMES)).map((site) => this.toScreen(this.sites[site].at));
    const taken = spots.map(([x, y]) => [x - 3, y - 3, x + 3, y + 3]);
    const texts = [];
    for (const site of wanted.slice(0, MOST_NAMES)) {
      const entry = this.sites[site];
      const letters = [...entry.name];
      entry.short ??= letters.length > LONGEST_NAME ? `${letters.slice(0, LONGEST_NAME - 1).join("")}…` : entry.name;
      entry.width ??= this.ruler.measureText(entry.short).width;
      const [x, y] = this.toScreen(entry.at);
      for (const [dx, dy] of this.sides[site].order) {
        const gap = this.radius + (dx && dy ? 0.5 : 4);
        const left = x + dx * gap + ((dx - 1) * entry.width) / 2;
        const top = y + dy * gap + (dy - 1) * 6;
        const box = [left, top, left + entry.width, top + 12];
        const fits = box[0] > 2 && box[1] > 2 && box[2] < this.width - 2 && box[3] < this.height - 2;
        if (!fits || taken.some((other) => overlap(box, other))) continue;
        taken.push(box);
        const anchor = ["end", "middle", "start"][dx + 1];
        const place = { x: tenth(x + dx * gap), y: tenth(top + 10), "text-anchor": anchor };
        texts.push(shape("text", { ...place, class: alarmed.has(site) ? "alarm" : undefined }, entry.short));
        break;
      }
    }
    this.names.replaceChildren(...texts);
  }

  /** Show a design: its `roles`, and any `bands`. */
  show(view) {
    this.view = view;
    const sides = [[1, 0], [-1, 0], [1, -1], [-1, -1], [1, 1], [-1, 1], [0, -1], [0, 1]];
    this.sides = this.sites.map(() => ({ isNew: false, crowding: sides.map(() => 0) }));
    this.links.forEach(({ ends }, link) => {
      if (!IN_SERVICE.has(view.roles[link])) return;
      for (const [here, there] of [ends, [ends[1], ends[0]]]) {
        const [dx, dy] = this.sites[there].at.map((value, axis) => value - this.sites[here].at[axis]);
        this.sides[here].isNew ||= view.roles[link] === "new";
        sides.forEach(([x, y], side) => {
          // A name is wide and low, so it is the flatter links that cross it.
          const closeness = Math.cos(Math.atan2(dy, dx) - Math.atan2(y, 2 * x));
          this.sides[here].crowding[side] += Math.max(closeness, 0) ** (x ? 8 : 1);
        });
      }
    });
    for (const site of this.sides) {
      const order = [...sides.keys()].sort((a, b) => tenth(site.crowding[a]) - tenth(site.crowding[b]));
      site.order = order.map((side) => sides[side]);
    }
    this.redraw();
  }

  drawHover() {
    const { link, site } = this.hovered ?? {};
    const ring = site === undefined ? "" : circlePath(this.toScreen(this.sites[site].at), this.radius + 1);
    this.hover.setAttribute("d", link === undefined ? ring : this.linkPath(link));
  }

  /** What lies at a point of the screen: `{ site }`, `{ link }`, a layer's own, or nothing. */
  hit(x, y) {
    const [mapX, mapY] = this.toMap(x, y);
    const nearest = (distances, reach) => {
      let best = -1;
      distances.forEach((distance, i) => {
        if (distance <= reach && (best < 0 || distance < distances[best])) best = i;
      });
      return best;
    };
    const toSite = ({ at }) => Math.hypot(at[0] - mapX, at[1] - mapY) * this.scale;
    const site = nearest(this.sites.map(toSite), 2 * this.radius + 0.5);
    if (site >= 0) return { site };
    const toLink = ({ lines }, link) => {
      const role = this.view.roles[link];
      if (this.hiddenRoles.has(role)) return Infinity;
      const distance = Math.min(...lines.map((line) => distanceToLine(line, mapX, mapY)));
      return distance * this.scale + (IN_SERVICE.has(role) ? 0 : 3);
    };
    const link = nearest(this.links.map(toLink), 8);
    if (link >= 0) return { link };
    return this.layers.map((layer) => layer.hit(x, y, this)).find(Boolean) ?? null;
  }
}
