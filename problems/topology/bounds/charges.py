"""The charges of node sets, and what their sum says of a design's unreliability.

docs/how-it-works/bounds.md has the proof. A design's *risk* is minus the logarithm of its
reliability, and the sum of its charges is at most risk + risk^2 + 2 risk^3.
"""

import math

import numpy as np
from numpy.random import Generator
from scipy import sparse

from evaluators.arrays import Flags, Floats, Lists
from evaluators.connectivity.graph import Graph, links_by_node
from evaluators.connectivity.relaxation.separation import Cuts
from evaluators.failures.model import Failures

_DEPTH = 48
"""Links of a tree for which the failures near its root are used. Later ones count as the worst."""
_ROUNDING = 1e-12
"""The share allowed for the rounding of the few steps in each conversion."""


class Charges:
    """What the bound keeps of a failure model. Whatever it leaves out only adds outages.

    It keeps the links' own failures, and the shocks that need nothing built and either hit a single
    link or hit all the links of some node.
    """

    def __init__(self, graph: Graph, failures: Failures) -> None:
        self._graph, shocks = graph, failures.shocks
        links, nodes = len(graph.ends), len(graph.terminal)
        ends = Lists(np.arange(0, 2 * links + 1, 2, dtype=np.int32), graph.ends.ravel())
        hits, touches = _matrix(shocks.hits, links), _matrix(ends, nodes)
        struck = (hits @ touches).tocoo()
        chance = np.where(np.diff(shocks.needs.start) == 0, shocks.chance, 0.0)
        is_fatal = np.zeros(len(chance), bool)
        is_fatal[struck.row[struck.data == touches.sum(axis=0)[struck.col]]] = True
        self.failure = failures.link.copy()
        for shock in np.flatnonzero((np.diff(hits.indptr) == 1) & ~is_fatal):
            link = hits.indices[hits.indptr[shock]]
            self.failure[link] += (1 - self.failure[link]) * chance[shock]
        self.fatal = math.fsum(map(_risk, chance[is_fatal]))
        """The risk of the shocks that cut a node off, which every design bears."""

    def most_charge(self, unreliability: float) -> float:
        """The most that a design of this unreliability can be charged."""
        risk = max(0.0, _risk(unreliability * (1 + _ROUNDING)) - self.fatal)
        return risk * _excess(risk) * (1 + _ROUNDING)

    def least_unreliability(self, charge: float) -> float:
        """The least unreliability of a design that is charged this much."""
        charge = above = min(max(charge, 0.0), 1e6)  # the unreliability is then 1 anyway
        for _ in range(30):  # Newton's method stays above the root of a convex function
            above -= (above * _excess(above) - charge) / (1 + 2 * above + 6 * above**2)
        return -math.expm1(-self.fatal - charge / _excess(above)) * (1 - _ROUNDING)

    def cuts(self, sure: Flags, unit: float, ceiling: float, rng: Generator) -> Cuts:
        """The kernels' view, with charges in multiples of `unit` and bridges at most `ceiling`."""
        ends, nodes = self._graph.ends, len(self._graph.terminal)
        with np.errstate(divide="ignore"):
            alone = np.minimum(-np.log1p(-self.failure) / unit, ceiling)
        key = rng.integers(1, 1 << 62, nodes)
        return Cuts(
            around=links_by_node(ends, nodes),
            ends=ends,
            failure=self.failure,
            alone=alone,
            sure=sure,
            holds=self._holds(),
            least_up=1 - float(self.failure.max()),
            unit=unit,
            key=key,
            all_keys=int(np.bitwise_xor.reduce(key)),
        )

    def _holds(self) -> Floats:
        """A tree that grows from a node has its j-th link at most j hops out."""
        ends, nodes = self._graph.ends, len(self._graph.terminal)
        table, up = [np.ones(nodes)], (1 - self.failure).repeat(2)
        for _ in range(min(_DEPTH, nodes // 2)):
            worst = np.ones(nodes)
            np.minimum.at(worst, ends.ravel(), up)
            table.append(table[-1] * worst)
            up = worst[ends[:, ::-1].ravel()]
        return np.array(table)


def _matrix(lists: Lists, columns: int) -> sparse.csr_array:
    """A row for each list, with a 1 for each different item."""
    entries = np.ones(len(lists.items)), lists.items, lists.start
    matrix = sparse.csr_array(entries, shape=(len(lists.start) - 1, columns), copy=True)
    matrix.sum_duplicates()
    return matrix.sign()


def _risk(unreliability: float) -> float:
    """Minus the logarithm of the reliability."""
    return -math.log1p(-unreliability) if unreliability < 1 else math.inf


def _excess(risk: float) -> float:
    return 1 + risk + 2 * risk**2
