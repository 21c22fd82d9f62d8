"""Exact unreliability by a recursion over the subsets of nodes, in 3**n / 4 terms at any density.

An outage leaves one chosen terminal in a connected set that lacks another, with all links out of
that set down. So it is enough to know each set's chance of being connected (Buzacott, Networks,
1980). The usual recursion gets that as 1 minus a sum, which can lose every digit. Here a set is
split instead: take out its last node `v`, and let T be the part that holds the last but one. The
set is connected if T is, some link from T to `v` is up, all links from T to the others are down,
and the others with `v` are connected. Only positive numbers are multiplied and added.
"""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Indices
from evaluators.jit import lean_kernel

MOST_NODES = 24
"""With so many it may take minutes, and each one more triples that."""

_NEGLIGIBLE = 1e-36
"""Terms below this are left out, which spares most of them on reliable networks. A set's chance
then errs by under 3**n times it. That enters the result times the chance of one of 2**n cuts, each
at most the result itself, so the relative error is under 6**n times it: below rounding."""
_TERMS_PER_SET = 100
"""What starting on a set costs, in terms."""
_TERMS_PER_STEP = 16
"""The terms that take as long as one state of the frontier sweep."""
_SLICE_TERMS = 10_000_000
"""Terms between looks at Ctrl-C: some tens of milliseconds."""


class _Tables(NamedTuple):
    """Sets are bit masks. The last node is a terminal."""

    down: Floats
    """For two nodes, the chance that no link between them is up."""
    connected: Floats
    """For each set, the chance that its own links join it."""
    cut: Floats
    """For each set without the last node, the chance that all links out of it are down."""
    none: Floats
    """For each node, the chance that none of its links to the set in hand is up."""
    some: Floats
    others: Indices
    weights: Floats


def subset_work(nodes: int) -> float:
    """The most work for so many nodes, in states of the frontier sweep."""
    return (3.0**nodes / 4 + _TERMS_PER_SET * 2.0 ** (nodes - 1)) / _TERMS_PER_STEP


def subset_memory(nodes: int) -> int:
    """The bytes for so many nodes."""
    return 15 << nodes


def subset_unreliability(ends: Indices, failure: Floats, terminal: Flags) -> float:
    """The chance that independent links leave two terminals apart."""
    nodes, order = len(terminal), np.argsort(terminal, kind="stable")
    a, b = np.argsort(order)[ends].T
    down, half = np.ones((nodes, nodes)), 1 << nodes - 1
    np.multiply.at(down, (a, b), failure)
    tables = _Tables(
        down=down * down.T,
        connected=np.zeros(2 * half),
        cut=np.zeros(half),
        none=np.zeros(nodes),
        some=np.zeros(nodes),
        others=np.zeros(half // 2 + 1, np.int32),
        weights=np.zeros(half // 2 + 1),
    )
    tables.connected[1 << np.arange(nodes)] = 1
    done = 1
    while done < half:
        done = _advance(tables, done)
    # The terminals come last, so the sets that hold one are those from this number on.
    first = 1 << nodes - int(terminal.sum())
    outages = tables.cut[first:]
    outages *= tables.connected[half:][::-1][first:]
    return float(outages.sum())


@lean_kernel
def _advance(tables: _Tables, first: int) -> int:
    """Add the terms of each T from `first` on, for a slice of time. Returns the next T."""
    down, connected, cut, none, some, others, weights = tables
    nodes, terms = len(down), 0
    for part in range(first, len(cut)):
        if terms > _SLICE_TERMS:
            return part
        for v in range(nodes):
            none[v], some[v] = 1.0, 0.0
        last, cut[part] = 0, 1.0
        for u in range(nodes):
            if part >> u & 1:
                last = u
                for v in range(nodes):
                    some[v] += none[v] * (1 - down[u, v])
                    none[v] *= down[u, v]
        for v in range(nodes):
            cut[part] *= 1.0 if part >> v & 1 else none[v]
        others[0], weights[0] = 0, connected[part]
        count = np.uint64(abs(weights[0]) > _NEGLIGIBLE)
        for u in range(last):
            if not part >> u & 1:
                apart = none[u]
                for i in range(count):
                    weight = weights[i] * apart
                    others[count], weights[count] = others[i] | 1 << u, weight
                    count += np.uint64(abs(weight) > _NEGLIGIBLE)
        for v in range(last + 1, nodes):
            rests, wholes, joins = connected[1 << v :], connected[part | 1 << v :], some[v]
            if joins:
                for i in range(count):
                    rest = np.uint32(others[i])
                    wholes[rest] += joins * weights[i] * rests[rest]
        terms += _TERMS_PER_SET + int(count) * (nodes - last)
    return len(cut)
