"""The search state of every problem that chooses links."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from evaluators.connectivity.model import Flags, Floats, Indices
from metaheur.jit import compiled, inner
from metaheur.operations import below
from problems.topology.building import fit
from problems.topology.draft import (
    DICE,
    EDITS,
    FINGERPRINT,
    PRESENT,
    Candidates,
    Draft,
    become,
    commit,
    flip,
    is_joined,
    rollback,
    settle,
)
from problems.topology.handle import Handle, read
from problems.topology.moves import isolation, make_move, take_from

Move = tuple[int, int, int]
"""A seed for `make_move`, and the first and last link that it flips."""

MEMO_SIZE = 1 << 18
# The entries of the dial.
UNRELIABILITY, PENALTY, STREAK = range(3)
_CERTAIN = 1 - 1e-15
_SEEDS = 1 << 53
_SCREENED = 30


class Goal(NamedTuple):
    """What is minimised, and under which limit."""

    budget: float
    """Infinite when the cost is minimised."""
    max_unreliability: float
    """Negative when the unreliability is minimised."""
    scale: float
    """The cost of a typical design."""
    link_share: float
    """A typical link's share of that cost."""
    screen: float
    """How far a move may look uphill, in links' worth, and still be proposed; 0 for any."""
    rebate: float


@compiled
class LinkSearch(NamedTuple):
    """Steers by the logarithm of the risk, and lets the limit be broken at an adaptive price."""

    solution: Flags
    net: Candidates
    draft: Draft
    gauge: Handle
    goal: Goal
    distances: Indices
    fallback: Flags
    """A design that is known to meet the limit."""
    dial: Floats
    memo_keys: NDArray[np.int64]
    memo_values: Floats
    """An unreliability, or minus a value that it exceeds."""

    def construct(self, rng: Generator, noise: float) -> None:
        become(self.net, self.draft, self.net.existing)
        budget = self.goal.budget
        fit(self.net, self.draft, rng, noise, budget if budget < math.inf else 0.0)

    def load(self, solution: Flags) -> None:
        become(self.net, self.draft, solution)
        _rescore(self)

    def repair(self, rng: Generator) -> None:
        net, draft, goal = self.net, self.draft, self.goal
        extra = 0.0
        while True:
            before = draft.spent[0]
            fit(net, draft, rng, 0.2, goal.budget if goal.budget < math.inf else before + extra)
            _rescore(self)
            if _is_feasible(self):
                return
            if goal.budget < math.inf or extra > 1e3 * goal.scale:
                become(net, draft, self.fallback)
                _rescore(self)
                return
            step = max(goal.link_share, 0.02) * goal.scale
            extra = max(step, extra * (1.2 if draft.spent[0] > before else 2.0))

    def objective(self) -> float:
        if not _is_feasible(self):
            return math.inf
        return self.dial[UNRELIABILITY] if self.goal.budget < math.inf else self.draft.spent[0]

    def energy(self) -> float:
        return _energy(self.goal, self.dial[PENALTY], self.dial[UNRELIABILITY], self.draft.spent[0])

    def adapt(self) -> None:
        dial = self.dial
        way = -1.0 if _is_feasible(self) else 1.0
        dial[STREAK] = dial[STREAK] + way if dial[STREAK] * way > 0 else way
        factor = math.exp(0.02 * max(-10.0, min(dial[STREAK], 10.0)))
        dial[PENALTY] = max(1e-4, min(dial[PENALTY] * factor, 1e5))

    def propose(self, rng: Generator) -> Move:
        """Draw moves until one looks sound by its cost and by the terminals' own links."""
        net, draft, goal, penalty = self.net, self.draft, self.goal, self.dial[PENALTY]
        now = self.dial[UNRELIABILITY]
        energy = _energy(goal, penalty, now, draft.spent[0])
        # What the rule of thumb cannot see still gets its turn.
        screened = goal.screen > 0 and rng.random() > 0.1
        worth = goal.screen * goal.link_share * (penalty if goal.budget < math.inf else 1.0)
        slack = -worth * math.log(1 - rng.random())
        seed = first = last = -1
        for _ in range(_SCREENED):
            seed = below(rng, _SEEDS)
            make_move(net, draft, self.distances, seed)
            edits = draft.tally[EDITS]
            if not edits:
                continue
            first, last = draft.log[0], draft.log[edits - 1]
            change = isolation(net, draft, edits) if screened else 0.0
            spent = rollback(net, draft)
            if not screened:
                break
            change -= isolation(net, draft, edits)
            guess = min(max(now + change * (1 - now), 0.1 * now), _CERTAIN)
            if _energy(goal, penalty, guess, spent) - energy <= slack:
                break
        return seed, np.int64(first), np.int64(last)

    def price(self, move: Move, limit: float) -> float:
        net, draft, goal, penalty = self.net, self.draft, self.goal, self.dial[PENALTY]
        now, before = self.dial[UNRELIABILITY], draft.tally[FINGERPRINT]
        make_move(net, draft, self.distances, move[0])
        if not settle(net, draft) or draft.tally[FINGERPRINT] == before:
            rollback(net, draft)
            return math.inf
        edits = draft.tally[EDITS]
        spent = rollback(net, draft)
        energy = _energy(goal, penalty, now, draft.spent[0])
        allowed = _most_unreliability(goal, penalty, spent, energy + limit)
        if allowed <= 0:
            return math.inf
        for i in range(edits):
            flip(net, draft, draft.log[i])
        after = _look_up(self, allowed)
        rollback(net, draft)
        return _energy(goal, penalty, after, spent) - energy if after <= allowed else math.inf

    def apply(self, move: Move) -> None:
        make_move(self.net, self.draft, self.distances, move[0])
        settle(self.net, self.draft)
        commit(self.net, self.draft)
        self.dial[UNRELIABILITY] = _look_up(self, math.inf)

    def attributes(self, move: Move) -> tuple[int, int]:
        return move[1], move[2]

    def recombine(self, first: Flags, second: Flags, rng: Generator) -> None:
        differing = 0
        for e in range(len(first)):
            differing += first[e] != second[e]
        become(self.net, self.draft, first)
        self.draft.tally[DICE] = below(rng, _SEEDS)
        take_from(self.net, self.draft, second, 1 + below(rng, differing // 2))
        _keep_patch(self.net, self.draft)

    def mutate(self, rng: Generator) -> None:
        """Tear out the links around a few neighbouring nodes, for `repair` to rebuild."""
        net, draft = self.net, self.draft
        v = draft.present[below(rng, draft.tally[PRESENT])]
        for _ in range(2 + below(rng, 4)):
            around = net.incident[net.start[v] : net.start[v + 1]]
            for e in around:
                if draft.built[e] and not net.existing[e] and rng.random() < 0.7:
                    flip(net, draft, e)
            e = around[below(rng, len(around))]
            v = net.ends[e, 0] + net.ends[e, 1] - v
        _keep_patch(net, draft)

    def step_toward(self, guide: Flags, rng: Generator) -> bool:
        net, draft = self.net, self.draft
        draft.tally[DICE] = below(rng, _SEEDS)
        # A patch that cuts a terminal off is widened; the whole difference never does.
        wanted = 1
        while wanted < 2 * len(guide):
            take_from(net, draft, guide, wanted)
            if not draft.tally[EDITS]:
                return False
            if settle(net, draft):
                commit(net, draft)
                _rescore(self)
                return True
            rollback(net, draft)
            wanted *= 2
        return False


@inner
def _keep_patch(net: Candidates, draft: Draft) -> None:
    settle(net, draft)
    commit(net, draft)


@inner
def _is_feasible(state: LinkSearch) -> bool:
    unreliability, goal = state.dial[UNRELIABILITY], state.goal
    if goal.budget < math.inf:
        return unreliability < 1 and state.draft.spent[0] <= goal.budget
    return unreliability < 1 and unreliability <= goal.max_unreliability


@inner
def _rescore(state: LinkSearch) -> None:
    joined = is_joined(state.net, state.draft.built, state.draft.hops)
    state.dial[UNRELIABILITY] = _look_up(state, math.inf) if joined else 1.0


@inner
def _look_up(state: LinkSearch, limit: float) -> float:
    """The draft's unreliability, or infinity if it is above `limit`."""
    key, built = state.draft.tally[FINGERPRINT], state.draft.built
    place = key & MEMO_SIZE - 1
    if state.memo_keys[place] == key and key:
        value = state.memo_values[place]
        if value >= 0:
            return value
        if -value >= limit:
            return math.inf
    limit *= 1.3  # a near miss will be asked for again, so learn its value now
    value = read(state.gauge, built, built, limit)
    if not value < _CERTAIN:  # a design too tangled to score counts as the worst
        value = _CERTAIN
    state.memo_keys[place] = key
    state.memo_values[place] = max(value, 0.0) if value <= limit else -limit
    return max(value, 0.0) if value <= limit else math.inf


@inner
def log_risk(unreliability: float) -> float:
    """The logarithm of the hazard, which still tells designs apart when both mostly fail."""
    return math.log(1e-300 - math.log1p(-min(unreliability, _CERTAIN)))


@inner
def _overspend(goal: Goal, penalty: float, spent: float) -> float:
    over = (spent - goal.budget) / goal.scale
    if over > 0:  # steeper with each link, or a walk could buy its way down for ever
        return penalty * over * (1 + 0.25 * over / goal.link_share)
    return penalty * over * goal.rebate


@inner
def _energy(goal: Goal, penalty: float, unreliability: float, spent: float) -> float:
    if goal.budget < math.inf:
        return log_risk(unreliability) + _overspend(goal, penalty, spent)
    excess = log_risk(unreliability) - log_risk(goal.max_unreliability)
    return spent / goal.scale + penalty * max(excess, goal.rebate * max(excess, -1.0))


@inner
def _most_unreliability(goal: Goal, penalty: float, spent: float, energy: float) -> float:
    """At least the unreliability at which a design of this cost has this energy."""
    if goal.budget < math.inf:
        level = energy - _overspend(goal, penalty, spent)
    else:
        room = (energy - spent / goal.scale) / penalty
        if room < -goal.rebate:
            return 0.0
        level = log_risk(goal.max_unreliability) + max(room, 0.0)
    return -math.expm1(-math.exp(min(level + 1e-9, 10.0)))
