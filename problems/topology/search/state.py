"""The search state of every problem that chooses links."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from evaluators.arrays import Flags, Floats, Indices
from metaheur.compilation.jit import compiled, inner
from metaheur.operations import below
from problems.topology.estimators.function_pointer import FunctionPointer, read
from problems.topology.search.building import fit
from problems.topology.search.crossover import cross
from problems.topology.search.moves import isolation, make_move, take_from
from problems.topology.search.penalty import (
    CERTAIN,
    Penalty,
    adapt_prices,
    energy_of,
    link_worth,
    most_unreliability,
)
from problems.topology.search.working_design import (
    DICE,
    EDITS,
    FINGERPRINT,
    PRESENT,
    SEEDS,
    Candidates,
    WorkingDesign,
    become,
    commit,
    flip,
    flip_alone,
    is_joined,
    new_working_design,
    rollback,
    settle,
)

Move = tuple[int, int, int]
"""A seed for `make_move`, and the first and last link that it flips."""

_MEMO_SIZE = 1 << 18
"""The designs whose values are remembered: 4 MB, and more than a small network ever shows."""
_SCREENED = 30
"""The most moves drawn for one proposal, which caps screening at about one evaluation's time."""


@compiled
class LinkSearch(NamedTuple):
    """A design under edit, scored by an estimator through a memo of the designs seen."""

    solution: Flags
    net: Candidates
    design: WorkingDesign
    estimator: FunctionPointer
    penalty: Penalty
    distances: Indices
    fallback: Flags
    """The design to take when repair fails: the cheapest known, or else the fullest."""
    unreliability: Floats
    """One entry: that of the current design."""
    memo_keys: NDArray[np.int64]
    memo_values: Floats
    """An unreliability, or minus a value that it exceeds."""

    def construct(self, rng: Generator, noise: float) -> None:
        become(self.net, self.design, self.net.existing)
        budget = self.penalty.budget
        fit(self.net, self.design, rng, noise, budget if budget < math.inf else 0.0)

    def load(self, solution: Flags) -> None:
        become(self.net, self.design, solution)
        _rescore(self)

    def repair(self, rng: Generator) -> None:
        net, design, penalty = self.net, self.design, self.penalty
        extra = 0.0
        while True:
            before = design.spent[0]
            fit(
                net,
                design,
                rng,
                0.2,
                penalty.budget if penalty.budget < math.inf else before + extra,
            )
            _rescore(self)
            if _is_feasible(self):
                return
            if penalty.budget < math.inf or extra > 1e3 * penalty.scale:
                become(net, design, self.fallback)
                _rescore(self)
                return
            step = max(penalty.link_share, 0.02) * penalty.scale
            extra = max(step, extra * (1.2 if design.spent[0] > before else 2.0))

    def objective(self) -> float:
        if not _is_feasible(self):
            return math.inf
        return self.unreliability[0] if self.penalty.budget < math.inf else self.design.spent[0]

    def energy(self) -> float:
        return energy_of(self.penalty, self.unreliability[0], self.design.spent[0])

    def adapt(self) -> None:
        adapt_prices(self.penalty, _is_feasible(self))

    def propose(self, rng: Generator) -> Move:
        """Draw moves until one looks sound by its cost and by the terminals' own links."""
        net, design, penalty = self.net, self.design, self.penalty
        now = self.unreliability[0]
        energy = energy_of(penalty, now, design.spent[0])
        # What the rule of thumb cannot see still gets its turn.
        screened = penalty.screen > 0 and rng.random() > 0.1
        slack = -penalty.screen * link_worth(penalty) * math.log(1 - rng.random())
        seed = first = last = -1
        for _ in range(_SCREENED):
            seed = below(rng, SEEDS)
            make_move(net, design, self.distances, seed)
            edits = design.tally[EDITS]
            if not edits:
                continue
            first, last = design.log[0], design.log[edits - 1]
            change = isolation(net, design, edits) if screened else 0.0
            spent = rollback(net, design)
            if not screened:
                break
            change -= isolation(net, design, edits)
            guess = min(max(now + change * (1 - now), 0.1 * now), CERTAIN)
            if energy_of(penalty, guess, spent) - energy <= slack:
                break
        return seed, first, last

    def price(self, move: Move, limit: float) -> float:
        before = self.design.tally[FINGERPRINT]
        make_move(self.net, self.design, self.distances, move[0])
        return price_edits(self, before, limit)

    def apply(self, move: Move) -> None:
        make_move(self.net, self.design, self.distances, move[0])
        keep_edits(self)

    def attributes(self, move: Move) -> tuple[int, int]:
        return move[1], move[2]

    def recombine(self, first: Flags, second: Flags, rng: Generator) -> None:
        cross(self.net, self.design, first, second, rng)
        _keep_patch(self.net, self.design)

    def mutate(self, rng: Generator) -> None:
        """Tear out the links around a few neighbouring nodes, for `repair` to rebuild."""
        net, design = self.net, self.design
        v = design.present[below(rng, design.tally[PRESENT])]
        for _ in range(2 + below(rng, 4)):
            around = net.incident[net.start[v] : net.start[v + 1]]
            for e in around:
                if design.built[e] and not net.existing[e] and rng.random() < 0.7:
                    flip(net, design, e)
            e = around[below(rng, len(around))]
            v = net.ends[e, 0] + net.ends[e, 1] - v
        _keep_patch(net, design)

    def step_toward(self, guide: Flags, rng: Generator) -> bool:
        net, design = self.net, self.design
        design.tally[DICE] = below(rng, SEEDS)
        # A patch that cuts a terminal off is widened; the whole difference never does.
        wanted = 1
        while wanted < 2 * len(guide):
            take_from(net, design, guide, wanted)
            if not design.tally[EDITS]:
                return False
            if settle(net, design):
                commit(net, design)
                _rescore(self)
                return True
            rollback(net, design)
            wanted *= 2
        return False


