// The page: reads the data, and shows one of its views at a time.

const PAPER_WIDTH = 760; // pixels; on A4 or Letter the names then come out at about 8 points

const data = JSON.parse(byId("data").textContent);
const map = new NetworkMap(byId("map"), data.map, data.model.terminals);
const whatIf = new WhatIf(data, map, drawLegend);
if (data.map.hazards) map.layers.push(new HazardLayer(data.map.hazards.drawn));
const markPoint = data.curve && curvePanel(data.curve, show);
let view;
let pinned = null; // the row of a table that stays lit on the map

function cardOf({ label, value, note, before }) {
  const earlier = before && element("span", { class: "before" }, `${before} → `);
  return element(
    "div",
    { class: "card" },
    element("div", { class: "label" }, label),
    element("div", { class: "value" }, earlier, element("span", {}, value)),
    element("div", { class: "note" }, note),
  );
}

function drawLegend() {
  const swatch = (kind, d, width) =>
    shape(
      "svg",
      { width: 26, height: 14 },
      shape("path", { class: kind, d, "stroke-width": width }),
    );
  const line = "M3 7H23";
  const toggle = (role, text, width) => {
    const change = ({ target }) => {
      map.hiddenRoles[target.checked ? "delete" : "add"](role);
      map.redraw();
    };
    const box = element("input", {
      type: "checkbox",
      checked: map.hiddenRoles.has(role) ? undefined : "",
      change,
    });
    return element("label", {}, box, swatch(role, line, width), text);
  };
  const key = (shown, kind, d, text) => shown && element("span", {}, swatch(kind, d), text);
  const entries = Object.entries(view.legend).map(([role, text]) => {
    const amount = view.roles.filter((own) => own === role).length;
    return amount && toggle(role, `${text} (${number(amount)})`);
  });
  const amounts = (view.bands ?? []).map((band) => band[2]).sort((a, b) => a - b);
  const range = [...new Set([amounts[0], amounts.at(-1)])];
  const { failedLinks, stranded, losing, detours, overflows } = map.effect;
  byId("legend").replaceChildren(
    ...[
      ...entries,
      amounts.length &&
        toggle("band", `${view.bandLabel}: ${range.map((value) => number(value)).join(" to ")}`, 6),
      data.map.hazards && toggle("hazard", data.map.hazards.label),
      key(map.terminals.size, "terminal", squarePath([13, 7], 5), "Terminal"),
      key(failedLinks?.length, "failed", line, "Failed"),
      key(stranded?.size, "stranded", circlePath([13, 7], 5.5), "Cut off"),
      key(losing?.size, "halo", circlePath([13, 7], 7), "Loses traffic"),
      key(detours?.size, "detour", line, "Backup in use"),
      key(overflows?.size, "overflow", "M7 7H19", "Overflows"),
    ].filter(Boolean),
  );
}

/** The lines of the tip for a site, a link, or something of a further layer. */
function describe(target) {
  const { site, link, tip } = target;
  const fault = whatIf.faultOf(target);
  const action = fault ? [whatIf.faults.has(fault.key) ? "Click to repair" : "Click to fail"] : [];
  if (site !== undefined) {
    const links = data.map.links.filter(
      ({ ends }, i) => ends.includes(site) && IN_SERVICE.has(view.roles[i]),
    );
    return [siteName(data, site), count(links.length, "link"), ...action];
  }
  if (link === undefined) return [...tip, ...action];
  const { id, ends, length } = data.map.links[link];
  const figures = data.model.linkColumns.map(([heading, format], i) => [
    heading,
    formatted(data.model.linkCells[link][i], format),
  ]);
  const bands = (view.bands ?? [])
    .filter((band) => band[0] === link)
    .map(([, direction, amount]) => [
      view.bandLabel + (direction ? ` to ${siteName(data, ends[direction > 0 ? 1 : 0])}` : ""),
      number(amount),
    ]);
  return [
    pairName(data, ends),
    [view.legend[view.roles[link]], id, length !== null && `${number(length)} km`]
      .filter(Boolean)
      .join(" · "),
    ...[...figures, ...bands].filter(([, text]) => text).map((pair) => pair.join(": ")),
    ...action,
  ];
}

function light(row) {
  map.lit = row ?? pinned ?? {};
  map.redraw();
}

function pin(row) {
  pinned = pinned === row ? null : row;
  light(null);
  if (!pinned) return;
  map.reveal([...(row.links ?? []), ...(row.backup ?? [])]);
  byId("figure").scrollIntoView({ behavior: "smooth", block: "nearest" });
}

function show(index) {
  view = data.views[index];
  pinned = null;
  map.lit = {};
  byId("headline").textContent = view.headline;
  byId("cards").replaceChildren(...view.cards.map(cardOf));
  const tables = (view.tables ?? []).filter(({ rows }) => rows.length);
  byId("tables").replaceChildren(
    ...tables.map((table) => tableSection(table, { pick: pin, point: light })),
  );
  byId("facts").replaceChildren(
    ...(view.facts ?? []).flatMap(([label, text]) => [
      element("dt", {}, label),
      element("dd", {}, text),
    ]),
  );
  byId("notes").replaceChildren(...(view.notes ?? []).map((text) => element("p", {}, text)));
  map.show(view);
  whatIf.show(view);
  if (!data.curve) return;
  markPoint(index);
  byId("point").textContent =
    `· ${data.curve.points[index].label}, point ${index + 1} of ${data.views.length}`;
  const pick = (row) => {
    show(row.index);
    scrollTo({ top: 0, behavior: "smooth" });
  };
  byId("points").replaceChildren(
    tableSection(curveTable(data.curve), { pick, isPicked: (row) => row.index === index }),
  );
}

/** Give the top of the page the height of its tallest view, so that the slider stays put. */
function steadyHeader() {
  const header = document.querySelector("header");
  const fill = ({ headline, cards }) => {
    byId("headline").textContent = headline;
    byId("cards").replaceChildren(...cards.map(cardOf));
    return header.getBoundingClientRect().height;
  };
  header.style.removeProperty("--tallest");
  const tallest = Math.max(...data.views.map(fill));
  fill(view);
  header.style.setProperty("--tallest", `${tallest}px`);
}

byId("credit").textContent = data.map.credit;
byId("meaning").textContent = data.model.meaning;
listenToMap(map, describe, (target) => {
  const fault = whatIf.faultOf(target);
  if (fault) whatIf.toggle(fault);
});
addEventListener("beforeprint", () => {
  for (const section of document.querySelectorAll("#tables section, #points section"))
    section.showAll();
  map.resize(PAPER_WIDTH, data.curve ? 420 : 600);
});
addEventListener("afterprint", () => map.resize());
show(data.first);
map.draw();
if (data.curve) {
  steadyHeader();
  addEventListener("resize", steadyHeader);
}
