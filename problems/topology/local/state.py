"""A search state whose moves take the same time however large the network is.

The cuts of one and of two members are summed exactly, from labels that a move changes only near it.
What they leave out, the rest, is measured now and then by the whole-network estimator. Where the
rest matters, each move also updates it from the larger cuts that part the ends of its links.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from evaluators.arrays import Flags, Floats
from evaluators.connectivity.local.classes import total
from evaluators.connectivity.local.labels import (
    MOST_FLIPS,
    Labelled,
    flip,
    keep,
    relabel,
    take_back,
)
from evaluators.connectivity.local.larger_cuts import Bundle, gain_in_larger_cuts
from metaheur import operations as ops
from metaheur.compilation.jit import compiled, inner, kernel
from problems.topology.local.chains import Chains, Move, draw_chain, note_links_at
from problems.topology.local.lagrangian import (
    Lagrangian,
    adapt_multiplier,
    energy_at,
    most_risk,
    slopes,
)
from problems.topology.local.screen import forget_at, most_gain_elsewhere, risk_around_ends
from problems.topology.search.penalty import CERTAIN
from problems.topology.search.state import LinkSearch
from problems.topology.search.working_design import become

# The entries of the notes: the design's cost and risk, and the part of that which is the rest.
SPENT, RISK, REST = range(3)
# The rest's share when last measured. Since then, the highest risk and its summed relative changes.
ROUGHNESS, PEAK, TRAVEL = range(3, 6)
# The moves saved up for measuring, the best objective measured, and this design's risk or else 0.
CREDIT, LOWEST, VERIFIED = range(6, 9)
# The rest after the move last tried, or NaN if that design was measured.
TRIED_REST = 9
NOTES = 10

_FOLLOWED_ROUGHNESS = 0.03
"""The share of the risk past which the rest is updated with each move."""
_VERIFIED_ROUGHNESS = 0.003
"""The share past which a design that may be the best so far is measured in full."""
_UNTRUSTED_ROUGHNESS = 0.5
"""The share past which only a measured design counts: one missed cut could outweigh all others."""
_MOST_DRIFT = 0.05
"""The changes of the risk, as shares of it, times the rest's share, between two measurements."""
_NEGLIGIBLE = 0.01
"""Larger cuts under this share of one node's risk are left out."""
_ERROR = 0.1
"""About how wrong an update of the rest may be, as a share of it. Not tuned."""
_LARGEST_FALL = 0.5
"""A risk under this share of its peak since the last measurement is measured at once."""
_FOLLOWING_COST = 2
"""How many times as long a move takes if it updates the rest."""
_MOST_SAVED = 20
"""The measurements that can be saved up for the cold end of an anneal, where records crowd."""
_LEAST_RISK = 1e-300
"""It keeps the logarithm finite for a design that cannot fail."""


