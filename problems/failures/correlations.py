"""The correlations that a problem asks for: by distance, from a table, or pair by pair."""

import math
import os
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from evaluators.arrays import Floats
from metaheur.errors import (
    InputError,
    TooLargeError,
    check_count,
    check_flag,
    check_number,
    quoted,
)
from problems.failures.calibration import MAX_GROUPS, Group, Pair, calibrate, largest_correlation
from problems.failures.entries import entries, links_in
from problems.failures.keys import Dependence
from problems.geography import EARTH_RADIUS_KM, unit_vectors
from problems.inputs.messages import InputWarning, counted, some
from problems.network import UNIT_OPTION, Network

SMALLEST = 0.01
"""Unless they are rounded, correlations by distance below this are taken as none."""

_Row = tuple[list[int], Any, str]


def calibrated(
    network: Network, failure: Floats, keys: Dependence
) -> tuple[Floats, dict[Group, float]]:
    """Each link's own failure probability, and the shocks that make up the rest of `failure`."""
    size = keys.get("max_shock_size")
    size = 3 if size is None else check_count("max_shock_size", size, 2)
    trim = check_flag("trim_correlations", keys.get("trim_correlations"))
    wanted = _by_distance(network, failure, keys)
    raised: dict[Pair, None] = {}
    for rows in (_from_table(network, keys.get("correlations")), _from_entries(network, keys)):
        for pair, value in _checked(network, failure, rows, trim).items():
            raised.pop(pair, None)
            if value is None:
                raised[pair] = None
            else:
                wanted[pair] = value
    if not wanted and not raised:
        return failure, {}
    fit = calibrate(failure, wanted, max_size=size, raised=list(raised))
    if faults := {pair: got for pair, got in fit.lowered.items() if pair not in raised}:
        _report(network, wanted, faults, size, trim)
    return fit.own, fit.shocks


def _report(
    network: Network, wanted: dict[Pair, float], faults: dict[Pair, float], size: int, trim: bool
) -> None:
    worst = sorted(faults, key=lambda pair: faults[pair] - wanted[pair])
    listed = some(
        [f"{_named(network, p)} (from {wanted[p]:.4g} to {_floor(faults[p])})" for p in worst]
    )
    count = counted(len(faults), "pair")
    if not trim:
        raise InputError(
            f"No shocks on up to {size} links give these correlations together with the links' "
            f"failure probabilities. Lowering {count} would do: {listed}. `trim_correlations` "
            "(--trim-correlations) does that for you; a larger `max_shock_size` may avoid it."
        )
    warnings.warn(f"Lowered the correlation of {count}: {listed}.", InputWarning, stacklevel=2)


def _named(network: Network, pair: Pair) -> str:
    return " and ".join(network.links[link].id for link in pair)


def _floor(correlation: float) -> str:
    """Rounded down, so that the figure in a message can be used as it stands."""
    return f"{math.floor(correlation * 1e4 + 1e-9) / 1e4:g}"


def _from_table(network: Network, table: object) -> Iterator[_Row]:
    if isinstance(table, str | os.PathLike):
        from problems.files.records.tables import read_correlations

        for one, other, value, place in read_correlations(table, network):
            yield [network.link_index(id, place) for id in (one, other)], value, place
    elif isinstance(table, Mapping):
        for ids, value in table.items():
            place = f"correlations, {quoted(ids)}"
            yield links_in({"links": ids}, "links", place, network), value, place
    elif table is not None:
        raise InputError(
            f"correlations is {quoted(table)}; give the path of a table, or from Python a "
            "dictionary from pairs of link ids to correlations."
        )


def _from_entries(network: Network, keys: Dependence) -> Iterator[_Row]:
    for entry, place in entries("correlated", keys.get("correlated"), ("links", "correlation")):
        if "correlation" not in entry:
            raise InputError(f'{place}: `correlation` is missing; give a number, or "max".')
        yield links_in(entry, "links", place, network), entry["correlation"], place


