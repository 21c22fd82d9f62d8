"""The risk of a design: its expected loss of traffic, and where that comes from."""

from typing import Any

import numpy as np
from numpy.random import Generator

from evaluators.arrays import Estimate, Floats, owners
from evaluators.protection.model import Backups, cut_counts, sum_by, totals
from evaluators.protection.states import monte_carlo, state_count, truth_table
from metaheur.errors import TooLargeError
from problems.network import SECONDS_PER_YEAR
from problems.protection.model.assets import Assets, Routes
from problems.protection.model.shocks import shared_risks
from problems.protection.targets.levels import allowed_downtime

DEFAULT_SAMPLES = 1_000_000
"""The states that Monte Carlo draws: enough to check a loss of real cables to about 1%."""
_MINUTES_PER_YEAR = SECONDS_PER_YEAR / 60
_RISKIEST = 20
"""The links that a result lists by their share of the loss: one screenful."""
_MAX_TABLE_WORK = 1 << 35
"""States times lightpaths: about a minute."""


def measure(
    assets: Assets,
    routes: Routes,
    method: str,
    samples: int,
    rng: Generator,
    targets: Floats | None,
) -> tuple[Estimate, dict[str, Any]]:
    """The expected loss in Gbit a year, and the findings for a result's `details`."""
    paths, backups = assets.paths, assets.backups(routes)
    details: dict[str, Any] = {"method": method, "probability_covered": 1.0}
    if paths.max_failures:
        covered = cut_counts(assets.threats.chance, paths.max_failures)[:-1].sum()
        details["probability_covered"] = min(float(covered), 1.0)
    if method == "monte-carlo":
        down, estimate = monte_carlo(paths, backups, assets.threats, samples=samples, rng=rng)
        details["samples"] = samples
    elif method == "truth-table":
        details["states"] = _table_size(assets)
        down, details["probability_covered"] = truth_table(paths, backups, assets.threats)
        estimate = Estimate(float(paths.traffic @ down))
    else:
        down, left_out = assets.unavailabilities(backups)
        loss = float(paths.traffic @ down)
        most = loss + float(paths.traffic @ left_out)
        estimate = Estimate(loss, (loss, most) if most > loss * (1 + 1e-14) else None)
    bare = paths.traffic @ assets.unavailabilities(assets.backups({}))[0]
    by_link = _link_shares(assets, backups, paths.traffic * down)
    if assets.shocks:
        details["shared_risks"] = shared_risks(assets, routes)
    lightpaths = _lightpaths(assets, down)
    if targets is not None:
        known = down + left_out if method == "exact" else sum(assets.unavailabilities(backups))
        missed = np.flatnonzero(known > allowed_downtime(targets)).tolist()
        aimed = np.flatnonzero(~np.isnan(targets)).tolist()
        details["targets"] = {
            "demands": len(aimed),
            "missed": [assets.traffic.ids[i] for i in missed],
        }
        for path in aimed:
            lightpaths[path]["target"] = float(targets[path])
    return estimate, details | {
        "loss_without_protection": float(bare),
        "unweighted_loss": float(assets.traffic.rate @ down) * SECONDS_PER_YEAR,
        "lightpaths": lightpaths,
        "riskiest_links": [
            {"id": assets.network.links[link].id, "loss": float(by_link[link])}
            for link in np.argsort(-by_link, kind="stable")[:_RISKIEST]
            if by_link[link] > 0
        ],
        "unprotectable": _unprotectable(assets, by_link if paths.by_link else paths.traffic * down),
    }


def scoring_seconds(assets: Assets) -> float:
    """About how long it takes to choose among the finalists and to `measure` the best."""
    routes = assets.paths.routes
    if not assets.shocks:
        return 5e-6 * len(routes.items)
    events = np.diff(assets.threats.of_link.start)[routes.items].sum()
    return 1e-5 * len(routes.items) + (1e-6 if assets.paths.by_link else 1e-7) * float(events)


def _table_size(assets: Assets) -> int:
    links, most = len(assets.threats.chance), assets.paths.max_failures
    allowed = _MAX_TABLE_WORK // (len(assets.paths.traffic) + 100)
    if state_count(links, most) > allowed:
        fitting = next(k for k in range(2, links + 1) if state_count(links, k) > allowed) - 1
        kind = "links and shocks" if assets.shocks else "links"
        raise TooLargeError(
            f"The truth table of {links:,} {kind} has more than the {allowed:,} states that it can "
            f"list here. Set max_failures to {fitting} or less, or use the method exact."
        )
    return state_count(links, most)


def _lightpaths(assets: Assets, down: Floats) -> list[dict[str, Any]]:
    losses = (assets.paths.traffic * down).tolist()
    return [
        {
            "id": name,
            "unavailability": chance,
            "downtime_minutes": chance * _MINUTES_PER_YEAR,
            "loss": loss,
        }
        for name, chance, loss in zip(assets.traffic.ids, down.tolist(), losses, strict=True)
    ]


def _link_shares(assets: Assets, backups: Backups, losses: Floats) -> Floats:
    """Split each lightpath's loss among its working links, by how often each is unrestored."""
    routes, blame = assets.paths.routes, assets.marginal
    if assets.paths.by_link and assets.shocks:
        blame = assets.down_together(backups.chosen, backups.routes)
    elif assets.paths.by_link:
        defeated = -np.expm1(-totals(backups.routes, assets.hazard))
        defeated *= assets.paths.max_failures != 1
        blame = blame * np.where(np.diff(backups.routes.start) > 0, defeated, 1.0)
    whole = totals(routes, blame)
    scale = np.divide(losses, whole, out=np.zeros_like(losses), where=whole > 0)
    return sum_by(routes.items, blame[routes.items] * scale[owners(routes)], len(blame))


def _unprotectable(assets: Assets, losses: Floats) -> list[dict[str, Any]]:
    stranded = np.flatnonzero(~assets.protectable).tolist()
    stranded.sort(key=lambda asset: -losses[asset])
    return [{"id": assets.ids[asset], "loss": float(losses[asset])} for asset in stranded]
