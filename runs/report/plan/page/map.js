// The map. All links of one kind are one path, so a frame changes a few dozen elements however
// large the network is, and what lies under the pointer is found by distance.

const ROLES = ["rejected", "replaced", "plain", "existing", "new"];
const IN_SERVICE = new Set(["plain", "existing", "new"]);
const MOST_DASHED = 400; // more dashed lines than this are slow to paint, and look like noise

class NetworkMap extends Viewport {
  /**
   * Further layers, drawn under the links. Each has `draw(map)`, which returns SVG elements in
   * screen positions, and `hit(x, y, map)`, which returns `{ tip, fault }` or nothing.
   */
  layers = [];
  hiddenRoles = new Set();
  view = { roles: [] };
  effect = {}; // what has failed, and what came of it
  lit = {}; // `links` and `backup` to point out

  constructor(svg, data, terminals) {
    super(svg, data.size);
    Object.assign(this, { sites: data.sites, links: data.links });
    this.terminals = new Set(terminals?.length < data.sites.length ? terminals : []);
    this.boxes = data.links.map((link) => boundsOf(link.lines));
    const layers = Object.entries(data.outlines ?? {});
    this.outlines = shape(
      "g",
      { class: "outlines" },
      layers.map(([name, d]) => shape("path", { class: name, d })),
    );
    this.drawing = shape("g");
    this.names = shape("g", { class: "names" });
    this.hover = shape("path", { class: "hover" });
    svg.append(this.outlines, this.drawing, this.names, this.hover);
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
      if (!this.hiddenRoles.has(role) && overlap(this.boxes[link], this.seen))
        byRole[role].push(link);
    });
    this.drawing.classList.toggle("crowded", byRole.rejected.length > MOST_DASHED);
    const { failedLinks = [], detours = [], overflows = [] } = this.effect;
    const along = (kind, links) =>
      this.path(
        kind,
        [...links].map((i) => this.linkPath(i)),
      );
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
    this.names.replaceChildren(...siteNames(this));
    this.drawHover();
  }

  path(kind, parts, attributes = {}) {
    return shape("path", { class: kind, d: parts.join(""), ...attributes });
  }

  screenLines(link) {
    return overlap(this.boxes[link], this.seen)
      ? this.links[link].lines.map((l) => this.toScreen(l))
      : [];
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
      const width =
        Math.round(
          2 * weight * (direction ? 1.5 + (4 * amount) / most : 7 + (11 * amount) / most),
        ) / 2;
      if (!byWidth.has(width)) byWidth.set(width, []);
      for (const line of this.screenLines(link)) {
        const moved = direction ? shifted(line, direction * (width / 2 + 1.5 * weight)) : line;
        byWidth.get(width).push(linePath(moved));
        if (direction) arrows.push(arrowPath(moved, direction, 2.5 * weight + 0.7 * width));
      }
    }
    const kind = bands[0]?.[1] ? "band one-way" : "band";
    const drawn = [...byWidth].map(([width, parts]) =>
      this.path(kind, parts, { "stroke-width": width }),
    );
    return [...drawn, this.path("arrow", arrows)];
  }

  siteMarks() {
    const { failedSites = [], stranded = [], losing = [], crosses = [] } = this.effect;
    const at = (site) => this.toScreen(this.sites[site].at);
    const shown = this.visibleSites();
    const radius = this.radius;
    const marks = [
      ...[...crosses]
        .flatMap((link) => this.screenLines(link).slice(0, 1))
        .map((line) => crossPath(middleOf(line).at, 4.5)),
      ...[...failedSites].map((site) => crossPath(at(site), 6.5)),
    ];
    return [
      this.path(
        "halo",
        [...stranded, ...losing].map((site) => circlePath(at(site), 3 * radius)),
      ),
      this.path(
        "site",
        shown
          .filter((site) => !this.terminals.has(site))
          .map((site) => circlePath(at(site), radius)),
      ),
      this.path(
        "terminal",
        shown
          .filter((site) => this.terminals.has(site))
          .map((site) => squarePath(at(site), radius + 1)),
      ),
      this.path(
        "stranded",
        [...stranded].map((site) => circlePath(at(site), radius + 1.5)),
      ),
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

  /** Show a design: its `roles`, and any `bands`. */
  show(view) {
    this.view = view;
    this.sides = freeSides(this);
    this.redraw();
  }

  drawHover() {
    const { link, site } = this.hovered ?? {};
    const ring =
      site === undefined ? "" : circlePath(this.toScreen(this.sites[site].at), this.radius + 1);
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