def _checked(
    network: Network, failure: Floats, rows: Iterator[_Row], trim: bool
) -> dict[Pair, float | None]:
    """Each pair's correlation; None stands for "max"."""
    found: dict[Pair, float | None] = {}
    excess = []
    for links, given, place in rows:
        if len(links) != 2 or links[0] == links[1]:
            raise InputError(f"{place}: a correlation is between two different links.")
        pair = min(links), max(links)
        name = f"{place}: the correlation of {_named(network, pair)}"
        value = None if given == "max" else check_number(name, given, -1, 1)
        if value is not None and value < 0:
            raise InputError(f"{name} is {value:g}, but shocks can only correlate by 0 or more.")
        if found.setdefault(pair, value) != value:
            raise InputError(f"{name} was given before with another value. Keep one.")
        most = largest_correlation(*failure[links])
        if value != 0 and most == 0:
            raise InputError(f"{name} is undefined: one of them fails never or always. Remove it.")
        if value is not None and value > most * (1 + 1e-9) and not trim:
            excess.append((place, f"{_named(network, pair)} ({value:g}, at most {_floor(most)})"))
    if excess:
        raise InputError(
            f"{excess[0][0]}: the links' failure probabilities do not allow the correlation of "
            f"{some([fault for _, fault in excess])}. Lower it, or set `trim_correlations` "
            "(--trim-correlations)."
        )
    return found


def _by_distance(network: Network, failure: Floats, keys: Dependence) -> dict[Pair, float]:
    decay, decimals = keys.get("correlation_decay_per_km"), keys.get("correlation_decimals")
    if decay is None:
        if decimals is not None:
            raise InputError(
                "correlation_decimals rounds correlations by distance; it needs "
                "`correlation_decay_per_km`."
            )
        return {}
    from scipy.spatial import KDTree

    if not check_number("correlation_decay_per_km", decay, 0):
        raise InputError("correlation_decay_per_km is 0; give a number above 0, such as 0.02.")
    if decimals is not None:
        check_count("correlation_decimals", decimals, 1, 12)
    smallest = SMALLEST if decimals is None else 0.5 * 10.0**-decimals
    links = np.flatnonzero((failure > 0) & (failure < 1))
    points, radius = _midpoints(network)[links], -math.log(smallest) / decay
    tree = KDTree(points)
    if tree.count_neighbors(tree, radius) - len(links) > 2 * MAX_GROUPS:
        raise TooLargeError(
            f"correlation_decay_per_km = {decay:g} correlates more than {MAX_GROUPS:,} pairs of "
            "links. Raise it."
        )
    pairs = np.unique(tree.query_pairs(radius, output_type="ndarray"), axis=0)
    km = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
    if network.geographic:
        km = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(km / (2 * EARTH_RADIUS_KM), 1))
    values = np.exp(-decay * km)
    values = values * (values >= smallest) if decimals is None else values.round(decimals)
    found = zip(links[pairs].tolist(), values.tolist(), strict=True)
    groups = [link.one_of or number for number, link in enumerate(network.links)]
    # Alternatives are never built together, so their correlation means nothing.
    return {(a, b): value for (a, b), value in found if value and groups[a] != groups[b]}


def _midpoints(network: Network) -> Floats:
    """In km: on the plane, or in space on the surface of the globe."""
    used = [network.nodes[node] for node in np.unique(network.ends)]
    if missing := [quoted(node.name) for node in used if not node.position]:
        raise InputError(
            f"correlation_decay_per_km needs coordinates, and {network.name} has none for "
            f"{some(missing)}. Give a table of them (`nodes`, --nodes FILE)."
        )
    points = np.array([node.position or (0, 0) for node in network.nodes], np.float64)
    if not network.geographic:
        if not network.options.km_per_unit:
            raise InputError(
                f"correlation_decay_per_km needs distances in km, but the coordinates of "
                f"{network.name} are plain x and y. {UNIT_OPTION} gives their scale."
            )
        return points[network.ends].mean(axis=1) * network.options.km_per_unit
    middle = unit_vectors(points)[network.ends].sum(axis=1)
    return EARTH_RADIUS_KM * middle / np.linalg.norm(middle, axis=1, keepdims=True).clip(1e-300)
