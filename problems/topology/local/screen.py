"""Turning a move down without listing its larger cuts, which is most of the work of pricing it.

The cuts around single terminals are quick to work out. All the other large cuts can at best vanish
where the move builds a link across them. What each link crosses is remembered until a link at one
of its ends changes, so the resulting limit on the move's gain is itself an estimate.
"""

import math

from evaluators.arrays import Flags, Floats
from evaluators.connectivity.local.labels import Labelled
from evaluators.connectivity.local.larger_cuts import Bundle, gain_in_larger_cuts
from metaheur.compilation.jit import inner
from problems.topology.local.chains import Move
from problems.topology.search.working_design import Candidates


@inner
def most_gain_elsewhere(
    cuts: Labelled, bundle: Bundle, crossed: Floats, built: Flags, move: Move, negligible: float
) -> float:
    """The risk in the large cuts that the move's new links cross, but for those around their ends.

    `crossed` remembers that figure for each link, and holds NaN where it is not known.
    """
    most = 0.0
    for e in move:
        if e >= 0 and not built[e]:
            if math.isnan(crossed[e]):
                ends = _around(cuts, cuts.graph.ends[e, 0]) + _around(cuts, cuts.graph.ends[e, 1])
                crossed[e] = max(0.0, gain_in_larger_cuts(cuts, bundle, e, negligible) - ends)
            most += crossed[e]
    return most


@inner
def risk_around_ends(cuts: Labelled, move: Move) -> float:
    """The risk in the cuts of three links and more around single terminals that a move touches."""
    risk, ends = 0.0, cuts.graph.ends
    for i in range(2 * len(move)):
        if move[i // 2] < 0:
            break
        v, is_new = ends[move[i // 2], i % 2], True
        for j in range(i):
            is_new &= ends[move[j // 2], j % 2] != v
        if is_new:
            risk += _around(cuts, v)
    return risk


@inner
def forget_at(net: Candidates, crossed: Floats, v: int) -> None:
    """Forget what the links at a node cross."""
    for place in range(net.start[v], net.start[v + 1]):
        crossed[net.incident[place]] = math.nan


@inner
def _around(cuts: Labelled, v: int) -> float:
    graph = cuts.graph
    if graph.degree[v] < 3 or not cuts.terminal[v]:
        return 0.0
    chance = 1.0
    for place in range(graph.start[v], graph.start[v] + graph.degree[v]):
        chance *= cuts.weight[graph.link[place]] * cuts.classes.unit
    return chance
