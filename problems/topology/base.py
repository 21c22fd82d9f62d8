"""Choosing links under a budget or a reliability target: the parent of two problems."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.random import Generator

from evaluators.arrays import Flags
from evaluators.failures.marginals import marginals
from metaheur.errors import InputError
from metaheur.protocol import Assessment, Design, Engine, Solution, Tuning
from metaheur.run import Run
from problems.base import BUDGET_SLACK, Stroke, Summary
from problems.topology.model.instance import TopologyInstance
from problems.topology.model.scoring import Score
from problems.topology.search.final_scoring import (
    best_of,
    check_target,
    confirm,
    meets,
    out_of_reach,
)
from problems.topology.search.patches import patches
from problems.topology.summary import summarise

if TYPE_CHECKING:
    from problems.topology.search.search_setup import SearchSetup
    from problems.topology.subsets.search_setup import SubsetSetup

_BOUND_WORK = 1e5
"""Steps of the exact method that the quick lower bound may take: a few milliseconds."""
_TREE_WORK = 3e5
"""Steps that branch and bound allows one design. A tree of dearer ones would never finish."""
_PROVABLE_LINKS = 60
"""The most candidates for which `auto` tries a proof. One of 56 links has taken 39 s."""
_PROVABLE_WORK = 2e4
"""The most steps in scoring all candidates together for which `auto` tries a proof."""
_GIRTH_SHARE = 0.3
"""The most of a run that `auto` spends on short cycles. The stage ends once it stops gaining."""


class TopologyProblem(TopologyInstance):
    """An instance with the searches and proofs that solve it."""

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_setup"}

    # Scoring.

    def evaluate(
        self,
        design: Design | None = None,
        *,
        method: str = "auto",
        samples: int | None = None,
        seed: int = 1,
    ) -> Assessment:
        """Score a design, whether or not it meets the limit, and rank its links.

        Parameters
        ----------
        design
            ``{"links": [link ids]}``. By default every link, with the best of any alternatives.
        method
            "exact", "monte-carlo", "importance", "truth-table", or "auto" for exact if that fits.
        samples
            The scenarios that a sampling method draws. By default the method chooses.
        seed
            The seed of those draws.

        Returns
        -------
        Assessment
            The objective, with a 95% interval unless it is exact. `details["criticality"]` gives,
            per link, how far the unreliability would fall if that link never failed.

        Raises
        ------
        InputError
            If the design names an unknown link or two alternatives, or the method cannot serve.
        """
        if method != "truth-table":
            self._refuse_truncation()
        if design is None:
            every = np.ones(len(self.costs), np.uint8)
            rank = marginals(self.failures) if self.alternatives.groups else self.costs
            built = self.alternatives.one_of_each(every, rank)
        else:
            built = self.encode(design)
        score = self.scorer.score(built, method=method, samples=samples, seed=seed)
        gains, exact = self.scorer.criticality(built, score, seed)
        ranked = [e for e in np.argsort(-gains, kind="stable") if built[e]]
        assessment = self._assessment(built, score)
        assessment.details["criticality"] = {
            self.network.links[e].id: float(gains[e]) for e in ranked
        }
        assessment.details["criticality_exact"] = exact
        return assessment

    def assess(self, solution: Solution, rng: Generator, seconds: float | None) -> Assessment:
        return self._assessment(*confirm(self._setup, solution, rng, seconds))

    def choose(self, finalists: Sequence[Solution], rng: Generator, seconds: float | None) -> int:
        return best_of(self._setup, finalists, rng, seconds) if len(finalists) > 1 else 0

    def scoring_seconds(self, time_limit: float) -> float:
        if self._setup.scores_exactly:
            return min(0.02 * time_limit, 1.0)
        return min(0.3 * time_limit, max(1.5, 0.08 * time_limit), 5.0)

    def summarise(self, assessment: Assessment) -> Summary:
        return summarise(self, assessment)

    def strokes(self, design: Design) -> Sequence[Stroke]:
        return [
            Stroke(link.id, link.source, link.target, "existing" if old else "built")
            for link, built, old in zip(
                self.network.links, self.encode(design), self.existing, strict=True
            )
            if built
        ]

    # Searching.

    def new_search(self, rng: Generator) -> Any:
        return self._setup.new_search(rng)

    def new_tree(self, *, samples: int | None, seed: int) -> Any:
        """Return the root for branch and bound, or None if nothing can score it.

        Parameters
        ----------
        samples, seed
            The size and the seed of a sample to score designs on, or None to score them exactly.
        """
        from problems.topology.exact.tree import new_tree

        if samples is None:
            estimator = self.exact_estimator(_TREE_WORK)
        else:
            from evaluators.connectivity.sampling.samples import fixed_sample
            from evaluators.failures.scenarios import draw_scenarios
            from problems.topology.estimators.sampled import SampledEstimator

            scenarios = draw_scenarios(self.failures, samples=samples, seed=seed)
            estimator = SampledEstimator(fixed_sample(self.graph, scenarios))
        if estimator is None:
            return None
        return new_tree(
            self._setup.net,
            estimator,
            self._setup.usable,
            self._setup.upgrades,
            budget=self._setup.budget,
            max_unreliability=(self.max_unreliability or 0.0) * BUDGET_SLACK,
            conditional=self._is_conditional,
        )

    def starts(self) -> Iterable[Solution]:
        if self._subset_setup and self._subset_setup.any_tree_will_do:
            return self._subset_setup.joining.starts()
        return [self._setup.everything] if self._setup.affords_everything else []

    def lower_bound(self) -> float | None:
        setup, sure = self._setup, self.existing & (self.alternatives.default < 0)
        if self._subset_setup and self._subset_setup.any_tree_will_do:
            return self._subset_setup.least_cost
        best = self.exact_unreliability(self.failures, setup.relaxed, sure, _BOUND_WORK)
        if self.max_unreliability is None:
            return best
        most = self.max_unreliability * BUDGET_SLACK
        if best is None and setup.fullest_is_best:
            ceiling = self.unreliability(setup.everything, method="importance", samples=20_000)
            best = ceiling.interval[0] if ceiling.interval else ceiling.value
        if best is not None and best > most:
            # A quick sample only raises the suspicion, so the full score has the last word.
            fullest = check_target(setup, setup.everything, None).estimate
            if not meets(fullest, self.max_unreliability):
                raise out_of_reach(fullest, self.max_unreliability)
        if setup.cheapest_is_proved:
            return setup.cost(setup.cheapest)
        return self._subset_setup.least_cost if self._subset_setup else None

    def tuning(self) -> Tuning:
        return self._setup.tuning()

    def plan(self) -> Sequence[tuple[Engine, float]]:
        from metaheur.engines.bnb import BranchAndBound
        from problems.topology.girth import Girth, has_like_links

        everything = self._setup.relaxed
        is_provable = (
            everything.sum() <= _PROVABLE_LINKS
            and self.exact_unreliability(self.failures, everything, everything, _PROVABLE_WORK)
            is not None
        )
        stages = self._setup.plan([(BranchAndBound(), 0.4)] if is_provable else [])
        if is_provable or not has_like_links(self):
            return stages
        # After the short stages, which even out the degrees, and before the long one.
        long = next(i for i, (_, share) in enumerate(stages) if share > 0.5)
        return [*stages[:long], (Girth(), _GIRTH_SHARE), *stages[long:]]

    def engines(self) -> Mapping[str, type[Engine]]:
        from metaheur.engines.bnb import BranchAndBound
        from problems.topology.exact.saa import SampleAverage

        return {"bnb": BranchAndBound, "milp": SampleAverage}

    def budget_range(self) -> tuple[float, float]:
        """Return the least and the greatest budget that are worth trying.

        Returns
        -------
        tuple of float
            The cost of the cheapest design found that joins the terminals, and the cost of every
            useful link, with the dearest of any alternatives. Both are in the unit of the costs.

        Raises
        ------
        InfeasibleError
            If no design joins the terminals.
        """
        setup = self.with_budget("100%")._setup
        return setup.cost(setup.cheapest), self.alternatives.dearest(setup.net.cost * setup.relaxed)

    def _patches(self, first: Solution, second: Solution, rng: Generator) -> Iterable[list[int]]:
        return patches(self.graph, first, second, rng)

    def _prepare_run(self, run: Run, start: Solution | None) -> None:
        from problems.topology.search.feasibility import fit_budget, fit_target

        (fit_budget if self.max_unreliability is None else fit_target)(self._setup, run, start)

    @cached_property
    def _setup(self) -> "SearchSetup":
        self._refuse_truncation()
        if self.budget == math.inf and self.max_unreliability is None:
            from problems.topology.budget_advice import missing_budget

            raise missing_budget(self)
        return self._new_setup()

    @property
    def _subset_setup(self) -> "SubsetSetup | None":
        from problems.topology.subsets.search_setup import SubsetSetup

        return self._setup if isinstance(self._setup, SubsetSetup) else None

    def _new_setup(self) -> "SearchSetup":
        from problems.topology.local.search_setup import LocalSetup, LocalSubsetSetup

        return (LocalSetup if self.graph.terminal.all() else LocalSubsetSetup)(self)

    def _refuse_truncation(self) -> None:
        if self._max_failures is not None:
            raise InputError(
                "max_failures serves only to evaluate by the truth-table method here; "
                "remove it, or choose that method."
            )

    def _assessment(self, built: Flags, score: Score) -> Assessment:
        cost = math.fsum(self.costs[built > 0])
        by_cost = self.max_unreliability is not None
        return Assessment(
            objective=cost if by_cost else float(score.estimate.value),
            interval=None if by_cost else score.estimate.interval,
            cost=cost,
            design={"links": [self.network.links[e].id for e in np.flatnonzero(built)]},
            details=score.details(),
        )
