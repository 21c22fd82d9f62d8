"""From a network and its demands to what can be protected, with the price of spare capacity."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from evaluators.arrays import Floats
from evaluators.failures.model import Failures
from metaheur.errors import check_number
from problems.files.reading import read_demands
from problems.network import Demand, Network
from problems.protection.model.assets import Assets, ShockNames
from problems.protection.model.routing import new_roads
from problems.protection.model.traffic import full_mesh, listed

_PRICED_UNIT = 10 * 1000
"""Spare capacity is priced per 10 Gbit/s per 1,000 km."""


def lay_out(
    network: Network,
    failures: Failures,
    demands: str | os.PathLike[str] | Sequence[Demand] | None,
    *,
    by_link: bool,
    spare_cost: float,
    max_failures: int,
    shock_names: ShockNames,
) -> tuple[list[str], Assets, Sequence[Demand]]:
    """Route the demands. Return notes for the user, the assets, and the demands if listed."""
    lengths, notes = _lengths(network)
    roads = new_roads(network.ends, len(network.nodes))
    if demands is None and network.demands:
        demands = network.demands
        notes.append("The demands are the network file's; a rate with no unit is Gbit/s.")
    if isinstance(demands, str | os.PathLike):
        demands = read_demands(Path(demands), network)
    if demands is None:
        traffic = full_mesh(network, roads, lengths)
    else:
        traffic = listed(network, roads, lengths, demands)
    assets = Assets(
        network,
        roads,
        traffic,
        failures=failures,
        prices=lengths * _spare_costs(network, spare_cost) / _PRICED_UNIT,
        by_link=by_link,
        max_failures=max_failures,
        shock_names=shock_names,
    )
    return [*notes, *traffic.notes], assets, demands or ()


def _lengths(network: Network) -> tuple[Floats, list[str]]:
    if all(link.length is None for link in network.links):
        note = "The links have no lengths, so spare capacity is priced as if each were 1 km long."
        return np.ones(len(network.links)), [note]
    return np.array(network.lengths(), np.float64), []


def _spare_costs(network: Network, default: float) -> Floats:
    default = check_number("spare_cost", default, 0)
    return np.array([default if k.spare_cost is None else k.spare_cost for k in network.links])
