// The faults that the reader has set, what they do, and the likeliest ones to pick from.
//
// A fault is `{ key, label }` with any of these lists of numbers: `links`, `sites`, `primaries`, and
// `cuts`, which are links that fail with whichever alternative stands in the same place.

const MOST_LISTED = 200;

class WhatIf {
  faults = new Map();
  tab = 0;

  constructor(data, map, changed) {
    Object.assign(this, { data, map, changed });
    byId("repair").addEventListener("click", () => this.set([]));
    addEventListener("keydown", (event) => event.key === "Escape" && this.set([]));
    const search = byId("search");
    search.addEventListener("focus", () => this.offerNames());
    search.addEventListener("input", () => search.setCustomValidity(""));
    search.addEventListener("change", () => {
      const fault = this.offerNames().get(search.value.trim().toLowerCase());
      if (search.value && !fault) {
        search.setCustomValidity("No site or link in this design has that name.");
        search.reportValidity();
      }
      if (!fault) return;
      search.value = "";
      this.set([...this.faults.values(), fault]);
      map.reveal(fault.cuts ?? [], fault.sites);
    });
  }

  /** The fault that a click on something sets, if it can fail. */
  faultOf({ site, link, fault }) {
    if (!this.view.design) return null;
    if (site !== undefined)
      return { key: `site ${site}`, label: `Site ${siteName(this.data, site)}`, sites: [site] };
    if (link === undefined) return fault;
    const label = pairName(this.data, this.data.map.links[link].ends);
    return IN_SERVICE.has(this.view.roles[link])
      ? { key: `link ${link}`, label, cuts: [link] }
      : null;
  }

  offerNames() {
    if (this.named) return this.named;
    const { sites, links } = this.data.map;
    const entries = [
      ...sites.map(({ name }, site) => [name, this.faultOf({ site })]),
      ...links.map(({ id, ends }, link) => [
        `${pairName(this.data, ends)} (${id})`,
        this.faultOf({ link }),
        id,
      ]),
    ].filter(([, fault]) => fault);
    byId("names").replaceChildren(...entries.map(([value]) => element("option", { value })));
    const ids = entries.filter((entry) => entry[2]).map(([, fault, id]) => [id, fault]);
    this.named = new Map([...ids, ...entries].map(([name, fault]) => [name.toLowerCase(), fault]));
    return this.named;
  }

  toggle(fault) {
    if (!this.faults.delete(fault.key)) this.faults.set(fault.key, fault);
    this.update();
  }

  set(faults) {
    this.faults = new Map(faults.map((fault) => [fault.key, fault]));
    this.update();
  }

  /** Turn to another design. The faults stay, so that a curve shows which budget survives them. */
  show(view) {
    this.view = view;
    this.named = null;
    byId("whatif").hidden = !EFFECTS[this.data.model.kind];
    byId("ways").hidden = !view.design;
    this.update();
  }

  down() {
    const { links } = this.data.map;
    const all = (kind) => new Set([...this.faults.values()].flatMap((fault) => fault[kind] ?? []));
    const down = { links: all("links"), sites: all("sites"), primaries: all("primaries") };
    for (const link of all("cuts"))
      for (const same of this.data.model.alternatives?.[link] ?? [link]) down.links.add(same);
    const cut = new Set([
      ...down.links,
      ...[...down.primaries].map((p) => this.data.model.primaries[p][0]),
    ]);
    links.forEach(
      ({ ends }, link) => ends.some((site) => down.sites.has(site)) && down.links.add(link),
    );
    return { down, cut };
  }

