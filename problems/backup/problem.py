"""The backup-network problem of Johnston, Lee and Modiano."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

from numpy.random import Generator

from evaluators.backup.capacity_state import new_capacity_state
from metaheur.engines.ga import GA
from metaheur.engines.sa import SA
from metaheur.errors import InputError, check_choice, check_count
from metaheur.protocol import Assessment, Design, Engine, Search, Solution, Tuning
from problems.backup.bound import RouteBound, is_quick
from problems.backup.milp import BackupMILP
from problems.backup.model import risks
from problems.backup.model.instance import Instance
from problems.backup.model.layout import Indices, Layout
from problems.backup.model.scoring import METHODS, assess_routes
from problems.backup.search.annealing import PaperSA
from problems.backup.search.schemes import (
    Cycle,
    OneHop,
    TwoHop,
    scheme_starts,
    single_failure_suffices,
)
from problems.backup.search.state import new_routing
from problems.backup.search.tuning import tune
from problems.backup.summary import summarise
from problems.base import NetworkProblem, Stroke, Summary
from problems.files.reading import read_network

_GUARANTEES = ("backup-link", "primary-link", "network")
_LARGEST_TO_BREED = 400
"""The most primary links for which `auto` ends with the GA. Not measured."""
_BOUND_SHARE = 0.1
"""The most of a run that goes into the bound. It hands back what it does not need."""


class Backup(NetworkProblem):
    """Give each primary link a backup route, at the least total capacity that rarely overflows.

    A link stands for two directed primary links unless the network is directed. A backup link
    may lie in either direction wherever a link joins two nodes, and overflows with probability
    at most `epsilon`. docs/guides/backup.md explains the model.

    Parameters
    ----------
    network
        A file, a `Network` or a networkx graph. A link's load is its `capacity`, in any unit.
    epsilon
        The overflow probability that is allowed, above 0 and below 1. It must be given.
    failure
        One failure probability for all links, in place of the network's.
    cc_km, mttr_hours
        For links without a probability: the km of cable per cut a year, and the hours to repair.
    guarantee
        What `epsilon` bounds: each "backup-link", each "primary-link", or the "network".
    capacity_rule
        "robust" reserves the largest loads that must be covered, and "exact" the least that does.
    tail
        For unequal probabilities: "exact", or the paper's "series" approximation.
    series_failure
        The failure probability of one link of that series.
    backup_failure
        The failure probability of each backup link; by default the network's column, else 0.
    unit_cost
        The column that prices a unit of capacity: "length", "cost" or "spare_cost".
    max_hops
        The most links in a route.
    groups
        Shared-risk groups: each has `links` or `name`, `probability`, and optionally `failure`.

    Raises
    ------
    InputError
        If the network or an option is not valid.
    """

    name = "backup"
    methods: ClassVar[tuple[str, ...]] = METHODS

    def __init__(
        self,
        network: Any,
        *,
        epsilon: float | None = None,
        failure: float | None = None,
        cc_km: float | None = None,
        mttr_hours: float | None = None,
        guarantee: str = "backup-link",
        capacity_rule: str = "robust",
        tail: str = "exact",
        series_failure: float | None = None,
        backup_failure: float | None = None,
        unit_cost: str | None = None,
        max_hops: int | None = None,
        groups: Sequence[Mapping[str, Any]] | None = None,
    ) -> None:
        self.network = read_network(network)
        self.epsilon = risks.check_probability(
            "epsilon", epsilon, "the overflow probability that is allowed"
        )
        layout = Layout(self.network)
        max_hops = None if max_hops is None else check_count("max_hops", max_hops, 1)
        longest = min(len(layout.names) - 1, max_hops or len(layout.names))
        choice = _GUARANTEES.index(check_choice("guarantee", guarantee, _GUARANTEES))
        shares = (1, longest, len(layout.between))[choice]
        failure_keys = {"failure": failure, "cc_km": cc_km, "mttr_hours": mttr_hours}
        law = risks.build_law(layout, self.epsilon / shares, groups, failure_keys)
        if check_choice("tail", tail, ("exact", "series")) == "series":
            law = risks.in_series(law, layout, series_failure)
        elif series_failure is not None:
            raise InputError('series_failure has no effect without tail = "series"; add that.')
        rule = check_choice("capacity_rule", capacity_rule, ("robust", "exact"))
        self.instance = Instance(
            layout=layout,
            law=law,
            shares=shares,
            backup_failure=risks.backup_failures(layout, backup_failure),
            price=risks.unit_costs(layout, unit_cost),
            exact=rule == "exact",
            max_hops=max_hops,
        )
        self._priced = unit_cost is not None
        self.objective_label = f"{'Cost of' if self._priced else 'Total'} backup capacity"

    @property
    def single_failure_suffices(self) -> bool:
        """Proposition 1: whether failures are so rare that any routes need cover only one."""
        return single_failure_suffices(self.instance)

    def evaluate(
        self,
        design: Design | None = None,
        *,
        method: str = "auto",
        samples: int | None = None,
        seed: int = 1,
    ) -> Assessment:
        """Size a design, by default one-hop, and find each backup link's overflow probability.

        Parameters
        ----------
        design
            A result's `design`. If it states `capacities`, those are the ones verified.
        method
            "auto", "exact", "truth-table" or "monte-carlo": how the probabilities are found.
        samples, seed
            The number of random states for Monte Carlo, and their seed.

        Returns
        -------
        Assessment
            The objective is the total capacity, or its cost, and is exact under every method.
            `details["backup_links"]` has the probabilities.

        Raises
        ------
        InputError
            If the design does not fit the network, or is too large for a truth table.
        InfeasibleError
            If a backup link itself fails too often for any capacity to help.
        """
        layout = self.instance.layout
        check_choice("method", method, METHODS)
        if samples is not None and method in ("exact", "truth-table"):
            raise InputError(f"The method {method} draws no samples; use monte-carlo.")
        return assess_routes(
            self.instance,
            layout.one_hop() if design is None else self._read(design, 1),
            stated=None if design is None else layout.read_capacities(design),
            method=method,
            samples=None if samples is None else check_count("samples", samples, 1),
            seed=check_count("seed", seed),
        )

    def summarise(self, assessment: Assessment) -> Summary:
        """The totals, risks, routes and backup links of a scored design, for a person.

        Parameters
        ----------
        assessment
            What `solve` or `evaluate` returned.
        """
        return summarise(self.instance, assessment, priced=self._priced)

    def strokes(self, design: Design) -> Sequence[Stroke]:
        """An arrow on the map for each backup link that has capacity, weighted by it.

        Parameters
        ----------
        design
            A solution in the user's terms, as in a result's `design`.
        """
        layout = self.instance.layout
        routes = layout.read(design)
        capacity = layout.read_capacities(design)
        if capacity is None:
            capacity = self.instance.size(routes).capacity
        beside = {
            index: link.id
            for link, pair in zip(
                self.network.links[::-1], layout.along[::-1].tolist(), strict=True
            )
            for index in pair
        }
        return [
            Stroke(beside[i], **layout.ends_of(i), role="backup", weight=float(size), directed=True)
            for i, size in enumerate(capacity)
            if 0 < size < math.inf
        ]

    def new_search(self, rng: Generator) -> Search:
        """A search state. Raises `InfeasibleError` if some link has no safe route.

        Parameters
        ----------
        rng
            The source of any random numbers.
        """
        instance = self.instance
        instance.require_a_route_each()
        capacity_state = new_capacity_state(
            instance.law,
            instance.stairs,
            instance.price,
            instance.backup_failure,
            exact=instance.convolves,
        )
        return new_routing(
            instance.layout.mesh, capacity_state, instance.width, steep=instance.steep
        )

    def assess(self, solution: Solution, rng: Generator, seconds: float | None) -> Assessment:
        """Score a solution exactly; `rng` and `seconds` are not needed.

        Parameters
        ----------
        solution
            A solution of the problem, as a flat array.
        rng
            The source of any random numbers.
        seconds
            About how long it may take, or None for a fixed amount of work.
        """
        return assess_routes(self.instance, self.instance.routes(solution))

    def encode(self, design: Design) -> Solution:
        """A design as a solution. Raises `InputError` if its routes do not fit the problem.

        Parameters
        ----------
        design
            A solution in the user's terms, as in a result's `design`.
        """
        width = self.instance.width
        routes = self._read(design, width)
        if routes.shape[1] > width:
            raise InputError(
                f"The design has a route of {routes.shape[1]} links, and on a network of this "
                f"size the search holds {width}. Set max_hops = {routes.shape[1]} to start from it."
            )
        return routes.ravel()

    def tuning(self) -> Tuning:
        """Temperatures and search lengths that suit the loads and the prices."""
        return tune(self.instance)

    def starts(self) -> Sequence[Solution]:
        """The one-hop, two-hop and cycle schemes, where they are feasible."""
        return self._starts

    def lower_bound(self) -> float:
        """An objective that no design is below. Raises `InfeasibleError` as `new_search` does."""
        self.instance.require_a_route_each()
        return self.instance.lower_bound()

    def scoring_seconds(self, time_limit: float) -> float:
        """The seconds to keep out of `time_limit` for the final score.

        Parameters
        ----------
        time_limit
            The run's whole time limit, in seconds.
        """
        convolving = 4 if self.instance.convolves else 1
        return min(0.1 * time_limit, 2e-5 * convolving * len(self.instance.law.load))

    def plan(self) -> Sequence[tuple[Engine, float]]:
        """The stages of `auto`, each with its share of what is left of the budget."""
        # Short anneals come first, so that a good design is there early.
        quick: list[tuple[Engine, float]] = [(SA(), 0.004), (SA(), 0.02)]
        if is_quick(self.instance):
            quick.append((RouteBound(), _BOUND_SHARE))
        # A population pays only where there is time to anneal each member.
        if len(self.instance.law.load) > _LARGEST_TO_BREED:
            return *quick, (SA(), 1.0)
        return *quick, (SA(), 0.7), (GA(), 1.0)

    def engines(self) -> Mapping[str, type[Engine]]:
        """The problem's own engines by name: `milp`, and the paper's methods."""
        own: tuple[type[Engine], ...] = (BackupMILP, PaperSA, Cycle, TwoHop, OneHop)
        return {engine.name: engine for engine in own}

    @cached_property
    def _starts(self) -> list[Solution]:
        instance = self.instance
        fitting = (r for r in scheme_starts(instance) if r.shape[1] == instance.width)
        return [routes.ravel() for routes in fitting if instance.score(routes) < math.inf]

    def _read(self, design: Design, width: int) -> Indices:
        layout, limit = self.instance.layout, self.instance.longest
        routes = layout.read(design, width)
        if routes.shape[1] > limit:
            primary = int(routes[:, -1].argmax())
            raise InputError(
                f"The route of {layout.name_primary(primary)} has {routes.shape[1]} links, and "
                f"max_hops is {limit}. Shorten it, or raise max_hops."
            )
        return routes
