// Making elements and wording figures. Text enters the page only as text nodes, never as markup.

const SECONDS_A_YEAR = 31536000;
const TIME_UNITS = [
  ["days", 86400],
  ["hours", 3600],
  ["minutes", 60],
];

const byId = (id) => document.getElementById(id);

function filled(made, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") made.addEventListener(name, value);
    else if (value !== undefined) made.setAttribute(name, value);
  }
  for (const child of children.flat()) if (child || child === 0) made.append(child);
  return made;
}

/** An HTML element. An attribute that is a function listens for the event of its name. */
function element(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function shape(tag, attributes = {}, ...children) {
  return filled(document.createElementNS(byId("map").namespaceURI, tag), attributes, children);
}

function number(value, digits = 4) {
  const size = Math.abs(value);
  if (size && size < 1e-4) return Number(value.toPrecision(digits)).toExponential();
  const rounded = size >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits));
  const [whole, part] = String(rounded).split(".");
  return whole.replace(/\B(?=(\d{3})+$)/g, ",") + (part ? `.${part}` : "");
}

/** The time that a share of a year comes to, in the largest unit of which it has two. */
function downtime(share) {
  const seconds = share * SECONDS_A_YEAR;
  if (seconds < 1e-3) return seconds ? "under a millisecond" : "none";
  const [unit, size] = TIME_UNITS.find(([, size]) => seconds >= 2 * size) ?? ["seconds", 1];
  return `${number(seconds / size, 3)} ${unit}`;
}

function percent(share) {
  if (share > 0 && share < 0.001) return "<0.1%";
  return share > 0.99 && share < 1 ? ">99%" : `${number(100 * share, 2)}%`;
}

const count = (amount, noun) => `${number(amount)} ${noun}${amount === 1 ? "" : "s"}`;
const FORMATS = { text: String, number, downtime };
const formatted = (value, format) => (value === null ? "" : FORMATS[format](value));