  update() {
    const { data, map, view } = this;
    const active = this.faults.size > 0 && Boolean(view.design);
    byId("whatif").className = "";
    byId("verdict").replaceChildren(
      element(
        "span",
        {},
        view.design
          ? "Click links or sites on the map to fail them."
          : "There is no design to try.",
      ),
    );
    byId("search").hidden = !view.design;
    byId("repair").hidden = !active;
    byId("faults").replaceChildren(
      ...[...this.faults.values()].map((fault) =>
        element(
          "button",
          { class: "fault", title: "Repair this", click: () => this.toggle(fault) },
          `${fault.label} ×`,
        ),
      ),
    );
    map.effect = {};
    byId("effect").hidden = !active;
    if (active) {
      const { down, cut } = this.down();
      const effectOn = (design) => design && EFFECTS[data.model.kind](data, design, down);
      const effect = effectOn(view.design);
      // A replaced link is marked too where its successor takes another route.
      const matters = (link) =>
        IN_SERVICE.has(view.roles[link]) ||
        (view.roles[link] === "replaced" &&
          !data.model.alternatives[link]?.some(
            (same) => view.roles[same] === "new" && down.links.has(same),
          ));
      const built = (links) => [...links].filter(matters);
      const failedLinks = built(new Set([...cut, ...down.links]));
      map.effect = { ...effect, failedLinks, crosses: built(cut), failedSites: down.sites };
      this.describe(effect, effectOn(todaysDesign(data.model)));
    }
    this.listWays();
    map.redraw();
    this.changed();
  }

  describe(effect, today) {
    const light = (lit) => () => {
      this.map.lit = lit;
      this.map.redraw();
    };
    const comparison =
      today &&
      (today.verdict === effect.verdict
        ? "The same as without the plan."
        : `Without the plan: ${today.verdict}`);
    const lists = effect.lists
      .filter(({ items }) => items.length)
      .flatMap(({ title, items, describe }) => [
        element("h3", {}, `${title} (${number(items.length)})`),
        element(
          "ul",
          { pointerleave: light({}) },
          items
            .slice(0, MOST_LISTED)
            .map(describe)
            .map((item) => element("li", { pointerenter: light(item) }, item.text)),
          items.length > MOST_LISTED &&
            element("li", {}, `and ${number(items.length - MOST_LISTED)} more`),
        ),
      ]);
    byId("whatif").className = effect.bad ? "active bad" : "active";
    byId("verdict").replaceChildren(
      element("b", {}, effect.verdict),
      element("span", {}, comparison),
    );
    byId("details").replaceChildren(...(lists.length ? lists : [element("p", {}, effect.verdict)]));
  }

  listWays() {
    const groups = this.view.ways ?? [];
    if (this.listed !== groups) {
      this.listed = groups;
      const choose = (tab) => () => {
        this.tab = tab;
        this.listWays();
      };
      this.tabs =
        groups.length < 2
          ? []
          : groups.map(({ title }, tab) => element("button", { click: choose(tab) }, title));
      this.ways = [];
      byId("tabs").replaceChildren(...this.tabs);
      byId("lists").replaceChildren(...groups.map((group) => this.wayList(group)));
    }
    this.tabs.forEach((button, tab) => button.setAttribute("aria-pressed", tab === this.tab));
    [...byId("lists").children].forEach((list, tab) =>
      list.classList.toggle("shown", tab === this.tab),
    );
    for (const { button, way } of this.ways)
      button.setAttribute("aria-pressed", this.isPicked(way));
  }

  isPicked({ faults }) {
    return (
      faults.length > 0 &&
      faults.length === this.faults.size &&
      faults.every(({ key }) => this.faults.has(key))
    );
  }

  wayList({ title, of, items }) {
    const buttons = items.map((way) => {
      const pick = () => {
        this.set(this.isPicked(way) ? [] : way.faults);
        const { crosses = [], failedSites = [] } = this.map.effect;
        this.map.reveal(crosses, [...failedSites]);
      };
      const button = element(
        "button",
        { class: "way", click: pick },
        element("span", {}, way.text),
        element("b", {}, percent(way.share)),
        element("span", { class: "aside" }, way.amount),
        element("span", { class: "bar" }, element("span", { style: `width: ${100 * way.share}%` })),
      );
      this.ways.push({ button, way });
      return button;
    });
    const overlaps =
      sum(items.map(({ share }) => share)) > 1.005
        ? " They can happen at once, so the shares overlap."
        : "";
    const note = items.length ? `Each one's share of ${of}.${overlaps}` : "There are none to list.";
    return element(
      "div",
      {},
      element("h3", {}, title),
      buttons,
      element("p", { class: "aside" }, note),
    );
  }
}
