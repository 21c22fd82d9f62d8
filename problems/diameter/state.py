"""The search state for large designs under a hop limit, steered by a pool of their cuts.

Between two surveys the pool may miss a weak spot that a move has made, and a search would favour
just those designs. So a design has an objective, and can become the best, only right after one.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from evaluators.arrays import Flags, Floats, Indices
from evaluators.connectivity.cuts.cut_table import hazard_of
from evaluators.connectivity.hop_pool.changes import keep_tried, try_design
from evaluators.connectivity.hop_pool.pool import HAZARD, CutPool, is_full, survey
from metaheur.compilation.jit import compiled, inner
from metaheur.operations import below, copy_into
from problems.diameter.bypasses import ADD, DROP, EXCHANGE, REROUTE, Router, make_move, new_router
from problems.topology.search.building import JOIN_ONLY, fit
from problems.topology.search.crossover import cross
from problems.topology.search.moves import take_from
from problems.topology.search.penalty import (
    CERTAIN,
    Penalty,
    adapt_prices,
    energy_of,
    link_worth,
    log_risk,
    most_unreliability,
)
from problems.topology.search.working_design import (
    DICE,
    EDITS,
    FINGERPRINT,
    SEEDS,
    Candidates,
    WorkingDesign,
    become,
    commit,
    flip_alone,
    new_working_design,
    prune,
    rollback,
)

Move = tuple[int, int, int]
"""A seed for `make_move`, and the first and last link that it flips."""

_KINDS = 3 * (ADD,) + 2 * (DROP,) + 5 * (EXCHANGE,) + 2 * (REROUTE,)
"""The mix of moves. Other mixes did as well."""
_DRAWS = 8
"""The most moves drawn for one proposal. Many cuts have no bypass, and that move is then empty."""
_SURVEY_EVERY, _SETS_PER_MOVE = 200, 100
"""The least moves between surveys, and a survey's sets per move. Each is a third of the time."""
_ROUGH, _THOROUGH = 12_000, 55_000
"""The sets of a survey while building, and in the search. With fewer, designs were 10% worse."""
_GROWTH_PER_SURVEY = 25
"""Bypasses between surveys while a design is built, when its cuts change fastest."""
_FRUITLESS = 20
"""Moves in a row that are of no use, after which a design counts as built."""
_NO_GAIN = 1e-4
"""A share of the unreliability that the pool cannot tell from nothing."""
_SPELL = 48
"""Priced moves between changes of the price on the limit, since a run has few moves in all."""
_STEPS = 3
"""A step towards another design covers one part in so many of the difference."""

# The entries of the tally: two seeds, a fingerprint and three counts.
_PLANNED, _PRICED, _SURVEYED, _FLIPS, _UNTIL_SURVEY, _SINCE_SPELL = range(6)


