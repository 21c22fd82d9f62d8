"""The user's failure keys as a `Law`: epsilon, risk groups and the series approximation."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from evaluators.backup.binomial import TIE
from evaluators.backup.law import Law, new_law
from metaheur.errors import InputError, check_choice, check_number, check_table, suggest
from problems.backup.model.layout import Floats, Layout
from problems.failures.entries import links_by_group
from problems.network import Network, name_links

_GROUP_KEYS = ("name", "links", "probability", "failure")
_MAX_PIECES = 1e12
"""The most links in series: sums of so many whole numbers are still exact."""


def check_probability(name: str, value: object, meaning: str) -> float:
    """Return `value` if it lies strictly between 0 and 1."""
    if isinstance(value, Real) and 0 < float(value) < 1:
        return float(value)
    found = "missing" if value is None else repr(value)
    raise InputError(f"{name} is {found}; give {meaning}, above 0 and below 1.")


def build_law(
    layout: Layout,
    epsilon: float,
    groups: Sequence[Mapping[str, Any]] | None,
    failure_keys: Mapping[str, float | None],
) -> Law:
    """The law with exact tails. `failure_keys` are the options of `Network.failures`."""
    network = layout.network
    if groups is None or (isinstance(groups, Sequence) and not groups):
        strike, chance = np.ones(1), network.failures(**failure_keys)[None, :]
    else:
        strike, chance = _read_groups(network, groups, failure_keys)
    return new_law(layout.load, chance[:, layout.link], strike, epsilon)


def in_series(law: Law, layout: Layout, piece_failure: float | None) -> Law:
    """Stand each link for enough equal links in series to fail at least as often (41)."""
    for _, primary in np.argwhere(law.chance == 1)[:1]:
        raise InputError(
            f"The series approximation cannot stand for {layout.name_primary(primary)}, which "
            'fails with probability 1; use tail = "exact".'
        )
    if piece_failure is None:
        chances = law.chance[law.chance > 0] if law.chance.any() else np.array([0.5])
        piece_failure = float(chances.min() / (10 if np.ptp(chances) else 1))
    piece_failure = check_probability("series_failure", piece_failure, "a failure probability")
    pieces = np.ceil(np.log1p(-law.chance) / math.log1p(-piece_failure) / TIE)
    if pieces.sum() > _MAX_PIECES:
        raise InputError(
            f"series_failure = {piece_failure:g} makes {pieces.sum():.3g} links in series; give "
            'a larger one, or use tail = "exact".'
        )
    return law._replace(pieces=pieces, piece_failure=piece_failure)


def backup_failures(layout: Layout, backup_failure: float | None) -> Floats:
    """Each backup link's own failure probability: the key, else the column, else 0."""
    if backup_failure is not None:
        return np.full(len(layout.between), check_number("backup_failure", backup_failure, 0, 1))
    return layout.least(_column(layout.network, "backup_failure", 1, default=0.0))


def unit_costs(layout: Layout, column: str | None) -> Floats:
    """The price of a unit of capacity on each backup link."""
    network = layout.network
    if column is None:
        return np.ones(len(layout.between))
    check_choice("unit_cost", column, ("length", "cost", "spare_cost"))
    if column == "spare_cost":
        return layout.least(_column(network, column, math.inf))
    return layout.least(network.lengths() if column == "length" else network.costs(needed=True))


def _column(network: Network, name: str, high: float, default: float | None = None) -> Floats:
    missing = [link for link in network.links if getattr(link, name) is None]
    if missing and (default is None or len(missing) < len(network.links)):
        raise InputError(
            f"{network.name}: no {name} for {name_links(missing)}; fill that column in."
        )
    if missing:
        return np.full(len(missing), default)
    return np.array(
        [
            check_number(f"The {name} of {name_links([link])}", getattr(link, name), 0, high)
            for link in network.links
        ]
    )


def _read_groups(
    network: Network, groups: object, failure_keys: Mapping[str, float | None]
) -> tuple[Floats, Floats]:
    if not isinstance(groups, list | tuple) or not all(isinstance(g, Mapping) for g in groups):
        raise InputError("groups must be a list of tables; write each as [[groups]].")
    strike, chance = np.zeros(len(groups)), np.zeros((len(groups), len(network.links)))
    own = None
    for index, group in enumerate(groups):
        place = f"groups, entry {index + 1}"
        check_table(place, group, _GROUP_KEYS)
        if "probability" not in group:
            raise InputError(f"{place}: give the `probability` that this group strikes.")
        strike[index] = check_number(f"{place}: probability", group["probability"], 0, 1)
        links = _members(network, group, place)
        if "failure" in group:
            chance[index, links] = check_number(f"{place}: failure", group["failure"], 0, 1)
        else:
            own = network.failures(**failure_keys) if own is None else own
            chance[index, links] = own[links]
    if strike.sum() > TIE:
        raise InputError(
            f"The probabilities of the groups sum to {strike.sum():.10g}. At most one group "
            "strikes at a time, so lower them to a sum of 1 or less."
        )
    return strike, chance


def _members(network: Network, group: Mapping[str, Any], place: str) -> list[int]:
    if "links" in group:
        if not isinstance(group["links"], list | tuple) or not group["links"]:
            raise InputError(f'{place}: links must list link ids, such as ["L1", "L2"].')
        return [network.link_index(link, place) for link in group["links"]]
    if "name" not in group:
        raise InputError(f"{place}: give `links`, or the `name` of a risk group in the network.")
    name, known = str(group["name"]), links_by_group(network)
    if name not in known:
        raise InputError(f"{place}: no link is in risk group {name!r}. {suggest(name, known)}")
    return known[name]