def new_link_search(
    net: Candidates,
    estimator: FunctionPointer,
    penalty: Penalty,
    distances: Indices,
    fallback: Flags,
) -> LinkSearch:
    """A state that holds no link yet."""
    design = new_working_design(net)
    return LinkSearch(
        solution=design.built,
        net=net,
        design=design,
        estimator=estimator,
        penalty=penalty,
        distances=distances,
        fallback=fallback.copy(),
        unreliability=np.ones(1),
        memo_keys=np.zeros(_MEMO_SIZE, np.int64),
        memo_values=np.zeros(_MEMO_SIZE),
    )


@inner
def price_edits(state: LinkSearch, before: int, limit: float) -> float:
    """Price the logged flips and take them back. `before` is the fingerprint without them."""
    net, design, penalty = state.net, state.design, state.penalty
    if not settle(net, design) or design.tally[FINGERPRINT] == before:
        rollback(net, design)
        return math.inf
    edits = design.tally[EDITS]
    spent = rollback(net, design)
    energy = energy_of(penalty, state.unreliability[0], design.spent[0])
    allowed = most_unreliability(penalty, spent, energy + limit)
    if allowed <= 0:
        return math.inf
    for i in range(edits):
        flip_alone(net, design, design.log[i])
    after = _look_up(state, allowed)
    rollback(net, design)
    return energy_of(penalty, after, spent) - energy if after <= allowed else math.inf


@inner
def keep_edits(state: LinkSearch) -> None:
    """Make the logged flips, which have a finite price, part of the design."""
    _keep_patch(state.net, state.design)
    state.unreliability[0] = _look_up(state, math.inf)


@inner
def _keep_patch(net: Candidates, design: WorkingDesign) -> None:
    settle(net, design)
    commit(net, design)


@inner
def _is_feasible(state: LinkSearch) -> bool:
    unreliability, penalty = state.unreliability[0], state.penalty
    if penalty.budget < math.inf:
        return unreliability < 1 and state.design.spent[0] <= penalty.budget
    return unreliability < 1 and unreliability <= penalty.max_unreliability


@inner
def _rescore(state: LinkSearch) -> None:
    joined = is_joined(state.net, state.design.built, state.design.hops)
    state.unreliability[0] = _look_up(state, math.inf) if joined else 1.0


@inner
def _look_up(state: LinkSearch, limit: float) -> float:
    """The working design's unreliability, or infinity if it is above `limit`."""
    key, built = state.design.tally[FINGERPRINT], state.design.built
    place = key & _MEMO_SIZE - 1
    if state.memo_keys[place] == key and key:
        value = state.memo_values[place]
        if value >= 0:
            return value
        if -value >= limit:
            return math.inf
    limit *= 1.3  # a near miss will be asked for again, so learn its value now
    value = read(state.estimator, built, built, limit)
    if not value < CERTAIN:  # a design too tangled to score counts as the worst
        value = CERTAIN
    state.memo_keys[place] = key
    state.memo_values[place] = max(value, 0.0) if value <= limit else -limit
    return max(value, 0.0) if value <= limit else math.inf