@compiled
class LocalSearch(NamedTuple):
    """A design with its small cuts. Operations on the whole design are left to `whole`."""

    solution: Flags
    whole: LinkSearch
    cuts: Labelled
    bundle: Bundle
    crossed: Floats
    """What `screen` remembers of each link."""
    chains: Chains
    limit: Lagrangian
    unavoidable: float
    """The hazard of the bridges and fatal shocks that every design has."""
    measuring_cost: float
    """The moves that must pass for each measurement of the whole design."""
    notes: Floats

    @property
    def drifts(self) -> bool:
        """Between measurements, the risk is a running estimate."""
        return True

    def construct(self, rng: Generator, noise: float) -> None:
        ops.construct(self.whole, rng, noise)

    def load(self, solution: Flags) -> None:
        ops.load(self.whole, solution)
        _adopt(self)

    def repair(self, rng: Generator) -> None:
        ops.repair(self.whole, rng)
        _adopt(self)

    def recombine(self, first: Flags, second: Flags, rng: Generator) -> None:
        ops.recombine(self.whole, first, second, rng)

    def mutate(self, rng: Generator) -> None:
        become(self.whole.net, self.whole.design, self.solution)
        ops.mutate(self.whole, rng)

    def step_toward(self, guide: Flags, rng: Generator) -> bool:
        become(self.whole.net, self.whole.design, self.solution)
        has_moved = ops.step_toward(self.whole, guide, rng)
        if has_moved:
            _adopt(self)
        return has_moved

    def objective(self) -> float:
        notes, limit = self.notes, self.limit
        # A walk seeks out the errors of an estimate, so a rough one must set no record.
        risk = notes[VERIFIED] or notes[RISK] * (1 + _ERROR * notes[TRAVEL] * notes[ROUGHNESS])
        if notes[ROUGHNESS] > _UNTRUSTED_ROUGHNESS and notes[TRAVEL] and not notes[VERIFIED]:
            return math.inf
        if notes[SPENT] > limit.budget or risk == math.inf:
            return math.inf
        if limit.budget == math.inf:
            return notes[SPENT] if risk <= limit.target[0] else math.inf
        return -math.expm1(-risk - self.unavoidable)

    def energy(self) -> float:
        return energy_at(self.limit, self.notes[RISK], self.notes[SPENT])

    def adapt(self) -> None:
        notes = self.notes
        if notes[RISK] == math.inf:
            return
        adapt_multiplier(self.limit, notes[RISK], notes[SPENT])
        drift = notes[TRAVEL] * max(notes[ROUGHNESS], _VERIFIED_ROUGHNESS)
        # It may run into debt, so that it goes before the measuring of records.
        if drift > _MOST_DRIFT and notes[CREDIT] >= -self.measuring_cost:
            notes[CREDIT] -= self.measuring_cost
            _recount(self, _measure(self))

    def propose(self, rng: Generator) -> Move:
        cost_slope, risk_slope = slopes(self.limit, self.notes[RISK], self.notes[SPENT])
        chains, m = self.chains, self.chains.links
        # A move also changes the cuts of nodes that it does not touch.
        note_links_at(self.cuts, chains, ops.below(rng, len(chains.exposure)))
        size = draw_chain(
            self.whole.net, self.cuts.graph, self.solution, chains, rng, cost_slope, risk_slope
        )
        for i in range(size, MOST_FLIPS):
            m[i] = -1
        return m[0], m[1], m[2], m[3], m[4], m[5], m[6], m[7], m[8], m[9], m[10], m[11]

    def price(self, move: Move, limit: float) -> float:
        notes = self.notes
        earned = _FOLLOWING_COST if notes[ROUGHNESS] > _FOLLOWED_ROUGHNESS else 1
        notes[CREDIT] = min(notes[CREDIT] + earned, _MOST_SAVED * self.measuring_cost)
        if move[0] < 0 or notes[RISK] == math.inf:
            return math.inf
        energy, spent = energy_at(self.limit, notes[RISK], notes[SPENT]), _cost_after(self, move)
        allowed = most_risk(self.limit, spent, energy + limit) * (1 + 1e-9)
        # An estimate under the second figure is measured, and may then prove lower still.
        promising = max(allowed, _LARGEST_FALL * notes[PEAK])
        if allowed <= 0 or _is_hopeless(self, move, promising):
            return math.inf
        risk = _try(self, move, promising)
        take_back(self.cuts)
        if risk > allowed or risk == math.inf:
            return math.inf
        return energy_at(self.limit, risk, spent) - energy

    def apply(self, move: Move) -> None:
        notes, net = self.notes, self.whole.net
        notes[SPENT], risk = _cost_after(self, move), _try(self, move, math.inf)
        keep(self.cuts)
        _toggle(self.solution, move)
        for e in move:
            for end in range(2 * (e >= 0)):
                note_links_at(self.cuts, self.chains, net.ends[e, end])
                forget_at(net, self.crossed, net.ends[e, end])
        if math.isnan(notes[TRIED_REST]):
            _recount(self, risk)
            return
        notes[TRAVEL] += abs(risk - notes[RISK]) / risk
        notes[RISK], notes[REST], notes[PEAK] = risk, notes[TRIED_REST], max(notes[PEAK], risk)
        _verify(self)

    def attributes(self, move: Move) -> tuple[np.int64, np.int64]:
        last = -1
        for e in move:
            last = e if e >= 0 else last
        return np.int64(move[0]), np.int64(last)


@kernel
def hazard_of_single_cuts(cuts: Labelled, built: Flags) -> float:
    """The summed hazard of the links and shocks that alone part the terminals of a design."""
    relabel(cuts, built)
    return cuts.classes.singles[0] * cuts.classes.unit


@inner
def _cost_after(state: LocalSearch, move: Move) -> float:
    change, cost = 0.0, state.whole.net.cost
    for e in move:
        if e >= 0:
            change += -cost[e] if state.solution[e] else cost[e]
    return state.notes[SPENT] + change


@inner
def _toggle(built: Flags, move: Move) -> None:
    for e in move:
        if e >= 0:
            built[e] ^= 1


@inner
def _least_rest_elsewhere(state: LocalSearch, move: Move) -> float:
    """The least that a move can leave of the rest, without the cuts around its own nodes."""
    cuts, notes = state.cuts, state.notes
    negligible = _NEGLIGIBLE * notes[RISK] / len(cuts.terminal)
    gain = most_gain_elsewhere(cuts, state.bundle, state.crossed, state.solution, move, negligible)
    return notes[REST] - gain - risk_around_ends(cuts, move)


