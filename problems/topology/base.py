"""Choosing links under a budget or a reliability target: the parent of two problems."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, Unpack

import numpy as np
from numpy.random import Generator

from evaluators.connectivity.model import Estimate, Failures, Flags, Graph, independent
from metaheur.errors import InputError, check_count, check_number
from metaheur.protocol import Assessment, Design, Engine, Solution, Tuning
from problems.base import BUDGET_SLACK, NetworkProblem, Stroke, Summary, resolve_budget
from problems.files.reading import read_network
from problems.topology.dependence_keys import Dependence
from problems.topology.failures import build_failures, marginals
from problems.topology.finishing import best_of, confirm, out_of_reach
from problems.topology.scoring import METHODS, Score, Scorer
from problems.topology.selection import flags_of, links_in_reach, terminal_flags
from problems.topology.summary import summarise

if TYPE_CHECKING:
    from problems.topology.steering import Steering

_BOUND_WORK = 1e5
_TREE_WORK = 3e5
_PROVABLE_LINKS = 60
_PROVABLE_WORK = 2e4
_LARGEST_TO_BREED = 400


class TopologyProblem(NetworkProblem):
    """A solution is one flag per link of the network."""

    methods = METHODS

    def __init__(
        self,
        network: Any,
        *,
        budget: float | str | None = None,
        min_reliability: float | None = None,
        terminals: Sequence[Any] | None = None,
        existing: Sequence[str] = (),
        failure: float | None = None,
        cc_km: float | None = None,
        mttr_hours: float | None = None,
        max_failures: int | None = None,
        **dependence: Unpack[Dependence],
    ) -> None:
        if budget is not None and min_reliability is not None:
            raise InputError("budget and min_reliability are both given; keep one of them.")
        self.network = network = read_network(network)
        if network.directed:
            raise InputError(
                f"{network.name} is directed, and a {self.name} problem needs two-way links. "
                "Read it with directed = false, which pairs opposite links."
            )
        limited = budget is not None or min_reliability is not None
        self.graph = Graph(network.ends, terminal_flags(network, terminals))
        self.existing = flags_of(existing, "existing", len(network.links), network.link_index)
        self.existing |= np.array([link.existing for link in network.links], np.uint8)
        self.useful = links_in_reach(self.graph)
        self.costs = network.costs(needed=limited) * (self.existing == 0)
        own = network.failures(failure=failure, cc_km=cc_km, mttr_hours=mttr_hours)
        self.failures = build_failures(network, own, **dependence)
        self.budget = resolve_budget(budget, math.fsum(self.costs))
        self.max_unreliability = None
        self.objective_label = "Unreliability"
        if min_reliability is not None:
            # In decimal, so that 0.999999999 leaves 1e-9 and not 9.99999972e-10.
            required = check_number("min_reliability", min_reliability, 0, 1)
            self.max_unreliability = float(1 - Decimal(repr(required)))
            self.objective_label = "Cost"
        if max_failures is not None:
            check_count("max_failures", max_failures)
        self._max_failures = max_failures

    @property
    def terminals(self) -> tuple[str, ...]:
        """The names of the nodes that must stay joined."""
        return tuple(self.network.nodes[v].name for v in np.flatnonzero(self.graph.terminal))

    def with_failures(self, failures: Failures) -> Self:
        """The same problem under another failure model."""
        other = copy.copy(self)
        other.failures = failures
        return other

    def ignoring_dependence(self) -> Self:
        """The same problem with independent links, each as likely to be down as it is here."""
        return self.with_failures(independent(marginals(self.failures)))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_steering"}

    # Evaluators, which a subclass with another notion of "joined" replaces.

    def exactly(
        self, failures: Failures, built: Flags, committed: Flags, max_work: float
    ) -> float | None:
        """The exact unreliability, or None if that takes more than `max_work` steps."""
        from evaluators.connectivity.exact import exact_unreliability

        return exact_unreliability(
            self.graph, failures, built, committed=committed, max_work=max_work
        )

    def estimate(self, built: Flags) -> float | None:
        """What the gauge would estimate without sampling, if it can."""
        from problems.topology.handle import new_handle, read_once

        gauge = self.exact_gauge(0.0, estimates=True)
        value = read_once(new_handle(gauge), built, built, math.inf) if gauge else math.nan
        return None if math.isnan(value) else value

    def exact_gauge(self, max_work: float, *, estimates: bool = False) -> Any:
        """A gauge that is exact within `max_work` steps, or None if this model has none."""
        from problems.topology.gauges import new_sweep_gauge

        return new_sweep_gauge(self.graph, self.failures, max_work, estimates)

    # Scoring.

    def unreliability(
        self,
        built: Flags,
        *,
        method: str = "auto",
        samples: int | None = None,
        seed: int = 1,
        seconds: float | None = None,
    ) -> Estimate:
        """The unreliability of a solution."""
        return self.scorer.score(
            built, method=method, samples=samples, seed=seed, seconds=seconds
        ).estimate

    def evaluate(
        self,
        design: Design | None = None,
        *,
        method: str = "auto",
        samples: int | None = None,
        seed: int = 1,
    ) -> Assessment:
        """Score a design (by default every link), and rank its links by how much they matter."""
        if method != "truth-table":
            self._refuse_truncation()
        built = np.ones(len(self.costs), np.uint8) if design is None else self.encode(design)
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
        return self._assessment(*confirm(self._steering, solution, rng, seconds))

    def choose(self, finalists: Sequence[Solution], rng: Generator, seconds: float | None) -> int:
        return best_of(self._steering, finalists, rng, seconds) if len(finalists) > 1 else 0

    def scoring_seconds(self, time_limit: float) -> float:
        if self._steering.scores_exactly:
            return min(0.02 * time_limit, 1.0)
        return min(0.3 * time_limit, max(1.5, 0.08 * time_limit), 5.0)

    def encode(self, design: Design) -> Solution:
        if "links" not in design:
            raise InputError(f"The design has no 'links'; give a result of a {self.name} problem.")
        links = flags_of(design["links"], "design", len(self.costs), self.network.link_index)
        return links | self.existing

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
        return self._steering.new_search(rng)

    def new_tree(self, *, samples: int | None, seed: int) -> Any:
        """The root for branch and bound, exact or on a sample; None if there is no such gauge."""
        from problems.topology.tree import new_tree

        if samples is None:
            gauge = self.exact_gauge(_TREE_WORK)
        else:
            from evaluators.connectivity.samples import fixed_sample
            from evaluators.connectivity.scenarios import draw_scenarios
            from problems.topology.sampled import SampledGauge

            scenarios = draw_scenarios(self.failures, samples=samples, seed=seed)
            gauge = SampledGauge(fixed_sample(self.graph, scenarios))
        if gauge is None:
            return None
        return new_tree(
            self._steering.net,
            gauge,
            self._steering.everything,
            budget=self._steering.budget,
            max_unreliability=(self.max_unreliability or 0.0) * BUDGET_SLACK,
            conditional=self._is_conditional,
        )

    def starts(self) -> Iterable[Solution]:
        return [self._steering.everything] if self._steering.affords_everything else []

    def lower_bound(self) -> float | None:
        steering = self._steering
        best = self.exactly(self.failures, steering.everything, self.existing, _BOUND_WORK)
        if self.max_unreliability is None:
            return best
        if best is None and not self._is_conditional:
            ceiling = self.unreliability(steering.everything, method="importance", samples=20_000)
            best = ceiling.interval[0] if ceiling.interval else ceiling.value
        if best is not None and best > self.max_unreliability * BUDGET_SLACK:
            raise out_of_reach(self.unreliability(steering.everything), self.max_unreliability)
        return steering.cost(steering.cheapest) if steering.cheapest_is_proved else None

    def tuning(self) -> Tuning:
        steering = self._steering
        moves = max(50, 4 * int(min(self.useful.sum(), 2 * steering.typical.sum())))
        # A cost is exact, and with every link built there is nothing left to look for.
        is_settled = self.max_unreliability is not None or steering.affords_everything
        return Tuning(
            moves=moves,
            sweeps=500,
            candidates=min(50, moves // 4),
            estimated=not (steering.is_exact or is_settled),
        )

    def plan(self) -> Sequence[tuple[Engine, float]]:
        from metaheur.engines.bnb import BranchAndBound
        from metaheur.engines.ga import GA
        from metaheur.engines.sa import SA

        everything = self._steering.everything
        is_provable = (
            self.useful.sum() <= _PROVABLE_LINKS
            and self.exactly(self.failures, everything, everything, _PROVABLE_WORK) is not None
        )
        proof = [(BranchAndBound(), 0.4)] if is_provable else []
        # Short anneals come first, so that a good design is there early.
        quick = [(SA(), 0.004), *proof, (SA(), 0.02)]
        if self.useful.sum() > _LARGEST_TO_BREED:
            return [*quick, (SA(), 1.0)]
        return [*quick, (SA(), 0.7), (GA(), 1.0)]

    def engines(self) -> Mapping[str, type[Engine]]:
        from metaheur.engines.bnb import BranchAndBound
        from problems.topology.saa import SampleAverage

        return {"bnb": BranchAndBound, "milp": SampleAverage}

    @cached_property
    def _steering(self) -> "Steering":
        from problems.topology.steering import Steering

        self._refuse_truncation()
        return Steering(self)

    @property
    def _is_conditional(self) -> bool:
        """Whether building a link can make others fail."""
        return bool(len(self.failures.shocks.needs.items) or self.failures.causes.if_built.any())

    @property
    def scorer(self) -> Scorer:
        """The evaluators, set up for this problem."""
        return Scorer(self.graph, self.failures, self.exactly, self._max_failures)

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
