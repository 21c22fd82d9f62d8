"""Setting up a search: whether any design can do, and which evaluator steers."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from evaluators.arrays import Flags
from evaluators.connectivity.cuts.joint_failure import new_joint_failure
from evaluators.connectivity.graph import UNREACHED, Graph, hops_from
from evaluators.failures.marginals import marginals
from evaluators.failures.model import Failures
from metaheur.errors import InfeasibleError
from metaheur.protocol import Engine, Tuning
from problems.base import BUDGET_SLACK
from problems.topology.estimators.function_pointer import (
    FunctionPointer,
    new_function_pointer,
    read_once,
)
from problems.topology.model.instance import TopologyInstance
from problems.topology.model.scoring import LEAST_WORK, Score
from problems.topology.search.building import fit, joins
from problems.topology.search.penalty import Penalty, first_prices, log_risk
from problems.topology.search.state import LinkSearch, new_link_search
from problems.topology.search.working_design import (
    Candidates,
    become,
    new_candidates,
    new_working_design,
)

_SAMPLED_WORK = 30_000
"""Past this much exact work for one design, a sample steers better in the same time."""
_HEADROOM = 30
"""How many times the work of a typical design the exact estimator allows any other."""
_SCENARIOS = 4096
"""The size of the sample that steers: four blocks, each tested in a few microseconds."""
_JOIN_TRIES = 200
"""Random tries at a design within the budget, before a search is spent on finding one."""
_JOIN_EVALUATIONS = 20_000
"""The budget of that search where no design at all is known, and so no run has begun."""
_SWEEP_WORK_PER_LINK = 15
"""Up to this, the exact sweep is no slower than the estimate from cuts."""
_SCREEN = 0.4
"""How far uphill a move may look and still be proposed, in units of a typical link's worth."""
_MOST_FAILURE_FOR_CUTS = 0.1 + 1e-9
"""With likelier links, cuts overlap too much to add up, and a sample sees enough of them."""
_MOST_LINKS_TO_PAIR = 300
"""Built links. Trying all pairs of more than this takes longer than a sample does."""
_MANY_SHOCKS = 40
"""Shocks. With more, the unlikely ones add up to too much for any to be left out."""
_MOST_FAILURE_FOR_PAIRS = 0.03
"""With likelier links, a shock together with two more failures is too likely to leave out."""
_MANY_WIDE_SHOCKS = 8
"""Shocks. Each wide one costs the estimate from cuts a pass of its own."""
_LARGEST_TO_BREED = 400
"""Candidates. With more, a usual run is too short for a population, so `auto` only anneals."""

NewEstimator = Callable[[Graph, Failures], Any]


