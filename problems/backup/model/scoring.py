"""A design's true capacities, with the overflow probabilities that they leave."""

import math
from typing import Any

import numpy as np

from evaluators.backup import verify
from evaluators.backup.convolution import FITS
from evaluators.backup.sizing import Tails, exact_tails
from metaheur.errors import TooLargeError
from metaheur.protocol import Assessment
from problems.backup.model.instance import Instance, Sizing
from problems.backup.model.layout import Floats, Indices

METHODS = ("auto", "exact", "truth-table", "monte-carlo")
_SAMPLES = 1_000_000
"""The default number of states: enough to see a probability of 1e-4 to within a fifth."""
_SAMPLED_FAILURES = 5e7
"""Fewer states are drawn if they would reroute over more links than this in all. Not measured."""


def assess_routes(
    instance: Instance,
    routes: Indices,
    *,
    stated: Floats | None = None,
    method: str = "auto",
    samples: int | None = None,
    seed: int = 1,
) -> Assessment:
    """Size the backup links, then verify them: at the `stated` capacities if there are any."""
    layout, law, own = instance.layout, instance.law, instance.backup_failure
    sizing = instance.size(routes)
    instance.refuse_unsafe(sizing, "this design")
    tails = exact_tails(law, sizing.users, own, sizing.cover.capacity)
    if stated is not None and np.allclose(stated, sizing.capacity, rtol=FITS - 1, atol=0):
        stated = None
    plant = verify.Plant(routes, sizing.capacity if stated is None else stated, own)
    sharing = np.diff(sizing.users.start)
    used = np.flatnonzero(sharing)
    columns: dict[str, Any] = {
        "capacity": sizing.capacity,
        "primary_links": sharing,
        "failures_covered": sizing.cover.failures,
        "robust_capacity": sizing.cover.capacity,
        "exact_capacity": tails.least,
    }
    if stated is not None:
        columns["stated_capacity"] = stated
    verified, checks = _verify(instance, sizing, plant, tails, method, samples, seed)
    listed = {name: column[used].tolist() for name, column in (columns | verified).items()}
    links = [
        layout.ends_of(index) | {name: column[row] for name, column in listed.items()}
        for row, index in enumerate(used.tolist())
    ]
    total, primary = math.fsum(sizing.capacity), math.fsum(law.load)
    details = {
        "total_capacity": total,
        "primary_capacity": primary,
        "capacity_ratio": total / primary if primary else 0.0,
        "mean_sharing": float(sharing[used].mean()),
        "robust_capacity": math.fsum(sizing.cover.capacity),
        "exact_capacity": math.fsum(tails.least),
        "exact_capacity_rounded": bool(tails.rounded.any()),
        "link_epsilon": law.epsilon,
        **checks,
        **_union_bounds(routes, verified["overflow"], instance.marginal),
        "backup_links": links,
    }
    design = {
        "routes": layout.describe(routes),
        "capacities": [{k: link[k] for k in ("source", "target", "capacity")} for link in links],
    }
    return Assessment(
        objective=sizing.objective, cost=sizing.objective, design=design, details=details
    )


def _verify(
    instance: Instance,
    sizing: Sizing,
    plant: verify.Plant,
    tails: Tails,
    method: str,
    samples: int | None,
    seed: int,
) -> tuple[dict[str, Floats], dict[str, Any]]:
    """Columns for the backup links, and facts about the whole."""
    law = instance.law
    if method == "truth-table":
        return _by_truth_table(instance, sizing, plant)
    if method == "monte-carlo" or (method == "auto" and samples is not None):
        work = float(instance.marginal @ (plant.routes >= 0).sum(axis=1))
        samples = samples or int(np.clip(_SAMPLED_FAILURES / (work + 1), 10_000, _SAMPLES))
        risks = verify.monte_carlo(law, plant, samples=samples, seed=seed)
        facts = {
            "verified_by": "monte-carlo",
            "samples": samples,
            "primary_link_risk": float(risks.stranded.max()),
            "network_risk": float(risks.anywhere[0]),
            "network_risk_interval": _intervals(risks.anywhere, samples)[0].tolist(),
        }
        return {"overflow": risks.overflow, "interval": _intervals(risks.overflow, samples)}, facts
    if not np.array_equal(plant.capacity, sizing.cover.capacity):
        tails = exact_tails(law, sizing.users, plant.backup_failure, plant.capacity)
    return {"overflow": tails.overflow}, {
        "verified_by": "upper bound" if tails.rounded.any() else "exact"
    }


def _by_truth_table(
    instance: Instance, sizing: Sizing, plant: verify.Plant
) -> tuple[dict[str, Floats], dict[str, Any]]:
    law, exposed = instance.law, instance.law.chance > 0
    facts: dict[str, Any] = {"verified_by": "truth-table"}
    if exposed.sum(axis=1).max() <= verify.MAX_TABLE_LINKS:
        risks = verify.truth_table(law, plant)
        facts["primary_link_risk"] = float(risks.stranded.max())
        facts["network_risk"] = float(risks.anywhere[0])
        return {"overflow": risks.overflow}, facts
    for index in range(len(plant.capacity)):
        count = exposed[:, sizing.users.of(index)].sum(axis=1).max()
        if count > verify.MAX_TABLE_LINKS:
            raise TooLargeError(
                f"{count} primary links share {instance.layout.name_backup(index)}, and a truth "
                f"table holds {verify.MAX_TABLE_LINKS}. Use the method exact or monte-carlo."
            )
    return {"overflow": verify.link_truth_tables(law, plant, sizing.users)}, facts


def _union_bounds(routes: Indices, overflow: Floats, marginal: Floats) -> dict[str, float]:
    along = np.where(routes >= 0, overflow[routes], 0.0).sum(axis=1)
    return {
        "max_overflow": float(overflow.max()),
        "primary_link_bound": float(np.minimum(along, marginal).max()),
        "network_bound": min(1.0, math.fsum(overflow)),
    }


def _intervals(shares: Floats, samples: int) -> Floats:
    """Clopper and Pearson's 95% intervals, which also hold where a sample has an event or two."""
    from scipy.special import betaincinv

    hits = np.rint(shares * samples)
    low = betaincinv(hits.clip(min=1), samples - hits + 1, 0.025)
    high = betaincinv(hits + 1, (samples - hits).clip(min=1), 0.975)
    return np.c_[np.where(hits > 0, low, 0.0), np.where(hits < samples, high, 1.0)]
