// What a set of failures does to a design, for each kind of problem.
//
// Each function takes the page's data, a design and what is `down`: sets of `links`, `sites` and,
// for backup, one-way `primaries`. It returns a `verdict`, whether that is `bad`, `lists` of
// details, and what the map marks: sites that are `stranded` or `losing` some traffic, and links
// that are `detours` or `overflows`.

const siteName = (data, site) => data.map.sites[site].name;
const pairName = (data, ends, mark = "–") => ends.map((site) => siteName(data, site)).join(mark);
const sum = (values) => values.reduce((total, value) => total + value, 0);

function hopsFrom(start, neighbours) {
  const hops = new Map([[start, 0]]);
  for (const [site, distance] of hops) {
    for (const next of neighbours[site]) if (!hops.has(next)) hops.set(next, distance + 1);
  }
  return hops;
}

function topologyEffect(data, design, down) {
  const { terminals, maxHops } = data.model;
  const neighbours = data.map.sites.map(() => []);
  for (const link of design.links.filter((link) => !down.links.has(link))) {
    const [a, b] = data.map.links[link].ends;
    neighbours[a].push(b);
    neighbours[b].push(a);
  }
  // The piece with the most terminals counts as the network, and the rest as cut off from it.
  const waiting = new Set(terminals.filter((site) => !down.sites.has(site)));
  let main = [];
  for (const start of waiting) {
    const piece = [...hopsFrom(start, neighbours).keys()].filter((site) => waiting.delete(site));
    if (piece.length > main.length) main = piece;
  }
  const joined = new Set(main);
  const cut = terminals.filter((site) => !joined.has(site) && !down.sites.has(site));
  const dead = terminals.filter((site) => down.sites.has(site));
  const far = (maxHops ? main : []).flatMap((site) => {
    const hops = hopsFrom(site, neighbours);
    const others = main.filter((other) => other > site && hops.get(other) > maxHops);
    return others.map((other) => ({ ends: [site, other], hops: hops.get(other) }));
  });
  const noun = terminals.length < data.map.sites.length ? "terminal" : "site";
  const are = (items) => (items.length === 1 ? "is" : "are");
  const named = (sites, noun) => {
    const names = sites.map((site) => siteName(data, site)).join(" and ");
    return `${sites.length <= 2 && names.length <= 40 ? names : count(sites.length, noun)} ${are(sites)}`;
  };
  const harms = [
    cut.length && `${named(cut, dead.length ? `other ${noun}` : noun)} cut off`,
    far.length &&
      `${count(far.length, "pair")} ${are(far)} more than ${count(maxHops, "hop")} apart`,
  ].filter(Boolean);
  const fine = `${dead.length ? "other " : ""}${noun} stays connected${maxHops ? ` within ${count(maxHops, "hop")}` : ""}`;
  const parts = [dead.length && `${named(dead, noun)} down`, ...harms].filter(Boolean);
  return {
    verdict: parts.length
      ? `${parts.join(", and ")}.${harms.length ? "" : ` Every ${fine}.`}`
      : `Every ${fine}.`,
    bad: parts.length > 0,
    stranded: new Set([...cut, ...far.flatMap((pair) => pair.ends)]),
    lists: [
      { title: "Cut off", items: cut, describe: (site) => ({ text: siteName(data, site) }) },
      {
        title: "Too far apart",
        items: far,
        describe: ({ ends, hops }) => ({ text: `${pairName(data, ends)}: ${hops} hops` }),
      },
    ],
  };
}

function protectionEffect(data, { backups }, down) {
  const { paths, byLink } = data.model;
  const works = (route) => route !== undefined && !route.some((link) => down.links.has(link));
  const [lost, moved] = [[], []];
  paths.routes.forEach((route, path) => {
    if (works(route)) return;
    const needed = byLink ? route.filter((link) => down.links.has(link)) : [path];
    if (needed.every((asset) => works(backups[asset]))) {
      moved.push({ path, backup: needed.flatMap((asset) => backups[asset]) });
    } else lost.push({ path });
  });
  const traffic = (items) => `${number(sum(items.map(({ path }) => paths.rates[path])))} Gbit/s`;
  const describe = ({ path, backup }) => ({
    text: `${pairName(data, paths.ends[path])}, ${number(paths.rates[path])} Gbit/s (${paths.ids[path]})`,
    links: paths.routes[path],
    backup,
  });
  const largestFirst = (a, b) => paths.rates[b.path] - paths.rates[a.path];
  const harm = lost.length ? `${traffic(lost)} is lost` : "No traffic is lost";
  return {
    verdict: moved.length ? `${harm}, and ${traffic(moved)} moves to its backup.` : `${harm}.`,
    bad: lost.length > 0,
    detours: new Set(moved.flatMap(({ backup }) => backup)),
    losing: new Set(lost.flatMap(({ path }) => paths.ends[path])),
    lists: [
      { title: "Lost", items: lost.sort(largestFirst), describe },
      { title: "On backup", items: moved.sort(largestFirst), describe },
    ],
  };
}

function backupEffect(data, { routes, links }, down) {
  const { primaries } = data.model;
  const failed = [...primaries.keys()].filter(
    (p) => down.links.has(primaries[p][0]) || down.primaries.has(p),
  );
  // A cut link leaves the backup links beside it working. A failed site does not.
  const blocked = (p) =>
    routes[p].some((hop) => down.sites.has(links[hop][0]) || down.sites.has(links[hop][1]));
  const loads = new Map();
  for (const p of failed.filter((p) => !blocked(p))) {
    for (const hop of routes[p]) loads.set(hop, (loads.get(hop) ?? 0) + primaries[p][3]);
  }
  const full = new Set(
    [...loads.keys()].filter((hop) => loads.get(hop) > links[hop][3] * (1 + 1e-9)),
  );
  const fits = (p) => !blocked(p) && !routes[p].some((hop) => full.has(hop));
  const [moved, lost] = [failed.filter(fits), failed.filter((p) => !fits(p))];
  const beside = (hops) => hops.map((hop) => links[hop][2]);
  const describe = (p) => ({
    text: `${pairName(data, primaries[p].slice(1, 3), " → ")}, load ${number(primaries[p][3])}`,
    links: [primaries[p][0]],
    backup: beside(routes[p]),
  });
  const describeFull = (hop) => ({
    text: `${pairName(data, links[hop].slice(0, 2), " → ")}: load ${number(loads.get(hop))}, capacity ${number(links[hop][3])}`,
    links: beside([hop]),
  });
  const load = (items) => number(sum(items.map((p) => primaries[p][3])));
  const rest = moved.length ? ` A load of ${load(moved)} moves to its backup.` : "";
  return {
    verdict: lost.length
      ? `A load of ${load(lost)} has no backup route with room.${rest}`
      : `Nothing is lost.${rest}`,
    bad: lost.length > 0,
    detours: new Set(moved.flatMap((p) => beside(routes[p]))),
    overflows: new Set(beside([...full])),
    lists: [
      { title: "Overflowing", items: [...full], describe: describeFull },
      { title: "Not restored in full", items: lost, describe },
      { title: "On backup", items: moved, describe },
    ],
  };
}

const EFFECTS = { topology: topologyEffect, protection: protectionEffect, backup: backupEffect };

/** The design as things stand without the plan, where there is one to compare with. */
function todaysDesign({ kind, today }) {
  if (!today) return null;
  return kind === "topology" ? { links: today } : { backups: today };
}
