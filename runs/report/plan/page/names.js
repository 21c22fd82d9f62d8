// The names of the sites on the map, placed so that none covers another.

const MOST_NAMES = 120;
const LONGEST_NAME = 26;
const SIDES = [
  [1, 0],
  [-1, 0],
  [1, -1],
  [-1, -1],
  [1, 1],
  [-1, 1],
  [0, -1],
  [0, 1],
];
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `600 12px ${getComputedStyle(document.body).fontFamily}`;

/** For each site, whether a new link ends there, and its sides from the least crowded on. */
function freeSides({ sites, links, view }) {
  const found = sites.map(() => ({ isNew: false, crowding: SIDES.map(() => 0) }));
  links.forEach(({ ends }, link) => {
    if (!IN_SERVICE.has(view.roles[link])) return;
    for (const [here, there] of [ends, [ends[1], ends[0]]]) {
      const [dx, dy] = sites[there].at.map((value, axis) => value - sites[here].at[axis]);
      found[here].isNew ||= view.roles[link] === "new";
      SIDES.forEach(([x, y], side) => {
        // A name is wide and low, so it is the flatter links that cross it.
        const closeness = Math.cos(Math.atan2(dy, dx) - Math.atan2(y, 2 * x));
        found[here].crowding[side] += Math.max(closeness, 0) ** (x ? 8 : 1);
      });
    }
  });
  return found.map(({ isNew, crowding }) => {
    const order = [...SIDES.keys()].sort((a, b) => tenth(crowding[a]) - tenth(crowding[b]));
    return { isNew, order: order.map((side) => SIDES[side]) };
  });
}

/** Name the sites that matter most first, each on the side that its links leave free. */
function siteNames(map) {
  const shown = map.visibleSites();
  const alarmed = new Set([...(map.effect.failedSites ?? []), ...(map.effect.stranded ?? [])]);
  const ends = (links) => new Set([...(links ?? [])].flatMap((link) => map.links[link].ends));
  const picked = ends([...(map.lit.links ?? []), ...(map.effect.crosses ?? [])]);
  const rank = (site) =>
    8 * alarmed.has(site) +
    4 * picked.has(site) +
    2 * map.terminals.has(site) +
    map.sides[site].isNew;
  const wanted = shown.filter((site) => shown.length <= MOST_NAMES || rank(site) > 1);
  wanted.sort((a, b) => rank(b) - rank(a));
  const spots = (shown.length <= MOST_NAMES ? shown : wanted.slice(0, MOST_NAMES)).map((site) =>
    map.toScreen(map.sites[site].at),
  );
  const taken = spots.map(([x, y]) => [x - 3, y - 3, x + 3, y + 3]);
  const texts = [];
  for (const site of wanted.slice(0, MOST_NAMES)) {
    const entry = map.sites[site];
    const letters = [...entry.name];
    entry.short ??=
      letters.length > LONGEST_NAME
        ? `${letters.slice(0, LONGEST_NAME - 1).join("")}…`
        : entry.name;
    entry.width ??= ruler.measureText(entry.short).width;
    const [x, y] = map.toScreen(entry.at);
    for (const [dx, dy] of map.sides[site].order) {
      const gap = map.radius + (dx && dy ? 0.5 : 4);
      const left = x + dx * gap + ((dx - 1) * entry.width) / 2;
      const top = y + dy * gap + (dy - 1) * 6;
      const box = [left, top, left + entry.width, top + 12];
      const fits = box[0] > 2 && box[1] > 2 && box[2] < map.width - 2 && box[3] < map.height - 2;
      if (!fits || taken.some((other) => overlap(box, other))) continue;
      taken.push(box);
      const anchor = ["end", "middle", "start"][dx + 1];
      const place = { x: tenth(x + dx * gap), y: tenth(top + 10), "text-anchor": anchor };
      texts.push(
        shape("text", { ...place, class: alarmed.has(site) ? "alarm" : undefined }, entry.short),
      );
      break;
    }
  }
  return texts;
}
