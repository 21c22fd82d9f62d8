// Sortable tables.

const FIRST_ROWS = 40; // shown until the reader asks for all, or prints
const collator = new Intl.Collator("en", { numeric: true });

/**
 * A section that holds a table. `pick(row)` is called for a click on a row, and `point(row)` as the
 * pointer enters one, or leaves the table.
 */
function tableSection({ title, columns, rows, total }, { pick, point, isPicked }) {
  const body = element("tbody", { pointerleave: () => point?.(null) });
  const more = element(
    "button",
    { class: "more controls", click: () => fill(true) },
    `Show all ${number(rows.length)}`,
  );
  let ordered = rows;
  let whole = false;

  function fill(all) {
    whole = all || rows.length < 1.5 * FIRST_ROWS;
    more.hidden = whole;
    const made = document.createDocumentFragment();
    for (const row of whole ? ordered : ordered.slice(0, FIRST_ROWS)) {
      const cells = row.cells.map((cell, i) =>
        element("td", { class: columns[i][1] }, formatted(cell, columns[i][1])),
      );
      const kinds = [row.role, pick && "pickable", isPicked?.(row) && "picked"].filter(Boolean);
      made.append(
        element(
          "tr",
          { class: kinds.join(" "), click: () => pick?.(row), pointerenter: () => point?.(row) },
          cells,
        ),
      );
    }
    body.replaceChildren(made);
  }

  function sortBy(column) {
    const isText = columns[column][1] === "text";
    const last = heads[column].getAttribute("aria-sort");
    const rising = last ? last === "descending" : isText;
    for (const head of heads) head.removeAttribute("aria-sort");
    heads[column].setAttribute("aria-sort", rising ? "ascending" : "descending");
    ordered = [...rows].sort(({ cells: { [column]: a } }, { cells: { [column]: b } }) => {
      if (a === null || b === null) return (a === null) - (b === null);
      return (rising ? 1 : -1) * (isText ? collator.compare(a, b) : a - b);
    });
    fill(whole);
  }

  const heads = columns.map(([heading, format], column) =>
    element(
      "th",
      { class: format, scope: "col" },
      element("button", { class: "controls", title: "Sort", click: () => sortBy(column) }, heading),
      element("span", { class: "printed" }, heading),
    ),
  );
  fill(false);
  const section = element(
    "section",
    {},
    element("h2", {}, title),
    total && element("p", { class: "aside" }, total),
    element(
      "div",
      { class: "scroll" },
      element("table", {}, element("thead", {}, element("tr", {}, heads)), body),
    ),
    more,
  );
  section.showAll = () => fill(true);
  return section;
}
