"""The sample-average integer program over the cuts found so far.

It is (1) to (7) of Barrera, Cancela and Moreno (2015), with what scenarios share written once.
A variable `outage[F]` says that the design fails when the faults `F` occur. A scenario has failed
if any set of faults within it has, so scenarios that hold the same sets share one variable.
"""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Lists
from evaluators.connectivity.sampling.separation import largest_subsets
from metaheur.mip.linear import Columns, Model
from problems.topology.exact.saa_cuts import CutPool, members

_LIKELY_FAULTS = 2
"""Only sets of up to so many faults are likely enough to be worth weighing. Not measured."""


class OutageModel:
    """The columns of the links, one column for each scenario's failure, and the rows between."""

    def __init__(self, pool: CutPool, forced: NDArray[np.bool_], unaffordable: float) -> None:
        """No design of interest fails in scenarios that weigh `unaffordable` or more."""
        unaffordable = max(unaffordable, math.ulp(0))
        self.faults = pool.faults
        self.model = model = Model(instead="auto")
        model.reserve(sum(cut.bit_count() + 1 for _, cut in pool.pairs))
        self.built = model.variables(self.faults.links, lower=forced)
        keys = sorted({0, *(faults for faults, _ in pool.pairs)}, key=lambda k: (-k.bit_count(), k))
        self._outage = dict(zip(keys, self._continuous(len(keys)).tolist(), strict=True))
        model.upper[self._outage[0]] = 0  # the terminals are joined while nothing is down
        self._up: dict[tuple[int, int], int] = {}
        self.failed = self._join_scenarios(keys)
        self._add_cuts(pool)
        self.weight = np.bincount(self.failed, self.faults.weight, len(model.cost))
        """The probability that each column stands for."""
        model.upper[self.weight >= unaffordable] = 0
        for key, column in self._outage.items():
            if key.bit_count() <= _LIKELY_FAULTS and self.faults.chance(key) >= unaffordable:
                model.upper[column] = 0
        self.weight[model.upper == 0] = 0

    def _continuous(self, count: int) -> Columns:
        return self.model.variables(count, integer=False)

    def _join_scenarios(self, keys: list[int]) -> Columns:
        """More faults can only do more harm. Returns each scenario's column."""
        first, words = self._outage[keys[0]], len(self.faults.link) // 64 + 1
        key_bits, scenario_bits = _to_words(keys, words), _to_words(self.faults.masks, words)
        parts = _split(largest_subsets(key_bits, key_bits, True))
        held = _split(largest_subsets(scenario_bits, key_bits, False))
        mixed = list(dict.fromkeys(group for group in held if len(group) > 1))
        column = dict(zip(mixed, self._continuous(len(mixed)).tolist(), strict=True))
        wholes = [*enumerate(parts, first), *((column[group], group) for group in mixed)]
        pairs = [(whole, first + part) for whole, group in wholes for part in group]
        self.model.rows(np.reshape(pairs, (-1, 2)), [1, -1], lower=0)
        return np.array([column.get(group, first + group[0]) for group in held])

    def _add_cuts(self, pool: CutPool) -> None:
        links = self.faults.links
        rows, demands = [], []
        for faults, cut in pool.pairs:  # (3) to (5)
            row = members(cut & ~faults)
            if faults >> links:
                row = [self._up_column(e, faults) for e in row]
            rows.append([self._outage[faults], *row])
            demands.append(1)
        for cut in pool.cuts:
            # Either two links of a cut are built, or one is and its failure is an outage.
            if all(1 << e in self._outage for e in members(cut)):
                rows.append([*members(cut), *(self._outage[1 << e] for e in members(cut))])
                demands.append(2)
        places = np.repeat(np.arange(len(rows)), np.array([len(row) for row in rows], np.int64))
        self.model.sparse_rows(len(rows), places, [c for row in rows for c in row], lower=demands)

    def _up_column(self, link: int, faults: int) -> int:
        """The column that says whether a link is up despite the conditional ones of `faults`."""
        own = sum(1 << fault for fault in members(faults) if self.faults.link[fault] == link)
        if not own:
            return link
        if (link, own) not in self._up:
            up = self._up[link, own] = int(self._continuous(1)[0])
            self.model.row([up, link], [1, -1], upper=0)  # (4)
            for fault in members(own):  # (6), (7) and the causal constraint
                needs = self.faults.needs[fault]
                self.model.row([up, *needs], upper=len(needs))
        return self._up[link, own]


def _to_words(masks: list[int], words: int) -> NDArray[np.uint64]:
    data = bytearray().join(mask.to_bytes(8 * words, "little") for mask in masks)
    return np.frombuffer(data, np.uint64).reshape(-1, words)


def _split(lists: Lists) -> list[tuple[int, ...]]:
    items = lists.items.tolist()
    return [tuple(items[first:last]) for first, last in pairwise(lists.start.tolist())]
