"""The failure model of a network, from the keys of a problem."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, Unpack

import numpy as np

from evaluators.arrays import Floats, pack, unpack
from evaluators.connectivity.graph import links_by_node
from evaluators.failures.marginals import correlation, marginals
from evaluators.failures.model import Causes, Failures, Shocks
from metaheur.errors import InputError, check_flag, check_number, check_table, quoted, suggest
from problems.failures.correlations import calibrated
from problems.failures.entries import (
    by_name,
    chance_and_rate,
    entries,
    links_by_group,
    links_in,
)
from problems.failures.keys import DEPENDENCE_KEYS, Dependence
from problems.hazards.model import Hazard
from problems.hazards.placing import hazard_shocks, place_hazards
from problems.inputs.messages import InputWarning, some
from problems.keys import Key
from problems.network import Network

__all__ = ["build_failures", "correlation", "marginals"]


_STRENGTH = ("probability", "rate", "only_if_built")
_FASTEST = 1e6
"""The highest rate of a cause, per period. Its delay is then nothing, which makes it a shock."""


class _Shock(NamedTuple):
    links: list[int]
    chance: float
    only_if_built: bool = False


def build_failures(
    network: Network,
    link_failure: Floats,
    known: Sequence[Key] = DEPENDENCE_KEYS,
    hazards: Sequence[Hazard] | None = None,
    /,
    **keys: Unpack[Dependence],
) -> Failures:
    """Combine the models that the keys and the network's columns describe.

    Correlations share out each link's `link_failure` between itself and new shocks. All the
    other models come on top of it. A misspelt key is compared with those in `known`.
    A caller that has placed the keys' `hazards` already passes them, to save the work.
    """
    for name in keys:
        if name not in Dependence.__annotations__:
            names = [key.name for key in known]
            raise InputError(f"There is no option {name!r}. {suggest(name, names)}")
    own, fitted = calibrated(network, np.array(link_failure, np.float64), keys)
    struck = hazard_shocks(network, place_hazards(network, keys) if hazards is None else hazards)
    every = [
        *_listed_shocks(network, keys),
        *_risk_groups(network, keys),
        *_node_failures(network, keys),
        *(_Shock(list(links), chance) for links, chance in (*fitted.items(), *struck.items())),
    ]
    shocks = [shock for shock in every if shock.chance and shock.links]
    return Failures(
        own,
        Shocks(
            np.array([shock.chance for shock in shocks], np.float64),
            pack([shock.links for shock in shocks]),
            pack([shock.links if shock.only_if_built else [] for shock in shocks]),
        ),
        _causes(network, keys),
    )


def _shock(links: list[int], entry: Mapping[str, object], place: str) -> _Shock:
    asked = check_flag(f"{place}: only_if_built", entry.get("only_if_built"))
    return _Shock(links, chance_and_rate(entry, place)[0], asked)


def _listed_shocks(network: Network, keys: Dependence) -> Iterator[_Shock]:
    for entry, place in entries("shocks", keys.get("shocks"), ("links", *_STRENGTH, "name")):
        yield _shock(links_in(entry, "links", place, network), entry, place)


def _risk_groups(network: Network, keys: Dependence) -> Iterator[_Shock]:
    groups = links_by_group(network)
    named = {str(n): value for n, value in by_name("risk_groups", keys.get("risk_groups")).items()}
    default = keys.get("risk_group_failure")
    if not named and default is None:
        if groups:
            warnings.warn(
                f"{network.name}: its shared-risk groups are ignored, because they have no "
                "probability. Give `risk_group_failure` (--risk-group-failure P) or `risk_groups`.",
                InputWarning,
                stacklevel=2,
            )
        return
    if not groups:
        raise InputError(
            f"{network.name} has no shared-risk groups to give a probability to. Add a "
            "`risk_groups` column to its links, or list the links under [[shocks]]."
        )
    for name in named:
        if name not in groups:
            raise InputError(
                f"risk_groups: no link is in a group {name!r}. {suggest(name, groups)}"
            )
    if default is not None:
        default = check_number("risk_group_failure", default, 0, 1)
    elif missing := [quoted(name) for name in groups if name not in named]:
        raise InputError(
            f"risk_groups gives no probability for {some(missing)}. Add them, or give "
            "`risk_group_failure` for all the rest (0 ignores them)."
        )
    for name, links in groups.items():
        given, place = named.get(name, default), f"risk_groups, {quoted(name)}"
        entry = given if isinstance(given, Mapping) else {"probability": given}
        yield _shock(links, check_table(place, entry, _STRENGTH), place)


def _node_failures(network: Network, keys: Dependence) -> Iterator[_Shock]:
    chances = [node.failure or 0.0 for node in network.nodes]
    if (every := keys.get("node_failure")) is not None:
        chances = [check_number("node_failure", every, 0, 1)] * len(chances)
    for name, value in by_name("node_failures", keys.get("node_failures")).items():
        node = network.node_index(name, "node_failures")
        chances[node] = check_number(f"node_failures: {quoted(name)}", value, 0, 1)
    if any(chances):
        yield from map(_Shock, unpack(links_by_node(network.ends, len(chances))), chances)


def _causes(network: Network, keys: Dependence) -> Causes:
    rows = []
    for entry, place in entries("causes", keys.get("causes"), ("link", "affects", *_STRENGTH)):
        if entry.get("link") is None or isinstance(entry["link"], list | tuple):
            raise InputError(f"{place}: give `link`, the id of the one link that fails first.")
        source = network.link_index(entry["link"], f"{place}, link")
        targets = links_in(entry, "affects", place, network)
        if source in targets:
            raise InputError(f"{place}: {entry['link']!r} affects itself; take it off `affects`.")
        rate = chance_and_rate(entry, place)[1]
        if rate > _FASTEST:
            raise InputError(
                f"{place}: a cause that strikes at once is a shock. List these links under "
                f"[[shocks]], or give a rate of at most {_FASTEST:g}."
            )
        asked = check_flag(f"{place}: only_if_built", entry.get("only_if_built"))
        rows += [(source, target, rate, asked) for target in targets if rate]
    table = np.array(rows, np.float64).reshape(-1, 4).T.copy()
    sources, affected = table[:2].astype(np.int32)
    return Causes(sources, affected, table[2], table[3].astype(np.uint8))
