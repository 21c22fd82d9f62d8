// A curve's chart and its slider.

const CHART = { width: 380, height: 190, left: 62, right: 24, top: 22, bottom: 34 };
const TIME_TICKS = [
  [1e-9, "1 ns"],
  [1e-6, "1 µs"],
  [1e-3, "1 ms"],
  [0.01, "10 ms"],
  [0.1, "0.1 s"],
  [1, "1 s"],
  [10, "10 s"],
  [60, "1 min"],
  [600, "10 min"],
  [3600, "1 hour"],
  [21600, "6 hours"],
  [86400, "1 day"],
  [604800, "1 week"],
  [2592000, "30 days"],
  [SECONDS_A_YEAR, "all year"],
];

function brief(value) {
  const [size, mark] = [
    [1e12, "T"],
    [1e9, "bn"],
    [1e6, "M"],
  ].find(([size]) => value >= size) ?? [1, ""];
  return number(value / size, 3) + mark;
}

/** An axis over some values: where each lies between `from` and `to`, and a few labelled ticks. */
function axisOver(values, from, to, { logarithmic, format, fromZero }) {
  let [low, high] = [fromZero && !logarithmic ? 0 : Math.min(...values), Math.max(...values)];
  if (low === high) [low, high] = [low / 2, high * 2 || 1];
  if (logarithmic && fromZero) [low, high] = [low / 1.5, high * 1.5];
  const measure = logarithmic ? Math.log10 : (value) => value;
  const at = (value) =>
    from + ((to - from) * (measure(value) - measure(low))) / (measure(high) - measure(low));
  const name =
    format === "downtime" ? (value) => downtime(value).replace(/(min|sec)\w+/, "$1") : brief;
  let ticks = [];
  if (logarithmic && format === "downtime") {
    ticks = TIME_TICKS.map(([seconds, text]) => [seconds / SECONDS_A_YEAR, text]);
  } else if (logarithmic) {
    for (let power = Math.floor(measure(low)); power <= measure(high); power++)
      ticks.push([Number(`1e${power}`)]);
  } else {
    const unit = 10 ** Math.floor(Math.log10((high - low) / 4));
    const step = unit * [1, 2, 5, 10].find((times) => (high - low) / (times * unit) <= 5);
    for (let i = Math.ceil(low / step); i * step <= high; i++) ticks.push([i * step]);
  }
  ticks = ticks.filter(([value]) => value >= low && value <= high);
  if (ticks.length < 2) ticks = [[low], [high]];
  ticks = ticks.filter((_, i) => i % Math.ceil(ticks.length / 7) === 0);
  return { at, ticks: ticks.map(([value, text]) => [at(value), text ?? name(value)]) };
}

/** Draw the chart, and return a function that marks one point. `choose(index)` hears the reader. */
function curvePanel(curve, choose) {
  const { points, logarithmic, format } = curve;
  const { width, height, left, right, top, bottom } = CHART;
  const solved = points.filter(({ value }) => value !== null);
  const x = axisOver(
    points.map(({ limit }) => limit),
    left + 8,
    width - right,
    { logarithmic: logarithmic[0] },
  );
  const y = axisOver(
    solved.map(({ value }) => value),
    height - bottom - 6,
    top + 6,
    { logarithmic: logarithmic[1], format, fromZero: true },
  );
  const place = ({ limit, value }) => [x.at(limit), value === null ? top + 6 : y.at(value)];
  const dot = (point, r, kind) =>
    shape("circle", { cx: place(point)[0], cy: place(point)[1], r, class: kind });
  const knee = points.find((point) => point.knee);
  const marker = shape("g");
  const [chart, slider] = [byId("chart"), byId("slider")];
  chart.setAttribute("viewBox", `0 0 ${width} ${height}`);
  filled(chart, {}, [
    shape("text", { x: 0, y: 11 }, curve.objective),
    shape("text", { x: (left + width) / 2, y: height - 3, "text-anchor": "middle" }, curve.limit),
    y.ticks.flatMap(([at, text]) => [
      shape("path", { class: "grid", d: `M${left} ${at}H${width}` }),
      shape("text", { x: left - 6, y: at + 4, "text-anchor": "end" }, text),
    ]),
    x.ticks.map(([at, text]) =>
      shape("text", { x: at, y: height - bottom + 14, "text-anchor": "middle" }, text),
    ),
    solved.some(({ proved }) => proved) &&
      shape("text", { x: width, y: 11, "text-anchor": "end" }, "● proved best"),
    marker,
    shape("path", { class: "trace", d: linePath(solved.flatMap(place)) }),
    points.map((point) =>
      point.value === null
        ? shape("path", { class: "none", d: crossPath(place(point), 3.5) })
        : dot(point, points.length > 30 ? 2 : 3.5, point.proved ? "proved" : undefined),
    ),
    knee && shape("text", { class: "knee", x: place(knee)[0] + 9, y: place(knee)[1] - 9 }, "knee"),
  ]);
  chart.addEventListener("click", (event) => {
    const box = chart.getBoundingClientRect();
    const clicked = [event.clientX - box.left, event.clientY - box.top].map(
      (at) => (at * width) / box.width,
    );
    const distances = points
      .map(place)
      .map(([x, y]) => Math.hypot(x - clicked[0], (y - clicked[1]) / 3));
    choose(distances.indexOf(Math.min(...distances)));
  });
  slider.max = points.length - 1;
  slider.addEventListener("input", () => choose(Number(slider.value)));
  byId("curve").hidden = false;
  return (index) => {
    const point = points[index];
    slider.value = index;
    slider.setAttribute("aria-valuetext", point.label);
    marker.replaceChildren(dot(point, 10, "current"));
    const outcome =
      point.value === null ? "no design" : formatted(point.value, format) + curve.unit;
    const remark = point.knee ? ". This is the knee, where the curve bends most." : ".";
    byId("chosen").replaceChildren(element("b", {}, point.label), `: ${outcome}${remark}`);
  };
}

function curveTable({ points, limit, objective, format }) {
  const hasCost = points.some(({ cost }) => cost !== null);
  const columns = [
    ["Status", "text"],
    [limit, "number"],
    ...(hasCost ? [["Spent", "number"]] : []),
    [objective, format],
  ];
  const rows = points.map((point, index) => {
    const status = point.value === null ? "No design" : point.proved ? "Proved best" : "Best found";
    return {
      index,
      cells: [
        status + (point.knee ? ", the knee" : ""),
        point.limit,
        ...(hasCost ? [point.cost] : []),
        point.value,
      ],
    };
  });
  return { title: "Every point of the curve", columns, rows };
}
