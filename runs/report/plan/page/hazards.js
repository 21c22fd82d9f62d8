// Regional hazards as a layer of the map. A click inside one strikes it.

class HazardLayer {
  constructor(hazards) {
    // The smallest first, so that one inside another can still be picked.
    const area = ({ box }) => (box[2] - box[0]) * (box[3] - box[1]);
    this.hazards = hazards
      .map((hazard) => ({ ...hazard, box: boundsOf(hazard.rings) }))
      .sort((a, b) => area(a) - area(b));
    const faint = Math.min(0.22, Math.max(0.05, 1.2 / Math.sqrt(hazards.length)));
    this.paths = this.hazards.map(({ rings }) =>
      shape("path", { class: "hazard", d: rings.map((ring) => `${linePath(ring)}z`).join("") }),
    );
    this.group = shape("g", { class: "hazards", style: `--faint: ${faint}` }, this.paths);
  }

  draw(map) {
    if (map.hiddenRoles.has("hazard")) return [];
    const [x, y] = map.toScreen([0, 0]);
    this.group.setAttribute("transform", `matrix(${map.scale} 0 0 ${map.scale} ${x} ${y})`);
    this.hazards.forEach(({ fault }, i) =>
      this.paths[i].classList.toggle("struck", whatIf.faults.has(fault.key)),
    );
    return [this.group];
  }

  hit(x, y, map) {
    if (map.hiddenRoles.has("hazard")) return null;
    const at = map.toMap(x, y);
    const holds = ({ box, rings }) =>
      overlap(box, [...at, ...at]) && sum(rings.map((ring) => crossings(ring, ...at))) % 2;
    return this.hazards.find(holds);
  }
}

/** How often a ring crosses the line to the right of a point: an odd number if it is inside. */
function crossings(ring, x, y) {
  let count = 0;
  for (let i = 2; i < ring.length; i += 2) {
    const [fromX, fromY, toX, toY] = ring.slice(i - 2, i + 2);
    if (fromY > y !== toY > y && x < fromX + ((y - fromY) * (toX - fromX)) / (toY - fromY)) count++;
  }
  return count;
}
