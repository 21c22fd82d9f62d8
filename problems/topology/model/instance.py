"""A topology problem's data, and the evaluators that score its designs."""

import copy
import math
from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any, Self, Unpack

import numpy as np

from evaluators.arrays import Estimate, Flags
from evaluators.connectivity.graph import Graph
from evaluators.failures.marginals import marginals
from evaluators.failures.model import Failures, independent
from metaheur.errors import InputError, check_count, check_number
from metaheur.protocol import Design, Solution
from problems.base import NetworkProblem, resolve_budget
from problems.candidates.keys import CANDIDATE_KEYS
from problems.candidates.links import add_candidates
from problems.failures.building import build_failures
from problems.failures.naming import given_names
from problems.files.reading import read_network
from problems.hazards.placing import place_hazards
from problems.topology.keys import TOPOLOGY_KEYS, TopologyOptions
from problems.topology.model.alternatives import Alternatives
from problems.topology.model.scoring import METHODS, Scorer
from problems.topology.model.selection import flags_of, links_in_reach, terminal_flags


class TopologyInstance(NetworkProblem):
    """The links on offer, how they fail, and the limit. A solution is one flag per link."""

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
        **options: Unpack[TopologyOptions],
    ) -> None:
        if budget is not None and min_reliability is not None:
            raise InputError("budget and min_reliability are both given; keep one of them.")
        network = read_network(network)
        if network.directed:
            raise InputError(
                f"{network.name} is directed, and a {self.name} problem needs two-way links. "
                "Read it with directed = false, which pairs opposite links."
            )
        dependence: dict[str, Any] = dict(options)
        proposing = {k.name: dependence.pop(k.name) for k in CANDIDATE_KEYS if k.name in options}
        self.network = network = add_candidates(network, **proposing)
        limited = budget is not None or min_reliability is not None
        if terminals is None:
            terminals = network.terminals
        self.graph = Graph(network.ends, terminal_flags(network, terminals))
        self.existing = flags_of(existing, "existing", len(network.links), network.link_index)
        self.existing |= np.array([link.existing for link in network.links], np.uint8)
        self.useful = links_in_reach(self.graph)
        self.costs = network.costs(needed=limited) * (self.existing == 0)
        own = network.failures(failure=failure, cc_km=cc_km, mttr_hours=mttr_hours)
        if hazards := place_hazards(network, dependence):
            self.hazards = hazards
        self.failures = build_failures(network, own, TOPOLOGY_KEYS, hazards, **dependence)
        self._shock_names = given_names(network, dependence, hazards)
        self.budget = resolve_budget(budget, self.full_cost)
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

    @cached_property
    def alternatives(self) -> Alternatives:
        """The groups of links of which a design holds at most one."""
        return Alternatives(self.network, self.existing)

    @cached_property
    def _shock_names(self) -> dict[tuple[int, ...], list[str]]:
        """Set at the start. As a cached property, it stays out of a sweep's fingerprints."""
        return {}

    @property
    def full_cost(self) -> float:
        """The cost of every new link, with the dearest of any alternatives: a budget of 100%."""
        return self.alternatives.dearest(self.costs)

    def with_budget(self, budget: float | str | None) -> Self:
        """Return the same problem with this budget in place of its own budget or target.

        Parameters
        ----------
        budget
            An amount in the unit of the link costs, a share such as "60%", or None for no limit.

        Raises
        ------
        InputError
            If the budget is negative or unreadable, or some link has no cost.
        """
        other = copy.copy(self)
        if self.budget == math.inf and self.max_unreliability is None:
            other.costs = self.network.costs(needed=budget is not None) * (self.existing == 0)
        other.budget = resolve_budget(budget, other.full_cost)
        other.max_unreliability, other.objective_label = None, "Unreliability"
        return other

    def with_failures(self, failures: Failures) -> Self:
        """Return the same problem under another failure model.

        Parameters
        ----------
        failures
            The model as arrays, with links in the order of `network.links`.
        """
        other = copy.copy(self)
        other.failures = failures
        return other

    def ignoring_dependence(self) -> Self:
        """Return the same problem with independent links, each as often down as it is here."""
        return self.with_failures(independent(marginals(self.failures)))

    def encode(self, design: Design) -> Solution:
        if "links" not in design:
            raise InputError(f"The design has no 'links'; give a result of a {self.name} problem.")
        links = flags_of(design["links"], "design", len(self.costs), self.network.link_index)
        return self.alternatives.completed(links)

    def unreliability(
        self,
        built: Flags,
        *,
        method: str = "auto",
        samples: int | None = None,
        seed: int = 1,
        seconds: float | None = None,
    ) -> Estimate:
        """Score a solution, without ranking its links.

        Parameters
        ----------
        built
            One flag per link, as `encode` returns for a design.
        method, samples, seed
            As for `evaluate`.
        seconds
            About how long it may take. By default the work is fixed, so the answer repeats.

        Returns
        -------
        Estimate
            The probability of an outage, with a 95% interval unless it is exact.
        """
        return self.scorer.score(
            built, method=method, samples=samples, seed=seed, seconds=seconds
        ).estimate

    @property
    def _is_conditional(self) -> bool:
        """Whether building a link can make others fail."""
        return bool(len(self.failures.shocks.needs.items) or self.failures.causes.if_built.any())

    @property
    def scorer(self) -> Scorer:
        """The evaluators, set up for this problem."""
        return Scorer(self.graph, self.failures, self.exact_unreliability, self._max_failures)

    # Evaluators, which a subclass with another notion of "joined" replaces.

    def exact_unreliability(
        self, failures: Failures, built: Flags, committed: Flags, max_work: float
    ) -> float | None:
        """Return a solution's exact unreliability, or None if that is too much work.

        Parameters
        ----------
        failures
            The failure model.
        built, committed
            One flag per link. Effects that need a link to be built count only if it is committed.
        max_work
            The most steps to take, of which a second holds over ten million.
        """
        from evaluators.connectivity.exact.unreliability import exact_unreliability

        return exact_unreliability(
            self.graph, failures, built, committed=committed, max_work=max_work
        )

    def estimate(self, built: Flags) -> float | None:
        """Return the quick estimate of unreliability from cuts, or None if there is none.

        Parameters
        ----------
        built
            One flag per link.
        """
        from problems.topology.estimators.function_pointer import new_function_pointer, read_once

        estimator = self.exact_estimator(0.0, estimates=True)
        value = (
            read_once(new_function_pointer(estimator), built, built, math.inf)
            if estimator
            else math.nan
        )
        return None if math.isnan(value) else value

    def exact_estimator(self, max_work: float, *, estimates: bool = False) -> Any:
        """Return an estimator for compiled searches, or None if this model has no exact form.

        Parameters
        ----------
        max_work
            The most steps for one design, within which its value is exact.
        estimates
            Whether a design that takes more gets an estimate from its cuts, rather than NaN.
        """
        from problems.topology.estimators.sweep import new_sweep_estimator

        return new_sweep_estimator(self.graph, self.failures, max_work, estimates)

    # Released names. A subclass may override either name of a pair.

    exactly = exact_unreliability
    exact_gauge = exact_estimator

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for pair in (("exactly", "exact_unreliability"), ("exact_gauge", "exact_estimator")):
            for stated, other in (pair, pair[::-1]):
                if stated in vars(cls) and other not in vars(cls):
                    setattr(cls, other, vars(cls)[stated])
