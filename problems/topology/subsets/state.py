"""The search state that adds exchanges of whole paths to the moves of every link problem."""

from typing import NamedTuple

from numpy.random import Generator

from evaluators.arrays import Flags
from metaheur import operations as ops
from metaheur.compilation.jit import compiled, inner
from problems.topology.search.moves import make_move
from problems.topology.search.state import LinkSearch, Move, keep_edits, price_edits
from problems.topology.search.working_design import FINGERPRINT, PRESENT, SEEDS
from problems.topology.subsets.key_paths import Rerouting, reroute


@compiled
class PathExchangeSearch(NamedTuple):
    """A `LinkSearch` with further moves, which have a negative seed and name a node."""

    solution: Flags
    whole: LinkSearch
    rerouting: Rerouting
    share: float
    """Of all moves, those that exchange paths."""

    def construct(self, rng: Generator, noise: float) -> None:
        ops.construct(self.whole, rng, noise)

    def load(self, solution: Flags) -> None:
        ops.load(self.whole, solution)

    def repair(self, rng: Generator) -> None:
        ops.repair(self.whole, rng)

    def objective(self) -> float:
        return ops.objective(self.whole)

    def energy(self) -> float:
        return ops.energy(self.whole)

    def adapt(self) -> None:
        ops.adapt(self.whole)

    def propose(self, rng: Generator) -> Move:
        if rng.random() >= self.share:
            return ops.propose(self.whole, rng)
        net, design = self.whole.net, self.whole.design
        v = design.present[ops.below(rng, design.tally[PRESENT])]
        while not net.terminal[v] and design.degree[v] == 2:
            v = design.present[ops.below(rng, design.tally[PRESENT])]
        # For the tabu list, nodes are numbered after the links.
        return -1 - ops.below(rng, SEEDS), len(net.cost) + int(v), -1

    def price(self, move: Move, limit: float) -> float:
        before = self.whole.design.tally[FINGERPRINT]
        _make(self, move)
        return price_edits(self.whole, before, limit)

    def apply(self, move: Move) -> None:
        _make(self, move)
        keep_edits(self.whole)

    def attributes(self, move: Move) -> tuple[int, int]:
        return move[1], move[2]

    def recombine(self, first: Flags, second: Flags, rng: Generator) -> None:
        ops.recombine(self.whole, first, second, rng)

    def mutate(self, rng: Generator) -> None:
        ops.mutate(self.whole, rng)

    def step_toward(self, guide: Flags, rng: Generator) -> bool:
        return ops.step_toward(self.whole, guide, rng)


@inner
def _make(state: PathExchangeSearch, move: Move) -> None:
    net, design = state.whole.net, state.whole.design
    if move[0] < 0:
        reroute(net, design, state.rerouting, move[0], move[1] - len(net.cost))
    else:
        make_move(net, design, state.whole.distances, move[0])
