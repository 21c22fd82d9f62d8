"""Setting up a search: whether any design can do, and which evaluator steers."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from evaluators.arrays import Flags
from evaluators.connectivity.cuts.joint_failure import new_joint_failure
from evaluators.connectivity.graph import UNREACHED, Graph, hops_from
from evaluators.failures.marginals import marginals
from evaluators.failures.model import Failures
from metaheur.errors import InfeasibleError, InputError
from problems.base import BUDGET_SLACK
from problems.topology.estimators.function_pointer import (
    FunctionPointer,
    new_function_pointer,
    read_once,
)
from problems.topology.model.instance import TopologyInstance
from problems.topology.model.scoring import LEAST_WORK
from problems.topology.search.building import fit
from problems.topology.search.penalty import Penalty, first_prices, log_risk
from problems.topology.search.state import MEMO_SIZE, LinkSearch
from problems.topology.search.working_design import (
    Candidates,
    become,
    new_candidates,
    new_working_design,
)

_SAMPLED_WORK = 30_000
"""Past this much exact work for one design, a sample steers better in the same time."""
_HEADROOM = 30
_SCENARIOS = 4096
_JOIN_TRIES = 200
_SWEEP_WORK_PER_LINK = 15
"""Up to this, the exact sweep is no slower than the estimate from cuts."""
_SCREEN = 0.4
_MOST_FAILURE_FOR_CUTS = 0.1 + 1e-9
"""With likelier links, cuts overlap too much to add up, and a sample sees enough of them."""
_MOST_LINKS_TO_PAIR = 300
_MANY_WIDE_SHOCKS = 8

NewEstimator = Callable[[Graph, Failures], Any]


class SearchSetup:
    """What the searches of one problem share."""

    def __init__(self, problem: TopologyInstance) -> None:
        if problem.budget == math.inf and problem.max_unreliability is None:
            raise InputError('Give a budget, such as "60%", or a min_reliability to reach.')
        self.problem = problem
        graph = problem.graph
        self.everything = problem.useful | problem.existing
        self.budget = problem.budget * BUDGET_SLACK
        sources = np.flatnonzero(graph.terminal)[: None if graph.max_hops else 1]
        usable = graph._replace(ends=graph.ends[self.everything > 0])
        self.distances = hops_from(usable, sources[:, None])
        self._check_reach()
        chances = marginals(problem.failures)
        self.net: Candidates = new_candidates(
            graph, problem.costs, chances, problem.existing, problem.useful
        )
        terminals = int(graph.terminal.sum())
        self.cheapest_is_proved = terminals == 2 or (
            terminals == len(graph.terminal) and not graph.max_hops
        )
        self.cheapest = self._cheapest()
        least = self.cost(self.cheapest)
        allowance = self.budget if self.budget < math.inf else 2 * least
        self.typical = self.fitted(self.cheapest, allowance)
        self.typical_failure = float(chances[self.typical > 0].mean())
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
        return design.built

    @property
    def affords_everything(self) -> bool:
        """Whether there is a budget, and it buys every useful link."""
        return self.cost(self.everything) <= self.budget < math.inf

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
    def most_unreliability(self) -> float:
        """What a search holds its designs to; negative if there is no such target."""
        if self.problem.max_unreliability is None:
            return -1.0
        # An estimate needs a margin, or the final score would turn most designs down.
        margin = 0.997 if self.work == 0 else BUDGET_SLACK
        if self.is_sampled or self.listing or not self.scores_exactly:
            margin = 0.9 if self.is_sampled else 0.97
        return self.problem.max_unreliability * margin

    def new_search(self, rng: Generator) -> LinkSearch:
        """A fresh state."""
        problem, design = self.problem, new_working_design(self.net)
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
        return LinkSearch(
            solution=design.built,
            net=self.net,
            design=design,
            estimator=estimator,
            penalty=penalty,
            distances=self.distances,
            fallback=self.cheapest if self.budget < math.inf else self.everything,
            unreliability=np.ones(1),
            memo_keys=np.zeros(MEMO_SIZE, np.int64),
            memo_values=np.zeros(MEMO_SIZE),
        )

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
        if is_close and self._exact_within(_SWEEP_WORK_PER_LINK * self.typical.sum()) is None:
            return 0.0, True
        return 10.0 * _SAMPLED_WORK, True

    def _choose_listing(self) -> NewEstimator | None:
        """Trying small sets of events costs no more for a wide shock than for a link."""
        graph, failures = self.problem.graph, self.problem.failures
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
        best = self.fitted(self.problem.existing, 0.0)
        for seed in range(0 if self.cheapest_is_proved else _JOIN_TRIES):
            if self.cost(best) <= self.budget:
                break
            best = min(best, self.fitted(self.problem.existing, 0.0, 0.3, seed), key=self.cost)
        least = self.cost(best)
        if least > self.budget:
            hops = self.problem.graph.max_hops
            within = f" within {hops} hops" if hops else ""
            found = "" if self.cheapest_is_proved else " found"
            share = math.ceil(1000 * least / self.problem.costs.sum()) / 10
            raise InfeasibleError(
                f"A budget of {self.problem.budget:.10g} is too small: the cheapest design{found} "
                f"that joins the terminals{within} costs {least:.12g} ({share:g}% of all links). "
                "Raise the budget to that."
            )
        return best
