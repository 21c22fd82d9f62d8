"""The backups worth considering for availability targets, or the demands that none can satisfy."""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats
from evaluators.protection.model import row
from metaheur.errors import InfeasibleError, quoted
from problems.protection.model.assets import Assets, Route, Routes
from problems.protection.model.candidates import Candidates
from problems.protection.model.finder import Front, RouteFinder
from problems.protection.model.haste import Haste
from problems.protection.targets.levels import allowed_downtime, availability_text
from problems.protection.targets.reach import Reach, Reacher

_NAMED = 100
"""The demands that a refusal lists. Past so many, the search for their best stops too."""


class Offers(NamedTuple):
    """The candidates, and a design among them that meets every target if one is known."""

    candidates: Candidates
    fallback: Routes


def find_offers(assets: Assets, existing: Routes, targets: Floats, haste: Haste) -> Offers:
    """List the backups for these targets. Raises `InfeasibleError` if one is out of reach."""
    allowed = allowed_downtime(targets)
    down = sum(assets.unavailabilities(assets.backups(existing)), np.zeros(len(allowed)))
    needy = np.flatnonzero(down > allowed).tolist()
    if assets.paths.by_link:
        offers, short = _for_links(assets, existing, allowed, needy, haste)
    else:
        downs = {path: down[path] for path in needy}
        offers, short = _for_lightpaths(assets, existing, allowed, downs, haste)
    if short:
        raise InfeasibleError(_refusal(assets, existing, targets, short))
    return offers


def tightest(assets: Assets, allowed: Floats) -> Floats:
    """By asset: the least downtime allowed to a lightpath that depends on it."""
    if not assets.paths.by_link:
        return allowed
    least, routes = np.full(len(assets), math.inf), assets.paths.routes
    np.minimum.at(least, routes.items, allowed.repeat(np.diff(routes.start)))
    return least


def _for_lightpaths(
    assets: Assets, existing: Routes, allowed: Floats, needy: dict[int, float], haste: Haste
) -> tuple[Offers, dict[int, Reach]]:
    """Each lightpath takes the cheapest backup that is good enough, whatever the others do."""
    finder, prover = RouteFinder(assets, len(needy)), RouteFinder(assets, len(needy))
    chosen, short, complete, protectable = dict(existing), {}, True, assets.protectable
    quickest = assets.safest_routes()
    will_do = assets.down_together(np.arange(len(assets), dtype=np.int32), assets.safest) <= allowed
    for path, down in needy.items():
        if path in existing or not protectable[path]:
            short[path] = Reach(down, down, {})
            continue
        if will_do[path] and haste.skips(path):
            chosen[path], complete = quickest[path], False
            continue
        most = float(allowed[path])
        front = finder.prove(path, ceiling=most, routes=1)
        if front.routes and not _first_within(front, most):
            front = finder.prove(path, ceiling=most)
        route, hopeless = _first_within(front, most), front.complete
        if not route:
            complete, guessed = False, finder.guess(path, spread=not hopeless)
            route = _first_within(guessed, most)
        if not route:
            front = prover.prove(path, ceiling=guessed.down.min(), free=True)
            route, best = _first_within(front, most), float(np.r_[guessed.down, front.down].min())
        if route:
            chosen[path] = route
        else:
            short[path] = Reach(best if front.complete else most * hopeless, best, {})
    routes = [
        [chosen[path]] if path in needy and path in chosen else [] for path in range(len(assets))
    ]
    return Offers(Candidates(routes, complete), chosen), short


def _first_within(front: Front, most: float) -> Route:
    return next((r for r, down in zip(front.routes, front.down, strict=True) if down <= most), ())


