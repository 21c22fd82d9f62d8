"""The linear relaxation: a pool of rows, their weights, and a fractional design."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy import sparse

from evaluators.arrays import Flags
from evaluators.connectivity.relaxation.ascent import Iterate, Program, ascend
from evaluators.connectivity.relaxation.envelope import new_boundary
from evaluators.connectivity.relaxation.separation import NewRows, Point, separate
from problems.topology.bounds.certificate import Inequality, combine
from problems.topology.bounds.forms import Form

_CEILING = 2.0
"""The charge for a bridge at most, in units of the best design's: enough to rule it out."""
_FIRM = 1e6
"""The most weight on a row that designs must meet. It is finite in case none can."""
_BUDGET = -(1 << 62)
"""The key of the budget's row, which sorts first. Keys of other firm rows are negative too."""
_STIFFNESS = 5.0
"""The pull towards the centre, in a node's share of the charge. From 1 to 10 did about as well."""
_TOLERANCE = 0.003
"""What a new row must add, in a node's share of the charge."""
_SWEEPS = 2
"""Sweeps between two moves of the centre. From 1 to 4 did about as well."""
_ENTRIES_PER_CALL = 4e6
"""Coefficients that one call of the ascent goes through: about 20 ms."""
_MOST_ENTRIES = 2_000_000
"""Coefficients in the pool, past which no row is added, so that any one step stays short."""
_LEANS = (0.05, 0.01, 0.002)
"""The shares by which successive rounds raise the values before they look for rows."""


class Relaxation:
    """The least sum of charges within a budget, where links may be built in part.

    Nothing here needs to be exact but the rows: any weights give a true `inequality`.
    """

    def __init__(self, form: Form, start: Flags, rng: Generator) -> None:
        """The values begin at the design `start`."""
        problem = form.problem
        costs, links = problem.costs, len(problem.costs)
        sure = problem.existing & (problem.alternatives.default < 0)
        self._cuts = cuts = form.charges.cuts(sure, form.unit, _CEILING, rng)
        self._rng, self._rounds, self._total = rng, 0, float(costs.sum()) or 1.0
        self.scale = 1.0
        """About the least charge, in the form's unit."""
        self.most = 2
        """The most links of a cut that is charged. Raising it to 3 keeps every row true."""
        lower, upper, value, pull, centre, direction = np.zeros((6, links))
        lower[:], upper[:], value[:] = cuts.sure, 1.0, start
        touched = np.zeros(2 * links, np.int32)
        self.at = Iterate(lower, upper, value, pull, centre, direction, touched)
        firm = [(np.arange(links), -costs / self._total, 0.0)]
        for members in problem.alternatives.groups:  # at most one, and one if any exists
            for sign in (-1.0, 1.0) if problem.existing[members].any() else (-1.0,):
                firm.append((np.array(members), np.full(len(members), sign), sign))
        columns, slopes, least = zip(*firm, strict=True)
        ends = np.cumsum([0, *map(len, columns)])
        entries = np.concatenate(slopes), np.concatenate(columns), ends
        self._matrix = sparse.csr_array(entries, shape=(len(firm), links))
        self._least, self._key = np.array(least), _BUDGET + np.arange(len(firm))
        self._weight, self._idle = np.zeros((2, len(firm)))
        self._index()
        room = min(40 * links + 1000, _MOST_ENTRIES // 4)
        self._new = NewRows(
            np.zeros(room // 8 + 1, np.int32),
            np.zeros(room, np.int32),
            np.zeros(room),
            np.zeros(room // 8),
            np.zeros(room // 8, np.int64),
        )

    def improve(self, budget: float, centres: int, going: Callable[[], bool]) -> None:
        """Bring the weights and the values nearer to the optimum over the rows at hand."""
        self._least[0] = -budget / self._total
        stiffness = _STIFFNESS * self.scale / len(self._cuts.key)
        each = max(1, int(_ENTRIES_PER_CALL / (_SWEEPS * len(self._rows.link))))
        for done in range(0, centres, each):
            if done and not going():
                return
            ascend(self._rows, self._weight, self.at, stiffness, min(each, centres - done), _SWEEPS)

    def inequality(self) -> Inequality:
        """What the present weights prove of every design, whatever it costs."""
        return combine(self._rows, np.r_[0.0, self._weight[1:]], len(self.at.value))

    def add_rows(self, passes: int, patience: int, going: Callable[[], bool]) -> None:
        """Look for rows from each node so many times, and drop those idle for `patience` calls."""
        nodes, links, new = len(self._cuts.key), len(self.at.value), self._new
        point, cut = self._point(), new_boundary(links, self.most, _CEILING)
        self._idle = np.where(self._weight > 0, 0, self._idle + 1)
        parts = [(self._matrix, self._least, self._key)]
        scratch, turn, entries = np.zeros((3, nodes), np.int32), 0, self._matrix.nnz
        while turn < passes * nodes and entries < _MOST_ENTRIES and going():
            turn, count = separate(self._cuts, point, cut, new, scratch, turn, passes * nodes)
            end = new.start[count]
            found = new.slope[:end], new.link[:end], new.start[: count + 1]
            matrix = sparse.csr_array(found, shape=(count, links), copy=True)
            parts.append((matrix, new.least[:count].copy(), new.key[:count].copy()))
            entries += int(end)
        matrices, leasts, keys = zip(*parts, strict=True)
        key = np.concatenate(keys)
        fresh = np.zeros(len(key) - len(self._key))
        idle = np.r_[self._idle, fresh]
        kept = np.flatnonzero((idle < patience) | (key < 0))
        kept = kept[np.argsort(key[kept], kind="stable")]
        self._matrix = sparse.vstack(matrices, format="csr")[kept]
        self._least, self._key = np.concatenate(leasts)[kept], key[kept]
        self._weight, self._idle = np.r_[self._weight, fresh][kept], idle[kept]
        self._index()

    def _index(self) -> None:
        first = np.flatnonzero(np.r_[True, self._key[1:] != self._key[:-1]])
        self._rows = Program(
            self._matrix.indptr.astype(np.int32),
            self._matrix.indices.astype(np.int32),
            self._matrix.data,
            self._least,
            np.r_[first, len(self._key)].astype(np.int32),
            np.where(self._key[first] < 0, _FIRM, 1.0),
        )

    def _point(self) -> Point:
        value, nodes, first = self.at.value, len(self._cuts.key), self._rows.block[:-1]
        charge = np.maximum.reduceat(self._least - self._matrix @ value, first).clip(0)
        slots = 8 * len(first) + 64 * nodes + 1
        known_key, known_charge = np.zeros(slots, np.int64), np.zeros(slots)
        key = self._key[first]
        known_key[key % slots], known_charge[key % slots] = key, charge
        self._rounds += 1
        return Point(
            value=value,
            crossing=np.bincount(self._cuts.ends.ravel(), value.repeat(2), nodes).astype(float),
            known_key=known_key,
            known_charge=known_charge,
            noise=self._rng.random(4 * nodes + 1009),
            lean=_LEANS[self._rounds % len(_LEANS)],
            tolerance=_TOLERANCE * self.scale / nodes,
        )
