"""Checking the tables that describe shocks, causes and correlations."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from metaheur.errors import InputError, check_number, check_table, quoted
from problems.network import Network

Entry = Mapping[str, Any]


def entries(key: str, tables: object, known: Collection[str]) -> Iterator[tuple[Entry, str]]:
    """Each table of a list, with its place for messages."""
    if tables is None:
        return
    if isinstance(tables, str) or not isinstance(tables, Sequence):
        raise InputError(f"{key} is {quoted(tables)}; give a list of tables, each under [[{key}]].")
    for number, table in enumerate(tables, 1):
        place = f"{key}, entry {number}"
        yield check_table(place, table, known), place


def by_name(key: str, table: object) -> Mapping[Any, Any]:
    """A table of names with their probabilities."""
    if table is not None and not isinstance(table, Mapping):
        raise InputError(f"{key} is {quoted(table)}; give a table of name = probability.")
    return table or {}


def links_in(entry: Entry, key: str, place: str, network: Network) -> list[int]:
    """The numbers of the links that a key lists: at least one, and none twice."""
    given = entry.get(key)
    if given is None:
        raise InputError(f'{place}: `{key}` is missing; give link ids, such as ["L1", "L2"].')
    ids = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    links = [network.link_index(id, f"{place}, {key}") for id in ids]
    if not links:
        raise InputError(f"{place}: `{key}` is empty; give at least one link id.")
    link, times = Counter(links).most_common(1)[0]
    if times > 1:
        raise InputError(f"{place}: `{key}` repeats {network.links[link].id!r}; give it once.")
    return links


def links_by_group(network: Network) -> dict[str, list[int]]:
    """The numbers of the links in each shared-risk group, in the order of the file."""
    groups: dict[str, list[int]] = {}
    for number, link in enumerate(network.links):
        for name in dict.fromkeys(link.risk_groups):
            groups.setdefault(name, []).append(number)
    return groups


def chance_and_rate(entry: Entry, place: str) -> tuple[float, float]:
    """The entry's `probability` or `rate`, in both forms: probability = 1 - exp(-rate)."""
    if ("probability" in entry) == ("rate" in entry):
        fault = "has both" if "rate" in entry else "has neither"
        raise InputError(f"{place}: give either `probability` or `rate`; it {fault}.")
    if "rate" in entry:
        rate = check_number(f"{place}: rate", entry["rate"], 0)
        return -math.expm1(-rate), rate
    chance = check_number(f"{place}: probability", entry["probability"], 0, 1)
    return chance, -math.log1p(-chance) if chance < 1 else math.inf