@compiled
class HopSearch(NamedTuple):
    """A design under edit. It has an objective only while its cuts are freshly surveyed."""

    solution: Flags
    net: Candidates
    design: WorkingDesign
    pool: CutPool
    router: Router
    penalty: Penalty
    fallback: Flags
    """The design to take when repair fails: the last within the budget, or else the fullest."""
    flips: Indices
    """Those of the move that was last planned."""
    tally: NDArray[np.int64]
    tried: Floats
    """One entry: the hazard after the move that was last priced."""

    def construct(self, rng: Generator, noise: float) -> None:
        """Only a skeleton, which `repair` then grows."""
        become(self.net, self.design, self.net.existing)
        fit(self.net, self.design, rng, noise, JOIN_ONLY)

    def load(self, solution: Flags) -> None:
        become(self.net, self.design, solution)
        _survey(self, _THOROUGH)

    def repair(self, rng: Generator) -> None:
        """Join the terminals, build bypasses up to the limit, and drop what is over the budget."""
        fit(self.net, self.design, rng, 0.2, JOIN_ONLY)
        _survey(self, _ROUGH)
        if self.pool.sums[HAZARD] < math.inf:
            is_over = self.design.spent[0] > self.penalty.budget
            _reach_limit(self, rng, DROP if is_over else ADD)
        _survey(self, _THOROUGH)
        if not _is_feasible(self):
            become(self.net, self.design, self.fallback)
            _survey(self, _THOROUGH)

    def objective(self) -> float:
        if self.tally[_SURVEYED] != self.design.tally[FINGERPRINT] or not _is_feasible(self):
            return math.inf
        return unreliability_of(self) if self.penalty.budget < math.inf else self.design.spent[0]

    def energy(self) -> float:
        """In units of a typical link's worth, so that one temperature suits every price."""
        energy = energy_of(self.penalty, unreliability_of(self), self.design.spent[0])
        return energy / link_worth(self.penalty)

    def adapt(self) -> None:
        adapt_prices(self.penalty, _is_feasible(self))
        if self.tally[_UNTIL_SURVEY] <= -_SURVEY_EVERY:
            _survey(self, _THOROUGH)

    def propose(self, rng: Generator) -> Move:
        seed = first = last = -1
        for _ in range(_DRAWS):
            seed = below(rng, SEEDS) & -4 | _KINDS[below(rng, len(_KINDS))]
            if _plan(self, seed):
                first, last = self.flips[0], self.flips[self.tally[_FLIPS] - 1]
                break
        return seed, first, last

    def price(self, move: Move, limit: float) -> float:
        self.tally[_UNTIL_SURVEY] -= 1
        self.tally[_SINCE_SPELL] += 1
        return _price(self, move[0], limit)

    def apply(self, move: Move) -> None:
        _apply(self, move[0])
        is_due = self.tally[_UNTIL_SURVEY] <= 0 and _is_feasible(self)
        if is_due or is_full(self.pool):
            _survey(self, _THOROUGH)
        if self.tally[_SINCE_SPELL] >= _SPELL:
            self.tally[_SINCE_SPELL] = 0
            adapt_prices(self.penalty, _is_feasible(self))

    def attributes(self, move: Move) -> tuple[int, int]:
        return move[1], move[2]

    def recombine(self, first: Flags, second: Flags, rng: Generator) -> None:
        cross(self.net, self.design, first, second, rng)
        prune(self.net, self.design)
        commit(self.net, self.design)

    def step_toward(self, guide: Flags, rng: Generator) -> bool:
        """Each step needs a survey, so it takes over a large patch."""
        net, design, differing = self.net, self.design, 0
        for e in range(len(guide)):
            differing += design.built[e] != guide[e]
        before, design.tally[DICE] = design.tally[FINGERPRINT], below(rng, SEEDS)
        take_from(net, design, guide, 1 + differing // _STEPS)
        prune(net, design)
        commit(net, design)
        fit(self.net, self.design, rng, 0.0, JOIN_ONLY)
        _survey(self, _THOROUGH)
        return design.tally[FINGERPRINT] != before


def new_hop_search(
    net: Candidates, pool: CutPool, distances: Indices, penalty: Penalty, fallback: Flags
) -> HopSearch:
    """A state that holds no link yet."""
    design = new_working_design(net)
    return HopSearch(
        solution=design.built,
        net=net,
        design=design,
        pool=pool,
        router=new_router(net, distances, pool.lanes.failure, len(pool.held.event)),
        penalty=penalty,
        fallback=fallback.copy(),
        flips=np.zeros_like(design.log),
        tally=np.full(6, -1, np.int64),
        tried=np.zeros(1),
    )


@inner
def unreliability_of(state: HopSearch) -> float:
    """The estimate for the current design."""
    return -math.expm1(-state.pool.sums[HAZARD])


@inner
def _is_feasible(state: HopSearch) -> bool:
    penalty = state.penalty
    if penalty.budget < math.inf:
        return state.pool.sums[HAZARD] < math.inf and state.design.spent[0] <= penalty.budget
    return unreliability_of(state) <= penalty.max_unreliability


@inner
def _survey(state: HopSearch, most_sets: int) -> None:
    design, tally = state.design, state.tally
    if tally[_SURVEYED] == design.tally[FINGERPRINT]:
        return
    survey(state.pool, design.built, most_sets)
    tally[_PLANNED] = tally[_PRICED] = -1
    tally[_SURVEYED] = design.tally[FINGERPRINT] if most_sets == _THOROUGH else -1
    tally[_UNTIL_SURVEY] = max(_SURVEY_EVERY, state.pool.inquiry.sets.filled[0] // _SETS_PER_MOVE)
    if state.penalty.budget < math.inf and _is_feasible(state):
        copy_into(state.fallback, design.built)


@inner
def _reach_limit(state: HopSearch, rng: Generator, kind: int) -> None:
    """Make the moves of one kind that do better for their cost than the recent ones drawn."""
    design, budget = state.design, state.penalty.budget
    usual, fruitless, made = math.nan, 0, 0
    while fruitless < _FRUITLESS and _is_feasible(state) == (kind == ADD and budget < math.inf):
        seed, fruitless = below(rng, SEEDS) & -4 | kind, fruitless + 1
        if not _plan(state, seed):
            continue
        _flip_planned(state)
        extra = rollback(state.net, design) - design.spent[0]
        if (kind == ADD and design.spent[0] + extra > budget) or (kind == ADD) != (extra >= 0):
            continue
        if _price(state, seed, math.inf) == math.inf:
            continue
        change = abs(log_risk(-math.expm1(-state.tried[0])) - log_risk(unreliability_of(state)))
        if kind == ADD and change < _NO_GAIN:
            continue
        slope = math.log(max(change, _NO_GAIN) / (abs(extra) + 1e-300))
        usual = slope if math.isnan(usual) else usual + 0.2 * (slope - usual)
        if slope >= usual if kind == ADD else slope <= usual:
            _apply(state, seed)
            fruitless, made = 0, made + 1
            seems_done = budget == math.inf and _is_feasible(state)
            if seems_done or made % _GROWTH_PER_SURVEY == 0:
                _survey(state, _THOROUGH if seems_done else _ROUGH)


@inner
def _plan(state: HopSearch, seed: int) -> bool:
    """Fill `flips` with those of a move; return whether it changes the design."""
    net, design, tally = state.net, state.design, state.tally
    if tally[_PLANNED] != seed:
        before = design.tally[FINGERPRINT]
        make_move(net, design, state.pool, state.router, seed)
        tally[_PLANNED] = seed
        tally[_FLIPS] = design.tally[EDITS] if design.tally[FINGERPRINT] != before else 0
        for i in range(tally[_FLIPS]):
            state.flips[i] = design.log[i]
        rollback(net, design)
    return tally[_FLIPS] > 0


@inner
def _flip_planned(state: HopSearch) -> None:
    for e in state.flips[: state.tally[_FLIPS]]:
        flip_alone(state.net, state.design, e)


@inner
def _price(state: HopSearch, seed: int, limit: float) -> float:
    net, design, penalty = state.net, state.design, state.penalty
    if not _plan(state, seed):
        return math.inf
    _flip_planned(state)
    spent, worth = rollback(net, design), link_worth(penalty)
    energy = energy_of(penalty, unreliability_of(state), design.spent[0])
    allowed = most_unreliability(penalty, spent, energy + limit * worth)
    if allowed <= 0:
        return math.inf
    _flip_planned(state)
    hazard = state.tried[0] = try_design(state.pool, design.built, hazard_of(allowed))
    rollback(net, design)
    state.tally[_PRICED] = seed if hazard < math.inf else -1
    if hazard == math.inf:
        return math.inf
    return (energy_of(penalty, min(-math.expm1(-hazard), CERTAIN), spent) - energy) / worth


@inner
def _apply(state: HopSearch, seed: int) -> None:
    if state.tally[_PRICED] != seed and _price(state, seed, math.inf) == math.inf:
        return
    _plan(state, seed)
    _flip_planned(state)
    commit(state.net, state.design)
    keep_tried(state.pool, state.tried[0])
    state.tally[_PLANNED] = state.tally[_PRICED] = state.tally[_SURVEYED] = -1