def _for_links(
    assets: Assets, existing: Routes, allowed: Floats, needy: list[int], haste: Haste
) -> tuple[Offers, dict[int, Reach]]:
    """A link's backup serves all its lightpaths, so it has many candidates."""
    crossed = {link for path in needy for link in row(assets.paths.routes, path).tolist()}
    links = sorted(
        crossed.intersection(np.flatnonzero(assets.protectable).tolist()) - set(existing)
    )
    finder, limit, complete = RouteFinder(assets, len(links)), tightest(assets, allowed), True
    routes: list[list[Route]] = [[] for _ in range(len(assets))]
    quickest = assets.safest_routes()
    for link in links:
        if haste.skips(link):
            routes[link], complete = [quickest[link]], False
            continue
        guessed = finder.guess(link, spread=False)
        if complete:
            users = set(needy).intersection(row(assets.users, link).tolist())
            front = finder.prove(link, finder.riders(_longest(assets, users)), ceiling=limit[link])
        if not complete or not front.complete:
            front = finder.guess(link)
        routes[link], complete = finder.listed(front)
        routes[link] = routes[link] or finder.listed(guessed)[0][:1]
    safest = existing | {link: routes[link][0] for link in links}
    down = assets.unavailabilities(assets.backups(safest))[0]
    failing = np.flatnonzero(down > allowed)
    failing = failing[np.argsort(allowed[failing] / down[failing], kind="stable")].tolist()
    reacher, fallback = Reacher(assets, existing, len(failing)), dict(safest)
    short: dict[int, Reach] = {}
    for path in failing:
        if len(short) > _NAMED or reacher.trials <= -_NAMED:
            break
        reach = reacher.reach(path, safest, float(down[path]), float(allowed[path]))
        reacher.trials -= 1
        if reach.bound > allowed[path]:
            short[path] = reach
        for link, route in reach.routes.items():
            if route != safest.get(link, ()):
                routes[link], fallback[link] = list(dict.fromkeys([*routes[link], route])), route
    return Offers(Candidates(routes, complete), fallback), short


def _longest(assets: Assets, paths: set[int]) -> list[int]:
    """The lightpaths whose links are not all on another, which would be the harder to satisfy."""
    kept: dict[int, set[int]] = {}
    routes = {path: set(row(assets.paths.routes, path).tolist()) for path in sorted(paths)}
    for path in sorted(routes, key=lambda path: -len(routes[path])):
        if not any(routes[path] <= other for other in kept.values()):
            kept[path] = routes[path]
    return list(kept)


def _refusal(assets: Assets, existing: Routes, targets: Floats, short: dict[int, Reach]) -> str:
    lines, names = [], [node.name for node in assets.network.nodes]
    for path in sorted(short, key=lambda path: -short[path].found)[:_NAMED]:
        bound, found, _ = short[path]
        best = f"can have {availability_text(found)} at best"
        if bound < found * (1 - 1e-6):
            best = f"the best found is {availability_text(found)}"
        source, target = (quoted(names[end]) for end in assets.traffic.ends[path])
        lines.append(
            f"  {quoted(assets.traffic.ids[path])} ({source} to {target}) needs "
            f"{float(targets[path])!r}, and {best}{_obstacle(assets, existing, path)}"
        )
    if len(short) > _NAMED:
        lines.append(
            "  and more" if assets.paths.by_link else f"  and {len(short) - _NAMED:,} more"
        )
    allowed = allowed_downtime(targets)
    proved = all(reach.bound >= allowed[path] and reach.bound for path, reach in short.items())
    head = "No protection meets" if proved else "No protection was found that meets"
    advice = "Lower these targets, or add links that give the demands safer backups."
    return "\n".join([f"{head} the availability target of these demands:", *lines, advice])


def _obstacle(assets: Assets, existing: Routes, path: int) -> str:
    parts = row(assets.paths.routes, path).tolist() if assets.paths.by_link else [path]
    for part in parts:
        name = f"link {quoted(assets.ids[part])}" if assets.paths.by_link else "it"
        if not len(row(assets.safest, part)):
            return f": {name} can have no backup"
        if part in existing:
            return f": {name} has a backup in place, which stays"
    return ""
