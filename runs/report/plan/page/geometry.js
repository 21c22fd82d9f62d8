// Lines as flat lists of x and y, and the SVG paths that draw them.

const tenth = (value) => Math.round(value * 10) / 10;

function linePath(line) {
  let path = `M${tenth(line[0])} ${tenth(line[1])}`;
  for (let i = 2; i < line.length; i += 2) path += `L${tenth(line[i])} ${tenth(line[i + 1])}`;
  return path;
}

function circlePath([x, y], radius) {
  const arc = `a${radius} ${radius} 0 1 0`;
  return `M${tenth(x - radius)} ${tenth(y)}${arc} ${2 * radius} 0${arc} ${-2 * radius} 0`;
}

const squarePath = ([x, y], r) => `M${x - r} ${y - r}h${2 * r}v${2 * r}h${-2 * r}z`;
const crossPath = ([x, y], r) =>
  `M${x - r} ${y - r}l${2 * r} ${2 * r}m0 ${-2 * r}l${-2 * r} ${2 * r}`;

/** The point half way along a line, the direction there, and the line's length. */
function middleOf(line) {
  const legs = [];
  for (let i = 2; i < line.length; i += 2) {
    legs.push(Math.hypot(line[i] - line[i - 2], line[i + 1] - line[i - 1]));
  }
  const length = legs.reduce((sum, leg) => sum + leg, 0);
  let left = length / 2;
  let leg = 0;
  while (leg < legs.length - 1 && left > legs[leg]) left -= legs[leg++];
  const [x, y, nextX, nextY] = line.slice(2 * leg, 2 * leg + 4);
  const ahead = [(nextX - x) / (legs[leg] || 1), (nextY - y) / (legs[leg] || 1)];
  return { at: [x + left * ahead[0], y + left * ahead[1]], ahead, length };
}

/** A line moved to its right, on a screen whose y runs down. */
function shifted(line, distance) {
  return line.map((value, i) => {
    const point = i - (i % 2);
    const [from, to] = [Math.max(point - 2, 0), Math.min(point + 2, line.length - 2)];
    const [dx, dy] = [line[to] - line[from], line[to + 1] - line[from + 1]];
    return value + (distance * (i % 2 ? dx : -dy)) / (Math.hypot(dx, dy) || 1);
  });
}

function arrowPath(line, direction, size) {
  const {
    at: [x, y],
    ahead,
    length,
  } = middleOf(line);
  if (length < 5 * size) return "";
  const [dx, dy] = ahead.map((part) => part * direction * size);
  const back = (side) => [x - dx - side * dy, y - dy + side * dx];
  return `${linePath([x + dx, y + dy, ...back(0.8), ...back(-0.8)])}z`;
}

function distanceToLine(line, x, y) {
  let least = Infinity;
  for (let i = 2; i < line.length; i += 2) {
    const [dx, dy] = [line[i] - line[i - 2], line[i + 1] - line[i - 1]];
    const [px, py] = [x - line[i - 2], y - line[i - 1]];
    const along = Math.min(1, Math.max(0, (px * dx + py * dy) / (dx * dx + dy * dy || 1)));
    least = Math.min(least, (px - along * dx) ** 2 + (py - along * dy) ** 2);
  }
  return Math.sqrt(least);
}

/** The least and greatest x and y of some lines. */
function boundsOf(lines) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const line of lines) {
    line.forEach((value, i) => {
      box[i % 2] = Math.min(box[i % 2], value);
      box[2 + (i % 2)] = Math.max(box[2 + (i % 2)], value);
    });
  }
  return box;
}

const overlap = (a, b) => a[0] <= b[2] && b[0] <= a[2] && a[1] <= b[3] && b[1] <= a[3];