class SearchSetup:
    """What the searches of one problem share."""

    def __init__(self, problem: TopologyInstance) -> None:
        self.problem = problem
        graph, alternatives = problem.graph, problem.alternatives
        self.budget = problem.budget * BUDGET_SLACK
        self.usable = problem.useful | problem.existing | (alternatives.default >= 0)
        """The links that a search considers. With alternatives, no design holds them all."""
        sources = np.flatnonzero(graph.terminal)[: None if graph.max_hops else 1]
        usable = graph._replace(ends=graph.ends[self.usable > 0])
        self.distances = hops_from(usable, sources[:, None])
        self._check_reach()
        chances = marginals(problem.failures)
        self.net: Candidates = new_candidates(
            graph, problem.costs, chances, problem.existing, self.usable, alternatives
        )
        self.upgrades = alternatives.upgrades(self.usable, problem.costs, problem.failures)
        self.relaxed = self.usable & ~self.upgrades.pointless
        """Links that together are at least as reliable as any design."""
        self.relaxed[self.upgrades.parent[self.upgrades.covers > 0]] = 0
        self.everything = alternatives.one_of_each(self.relaxed, chances)
        """The fullest design: every useful link, and the most reliable of any alternatives."""
        terminals = int(graph.terminal.sum())
        self.cheapest_is_proved = alternatives.share_ends and (
            terminals == 2 or (terminals == len(graph.terminal) and not graph.max_hops)
        )
        self.cheapest = self._cheapest()
        """The cheapest design that rules of thumb find. It may be over the budget."""
        least = self.cost(self.cheapest)
        allowance = self.budget if self.budget < math.inf else 2 * least
        self.typical = self.fitted(self.cheapest, allowance)
        self.typical_failure = float(chances[self.typical > 0].mean())
        self.checked: dict[tuple[bytes, bool], Score] = {}
        """The scores of designs held to the target, and whether each was taken without hurry."""
        self._exact: tuple[float, float | None] = math.inf, None
        self.work, self.estimates = self._choose_evaluator()
        self.listing: NewEstimator | None = None
        """An estimator that lists cuts, where it beats both the exact estimator and a sample."""
        has_causes = len(problem.failures.causes.source)
        if not has_causes and self.typical_failure <= _MOST_FAILURE_FOR_CUTS:
            self.listing = self._choose_listing()

    def cost(self, built: Flags) -> float:
        """What a design costs."""
        return math.fsum(self.problem.costs[built > 0])

    def fitted(self, built: Flags, allowance: float, noise: float = 0.0, seed: int = 0) -> Flags:
        """`built`, joined and then grown or trimmed by rules of thumb to cost `allowance`."""
        design = new_working_design(self.net)
        become(self.net, design, built)
        fit(self.net, design, np.random.default_rng(seed), noise, float(allowance))
        return design.built if joins(self.net, design.built) else built

    @property
    def fullest_is_best(self) -> bool:
        """Whether no design is more reliable than `everything`."""
        return not self.problem._is_conditional and np.array_equal(self.relaxed, self.everything)

    @property
    def duty(self) -> str:
        """What every design must do, for messages."""
        hops = self.problem.graph.max_hops
        return "joins the terminals" + (f" within {hops} hops" if hops else "")

    def priced(self, cost: float) -> str:
        """A cost and its share of all links, for messages."""
        share = math.ceil(1000 * cost / (self.problem.full_cost or 1.0)) / 10
        return f"{cost:.12g} ({share:g}% of all links)"

    def too_small(self, found: float, bound: float) -> InfeasibleError:
        """The refusal of a budget that is under a proved `bound` on the cost of any design."""
        cause = f"the cheapest design that {self.duty} costs"
        if bound < found:
            cause = f"any design that {self.duty} costs about {bound:.6g} or more, and the "
            cause += "cheapest found costs"
        return InfeasibleError(
            f"A budget of {self.problem.budget:.10g} is too small: {cause} {self.priced(found)}. "
            "Raise the budget to that."
        )

    @property
    def affords_everything(self) -> bool:
        """Whether there is a budget, and it buys a design that holds every useful link."""
        is_whole = np.array_equal(self.relaxed, self.everything)
        return is_whole and self.cost(self.everything) <= self.budget < math.inf

    @property
    def is_exact(self) -> bool:
        """Whether the exact value steers the search."""
        ignores_limit = self.estimates and self.problem.graph.max_hops
        return bool(self.work) and not self.listing and not ignores_limit

    @property
    def is_sampled(self) -> bool:
        """Whether a sample steers the search."""
        return self.work is None and not self.listing

    @cached_property
    def scores_exactly(self) -> bool:
        """Whether the final score will be exact and quick, to judge by a typical design."""
        return self._exact_within(LEAST_WORK / 3) is not None

    @property
    def margin(self) -> float:
        """The share of a target that a search holds its estimate to.

        Without one, the final score would turn down most designs that an estimate lets through.
        """
        if self.is_sampled:
            return 0.9
        if self.listing or not self.scores_exactly:
            return 0.97
        return 0.997 if self.work == 0 else BUDGET_SLACK

    @property
    def most_unreliability(self) -> float:
        """What a search holds its designs to; negative if there is no such target."""
        target = self.problem.max_unreliability
        return -1.0 if target is None else target * self.margin

    def tuning(self) -> Tuning:
        """Hints for the engines."""
        moves = max(50, 4 * int(min(self.problem.useful.sum(), 2 * self.typical.sum())))
        # A cost is exact, and with every link built there is nothing left to look for.
        is_settled = self.problem.max_unreliability is not None or self.affords_everything
        return Tuning(
            moves=moves,
            sweeps=500,
            candidates=min(50, moves // 4),
            estimated=not (self.is_exact or is_settled),
        )

    def plan(self, proofs: Sequence[tuple[Engine, float]]) -> Sequence[tuple[Engine, float]]:
        """The stages of `auto`, among them those that try for a proof."""
        from metaheur.engines.ga import GA
        from metaheur.engines.sa import SA

        # Short anneals come first, so that a good design is there early.
        quick = [(SA(), 0.004), *proofs, (SA(), 0.02)]
        if self.problem.useful.sum() > _LARGEST_TO_BREED:
            return [*quick, (SA(), 1.0)]
        return [*quick, (SA(), 0.7), (GA(), 1.0)]

    def new_search(self, rng: Generator) -> LinkSearch:
        """A fresh state."""
        problem = self.problem
        links = max(1, int((self.typical > problem.existing).sum()))
        screens = not problem.graph.max_hops and problem.graph.terminal.mean() >= 0.5
        scale = self.cost(self.typical) or float(problem.costs.sum()) or 1.0
        estimator = new_function_pointer(self._estimator(rng))
        worth = self._worth_of_money(estimator, scale, max(0.08, 1 / links))
        penalty = Penalty(
            budget=self.budget,
            max_unreliability=self.most_unreliability,
            scale=scale,
            link_share=1 / links,
            # The dearer an evaluation, the more a move must promise.
            screen=_SCREEN * min(1.0, 300 / links) * screens,
            prices=first_prices(worth if self.budget < math.inf else 1 / worth),
        )
        takes_cheapest = self.budget < math.inf or not joins(self.net, self.everything)
        fallback = self.cheapest if takes_cheapest else self.everything
        return new_link_search(self.net, estimator, penalty, self.distances, fallback)

    def _worth_of_money(self, estimator: FunctionPointer, scale: float, step: float) -> float:
        """How far the logarithm of the risk falls per share of the cost, near a typical design."""
        poor, rich = (self.fitted(self.cheapest, scale * (1 + s)) for s in (-step, step))
        gain = log_risk(read_once(estimator, poor, poor, math.inf))
        gain -= log_risk(read_once(estimator, rich, rich, math.inf))
        extra = (self.cost(rich) - self.cost(poor)) / scale
        return gain / extra if gain > 0 and extra > 0 else 1.0

    def _estimator(self, rng: Generator) -> Any:
        problem = self.problem
        if self.listing:
            return self.listing(problem.graph, problem.failures)
        if self.work is not None:
            return problem.exact_estimator(self.work, estimates=self.estimates)
        from evaluators.connectivity.sampling.samples import tilted_sample
        from problems.topology.estimators.sampled import SampledEstimator

        seed = int(rng.integers(1 << 31))
        sample = tilted_sample(
            problem.graph, problem.failures, self.typical, samples=_SCENARIOS, seed=seed
        )
        return SampledEstimator(sample)

    def _choose_evaluator(self) -> tuple[float | None, bool]:
        """The exact estimator's limit on work, or None to sample; and whether cuts may stand in."""
        exact = self._exact_within(_SAMPLED_WORK)
        estimate = self.problem.estimate(self.typical)
        if estimate is None:
            return (None if exact is None else float(_HEADROOM * _SAMPLED_WORK)), False
        if exact is None:
            return 0.0, True
        is_close = abs(estimate - exact) <= 0.003 * min(exact, 1 - exact)
        if is_close and not self._sweeps_quickly:
            return 0.0, True
        return 10.0 * _SAMPLED_WORK, True

    def _choose_listing(self) -> NewEstimator | None:
        """Trying small sets of events costs no more for a wide shock than for a link."""
        graph, failures = self.problem.graph, self.problem.failures
        is_rare = self.typical_failure <= _MOST_FAILURE_FOR_PAIRS
        is_many = len(failures.shocks.chance) > _MANY_SHOCKS and not self.problem._is_conditional
        if is_rare and is_many and not self.estimates and not self._sweeps_quickly:
            from problems.topology.estimators.many_shocks import new_many_shocks_estimator

            return new_many_shocks_estimator
        if not len(failures.shocks.chance) or self.typical.sum() > _MOST_LINKS_TO_PAIR:
            return None
        is_slow = (
            self.work == 0 and new_joint_failure(graph, failures).wide.sum() >= _MANY_WIDE_SHOCKS
        )
        if self.work is None or (is_slow and self._has_many_terminals):
            from problems.topology.estimators.small_cuts import new_small_cut_estimator

            return new_small_cut_estimator
        return None

    @property
    def _sweeps_quickly(self) -> bool:
        return self._exact_within(_SWEEP_WORK_PER_LINK * self.typical.sum()) is not None

    @property
    def _has_many_terminals(self) -> bool:
        """Whether some terminal is bound to have few links, so that the likely cuts are small."""
        return int(self.problem.graph.terminal.sum()) ** 2 >= 4 * int(self.typical.sum())

    def _exact_within(self, work: float) -> float | None:
        """The typical design's unreliability, if that takes at most `work`."""
        enough, value = self._exact
        if work < enough:
            value = self.problem.exact_unreliability(
                self.problem.failures, self.typical, self.typical, work
            )
            if value is not None:
                self._exact = work, value
        return value

    def _check_reach(self) -> None:
        graph, nodes = self.problem.graph, self.problem.network.nodes
        terminals = np.flatnonzero(graph.terminal)
        hops = hops_from(graph, [terminals[:1]])[0]
        apart = [nodes[v].name for v in terminals if hops[v] == UNREACHED]
        if apart:
            names = ", ".join(map(repr, apart[:5]))
            more = f" and {len(apart) - 5} more" if len(apart) > 5 else ""
            raise InfeasibleError(
                f"No candidate links join {nodes[terminals[0]].name!r} to {names}{more}. "
                "Add links between them, or leave those nodes out of the terminals."
            )

    def _cheapest(self) -> Flags:
        """Refuses a budget only if it is proved too small; `feasibility` settles the others."""
        existing, least = self.problem.existing, math.inf
        best = existing
        for tried in range(1 if self.cheapest_is_proved else _JOIN_TRIES + 1):
            built = self.fitted(existing, 0.0, 0.3 * (tried > 0), max(tried - 1, 0))
            if self.cost(built) < least and joins(self.net, built):
                best, least = built, self.cost(built)
            if least < math.inf and least <= self.budget:
                return best
        if self.cheapest_is_proved:
            raise self.too_small(least, least)
        from metaheur.solving import solve
        from problems.topology.search.joining import Joining, JoiningEngine, least_joining_cost

        if least == math.inf:  # alternatives with different ends can defeat the rules of thumb
            joining = Joining(self.net, self.distances, existing)
            found = solve(joining, JoiningEngine(), evaluations=_JOIN_EVALUATIONS)
            best, least = joining.encode(found.design), found.objective
        if least > self.budget and (bound := least_joining_cost(self.net)) > self.budget:
            raise self.too_small(least, bound)
        return best