@inner
def _is_hopeless(state: LocalSearch, move: Move, allowed: float) -> bool:
    """Whether the risk would be over `allowed` even if the larger cuts changed for the best."""
    cuts, notes = state.cuts, state.notes
    if notes[ROUGHNESS] <= _FOLLOWED_ROUGHNESS or allowed > 2 * notes[RISK]:
        return False
    most = allowed + state.unavoidable - _least_rest_elsewhere(state, move)
    is_hopeless = False
    for turn in range(2 * MOST_FLIPS):
        e, is_drop = move[turn % MOST_FLIPS], turn >= MOST_FLIPS
        if e >= 0 and state.solution[e] == is_drop and not is_hopeless:
            is_hopeless = not flip(cuts, e, is_drop, most)
    is_hopeless = is_hopeless or total(cuts.classes) + risk_around_ends(cuts, move) > most
    take_back(cuts)
    return is_hopeless


@inner
def _try(state: LocalSearch, move: Move, allowed: float) -> float:
    """Flip the move's links in the cuts; return the risk, or infinity once it is over `allowed`.

    Links are built first, so that the risk only rises while the others are dropped.
    """
    cuts, notes = state.cuts, state.notes
    follows, rest = notes[ROUGHNESS] > _FOLLOWED_ROUGHNESS, notes[REST]
    negligible = _NEGLIGIBLE * notes[RISK] / len(cuts.terminal)
    elsewhere = _least_rest_elsewhere(state, move) if follows else 0.0
    for turn in range(2 * MOST_FLIPS):
        e, is_drop = move[turn % MOST_FLIPS], turn >= MOST_FLIPS
        if e < 0 or state.solution[e] != is_drop:
            continue
        if is_drop:
            # A drop moves some cuts out of the rest, which is known only once that is updated.
            most = math.inf if follows else allowed + state.unavoidable - rest
            if not flip(cuts, e, True, most):
                return math.inf
        if follows:
            gain = gain_in_larger_cuts(cuts, state.bundle, e, negligible)
            rest += gain if is_drop else -gain
        if not is_drop:
            flip(cuts, e, False, math.inf)
        elif total(cuts.classes) + rest - state.unavoidable > allowed:
            return math.inf
    if follows:  # both are estimates, and a price must not depend on which of them was asked
        rest = max(rest, elsewhere + risk_around_ends(cuts, move))
    notes[TRIED_REST] = rest
    risk = total(cuts.classes) + rest - state.unavoidable
    if risk < _LARGEST_FALL * notes[PEAK]:  # what is left after so large a fall may be mostly error
        _toggle(state.solution, move)
        risk, notes[TRIED_REST] = _measure(state), math.nan
        _toggle(state.solution, move)
    return risk


@inner
def _verify(state: LocalSearch) -> None:
    """Measure a design in full if it may be the best so far, and the rest may hide that."""
    notes, limit = state.notes, state.limit
    notes[VERIFIED] = 0.0
    if notes[ROUGHNESS] < _VERIFIED_ROUGHNESS or notes[CREDIT] < 0 or notes[SPENT] > limit.budget:
        return
    hoped = notes[RISK] * (1 - _VERIFIED_ROUGHNESS)
    if limit.budget < math.inf:
        if hoped > notes[LOWEST]:
            return
    elif hoped > limit.target[0] or notes[SPENT] >= notes[LOWEST]:
        return
    notes[CREDIT] -= state.measuring_cost
    risk = notes[VERIFIED] = _measure(state)
    if limit.budget < math.inf:
        notes[LOWEST] = min(notes[LOWEST], risk)
    elif risk <= limit.target[0]:
        notes[LOWEST] = notes[SPENT]


@inner
def _measure(state: LocalSearch) -> float:
    ops.load(state.whole, state.solution)
    return _risk_of_whole(state)


@inner
def _risk_of_whole(state: LocalSearch) -> float:
    unreliability = state.whole.unreliability[0]
    if unreliability >= 1:
        return math.inf
    hazard = -math.log1p(-min(unreliability, CERTAIN))
    return max(hazard - state.unavoidable, 1e-12 * hazard, _LEAST_RISK)


@inner
def _adopt(state: LocalSearch) -> None:
    """Take on the design of `whole`, and its target, which a start may have eased."""
    ops.copy_into(state.solution, state.whole.solution)
    _recount(state, _risk_of_whole(state))
    for v in range(len(state.cuts.terminal)):
        note_links_at(state.cuts, state.chains, v)
    state.notes[LOWEST] = math.inf
    most = min(state.whole.penalty.max_unreliability, CERTAIN)
    state.limit.target[0] = -math.log1p(-most) - state.unavoidable


@inner
def _recount(state: LocalSearch, risk: float) -> None:
    """Start afresh from the design of `whole`, whose risk was just measured."""
    notes = state.notes
    relabel(state.cuts, state.solution)
    state.crossed[:] = math.nan
    notes[SPENT], notes[RISK], notes[PEAK] = state.whole.design.spent[0], risk, risk
    notes[REST] = risk + state.unavoidable - total(state.cuts.classes)
    notes[ROUGHNESS], notes[TRAVEL], notes[VERIFIED] = abs(notes[REST]) / risk, 0.0, 0.0
