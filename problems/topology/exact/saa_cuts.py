"""The scenarios of a sample-average program as sets of faults, and the cuts found in them."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from evaluators.arrays import Floats, Lists, pack
from evaluators.connectivity.graph import Graph
from evaluators.connectivity.sampling.separation import Table, find_cuts
from evaluators.failures.scenarios import Scenarios

_SHORT_CUT = 5
"""A cut of so few links is likely to matter in any scenario, not only where it was found."""
_CHUNK_ENTRIES = 20_000
"""Scenarios times links that are separated between two looks at the clock. Not measured."""
_LEAST_VIOLATION = 0.02
"""The share of a link by which a cut must fall short to be worth a row. Not measured."""


class Faults:
    """Scenarios on the usable links, numbered afresh. Those that look the same there are merged.

    Fault `e` is link `e` being down. Each later fault takes one link down if some other links are
    built: a shock with `only_if_built`, or a cause with `if_built`.
    """

    def __init__(self, scenarios: Scenarios, usable: NDArray[np.int64]) -> None:
        self.links = len(usable)
        number = {int(e): i for i, e in enumerate(usable)}
        columns = {(i, frozenset[int]()): scenarios.down[:, e] for e, i in number.items()}
        for effect, struck in enumerate(scenarios.struck.T):
            needs = _listed(scenarios.needs, effect)
            if not struck.any() or not needs <= number.keys():
                continue
            for e in sorted(_listed(scenarios.hits, effect) & number.keys()):
                fault = number[e], frozenset(number[other] for other in needs - {e})
                columns[fault] = columns.get(fault, False) | struck
        self.link = np.array([link for link, _ in columns])
        self.needs = [sorted(needs) for _, needs in columns]
        table = np.column_stack(list(columns.values()))
        table[:, self.links :] &= ~table[:, self.link[self.links :]]
        # The scenario without faults is always there, so that separation joins the terminals.
        table = np.vstack([table, np.zeros_like(table[:1])])
        merged: dict[int, int] = {}
        place = [merged.setdefault(mask, len(merged)) for mask in to_masks(table)]
        self.masks = list(merged)
        self.table = table[np.unique(place, return_index=True)[1]]
        self.weight = np.bincount(place, np.append(scenarios.weight, 0))
        self._chances: dict[int, float] = {}

    def chance(self, mask: int) -> float:
        """The weight of the scenarios that have all these faults."""
        if mask not in self._chances:
            self._chances[mask] = float(self.weight @ self.table[:, members(mask)].all(axis=1))
        return self._chances[mask]

    def availability(self, built: Floats, rows: NDArray[np.int64]) -> Floats:
        """How far each link is up in these scenarios, given how far each is built."""
        table = self.table[rows]
        up = np.where(table[:, : self.links], 0.0, built)
        for fault in range(self.links, len(self.link)):
            struck, link = table[:, fault], self.link[fault]
            up[struck, link] = np.minimum(up[struck, link], (1 - built[self.needs[fault]]).sum())
        return up


class CutPool:
    """Pairs of a set of faults and a cut, as bit masks.

    If those faults occur and no other link of the cut is built, the design fails. Each pair serves
    every scenario that has its faults.
    """

    def __init__(self, graph: Graph, faults: Faults, rng: Generator) -> None:
        self.graph = graph
        self.faults = faults
        self.rng = rng
        self.pairs: dict[tuple[int, int], None] = {}
        self.cuts: dict[int, int] = {}
        """Each cut, with the faults that touch it."""
        around: list[list[int]] = [[] for _ in graph.terminal]
        for e, ends in enumerate(graph.ends.tolist()):
            for node in ends:
                around[node].append(e)
        self._around = pack(around)

    def separate(self, built: Floats, failed: Floats, going: Callable[[], bool]) -> bool:
        """Look for a violated cut in each scenario, and return whether any is new.

        The search is exact for a whole design, and greedy for a fractional one.
        """
        before = len(self.pairs)
        open_rows = np.flatnonzero(failed < 1 - _LEAST_VIOLATION)
        size = max(1, _CHUNK_ENTRIES // self.faults.links)
        for first in range(0, len(open_rows), size):
            rows = open_rows[first : first + size]
            for row, cut in self._violated(built, rows, 1 - failed[rows] - _LEAST_VIOLATION):
                self._add(self.faults.masks[row], cut)
            if not going():
                break
        return len(self.pairs) > before

    def joins(self, built: NDArray[np.bool_]) -> bool:
        """Whether these links join the terminals while nothing is down."""
        order = np.arange(len(built), dtype=np.int32)[None]
        terminals = np.flatnonzero(self.graph.terminal).astype(np.int32)
        return not find_cuts(self.graph, self._around, built[None], order, terminals).any()

    def _violated(
        self, built: Floats, rows: NDArray[np.int64], needed: Floats
    ) -> Iterator[tuple[int, int]]:
        up = self.faults.availability(built, rows)
        # Failed links come last and so stay in the cut, where they leave the strongest row.
        sound = ~self.faults.table[rows, : self.faults.links]
        order = np.argsort(-up - 1e-4 * (sound + self.rng.random(up.shape))).astype(np.int32)
        terminals = self.rng.permutation(np.flatnonzero(self.graph.terminal)).astype(np.int32)
        cuts = find_cuts(self.graph, self._around, up >= needed[:, None], order, terminals)
        found = cuts.any(axis=1) & ((up * cuts).sum(axis=1) < needed)
        return zip(rows[found].tolist(), to_masks(cuts[found]), strict=True)

    def _add(self, scenario: int, cut: int) -> None:
        if cut not in self.cuts:
            self.cuts[cut] = to_masks(np.isin(self.faults.link, members(cut))[None])[0]
            self.pairs[0, cut] = None
            if cut.bit_count() <= _SHORT_CUT:
                touching = self.cuts[cut]
                met = {mask & touching for mask in self.faults.masks}
                for faults in sorted(met | {1 << e for e in members(cut)}):
                    self.pairs[faults, cut] = None
        self.pairs[scenario & self.cuts[cut], cut] = None


def to_masks(table: Table) -> list[int]:
    """Each row of flags as the bits of an integer."""
    packed = np.packbits(table, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def members(mask: int) -> list[int]:
    """The positions of the set bits."""
    found = []
    while mask:
        found.append((mask & -mask).bit_length() - 1)
        mask &= mask - 1
    return found


def _listed(lists: Lists, number: int) -> set[int]:
    return set(lists.items[lists.start[number] : lists.start[number + 1]].tolist())
