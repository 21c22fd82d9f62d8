// Panning, zooming, hovering and clicking on the map, by mouse, touch and keyboard.

const LEAST_DRAG = 4; // pixels; a hand that moves less than this meant to click

/** `describe(target)` gives the lines of a tip, and `click(target)` acts on what was clicked. */
function listenToMap(map, describe, click) {
  const { svg } = map;
  const tip = byId("tip");
  const pointers = new Map();
  let travelled = 0;

  const placeOf = (event) => {
    const { left, top } = svg.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };

  function hover(target, [x, y] = []) {
    map.hovered = target;
    map.drawHover();
    svg.classList.toggle("pointing", Boolean(target));
    tip.hidden = !target;
    if (!target) return;
    tip.replaceChildren(...describe(target).map((line) => element("div", {}, line)));
    const beside = (at, size, room) =>
      Math.max(4, at + size + 18 < room ? at + 14 : at - size - 14);
    tip.style.left = "0";
    tip.style.top = `${beside(y, tip.offsetHeight, map.height)}px`;
    tip.style.left = `${beside(x, tip.offsetWidth, map.width)}px`;
  }

  svg.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    svg.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, placeOf(event));
    travelled = pointers.size > 1 ? Infinity : 0;
  });

  svg.addEventListener("pointermove", (event) => {
    const [now, last] = [placeOf(event), pointers.get(event.pointerId)];
    if (!last) return hover(map.hit(...now), now);
    travelled = Math.max(travelled, Math.hypot(now[0] - last[0], now[1] - last[1]));
    if (travelled < LEAST_DRAG) return;
    hover(null);
    svg.classList.add("dragging");
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    const apart = ([x, y]) => Math.hypot(x - other[0], y - other[1]) || 1;
    if (other) map.zoomBy(apart(now) / apart(last), ...other);
    else map.pan(now[0] - last[0], now[1] - last[1]);
    pointers.set(event.pointerId, now);
  });

  for (const ending of ["pointerup", "pointercancel"]) {
    svg.addEventListener(ending, (event) => {
      const wasDown = pointers.delete(event.pointerId);
      svg.classList.remove("dragging");
      const target =
        wasDown && ending === "pointerup" && travelled < LEAST_DRAG && map.hit(...placeOf(event));
      if (!target) return;
      click(target);
      hover(target, placeOf(event));
    });
  }

  svg.addEventListener("pointerleave", () => hover(null));

  svg.addEventListener(
    "wheel",
    (event) => {
      // With the whole network in view, the wheel goes on scrolling the page.
      if (event.deltaY > 0 && map.zoom <= 1.001 && !event.ctrlKey) return;
      event.preventDefault();
      hover(null);
      const factor = Math.exp(
        -event.deltaY * (event.deltaMode ? 0.05 : event.ctrlKey ? 0.01 : 0.002),
      );
      if (event.deltaY > 0 && !event.ctrlKey && map.zoom * factor <= 1) map.fit();
      else map.zoomBy(factor, ...placeOf(event));
    },
    { passive: false },
  );

  const keys = {
    ArrowLeft: () => map.pan(60, 0),
    ArrowRight: () => map.pan(-60, 0),
    ArrowUp: () => map.pan(0, 60),
    ArrowDown: () => map.pan(0, -60),
    "+": () => map.zoomBy(1.6),
    "=": () => map.zoomBy(1.6),
    "-": () => map.zoomBy(1 / 1.6),
  };
  svg.addEventListener("keydown", (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  });
  byId("zoom-in").addEventListener("click", keys["+"]);
  byId("zoom-out").addEventListener("click", keys["-"]);
  byId("zoom-fit").addEventListener("click", () => map.fit());
}
