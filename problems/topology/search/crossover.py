"""The crossover of two sets of links."""

from numpy.random import Generator

from evaluators.arrays import Flags
from metaheur.compilation.jit import inner
from metaheur.operations import below
from problems.topology.search.moves import take_from
from problems.topology.search.working_design import DICE, SEEDS, Candidates, WorkingDesign, become


@inner
def cross(
    net: Candidates, design: WorkingDesign, first: Flags, second: Flags, rng: Generator
) -> None:
    """Make `design` the first parent with a connected patch of the second. It may need repair."""
    differing = 0
    for e in range(len(first)):
        differing += first[e] != second[e]
    become(net, design, first)
    design.tally[DICE] = below(rng, SEEDS)
    take_from(net, design, second, 1 + below(rng, differing // 2))
