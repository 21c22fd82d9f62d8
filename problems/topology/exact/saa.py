"""The `milp` engine of the topology problems: sample-average approximation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, cast

from evaluators.failures.scenarios import all_scenarios, draw_scenarios
from metaheur.engines.milp import MILP, report_failure
from metaheur.errors import InputError, TooLargeError, check_count, quoted
from metaheur.mip.highs import open_solver
from metaheur.run import Run
from problems.topology.exact.saa_formulation import Cheapest, MostReliable, ScenarioFormulation
from problems.topology.exact.saa_replications import replicate
from problems.topology.model.instance import TopologyInstance

DEFAULT_SAMPLES = 3000
"""Scenarios: enough to see an unreliability of 0.01 thirty times. Not tuned."""
_SMALL_TABLE = 1 << 12
"""A truth table of up to so many rows is no larger than about the default sample."""
_LARGEST_TABLE = 1 << 16
"""The most rows of a truth table that is asked for. Not measured."""
_MOST_SAMPLES = 1_000_000
"""The most scenarios, each of which is a Python integer. Not measured."""
_MOST_LINK_STATES = 20_000_000
"""The most scenarios times links, at a byte each in several tables. Not measured."""


@dataclass(frozen=True, kw_only=True)
class SampleAverage(MILP):
    """Find the design that is best over a fixed set of failure scenarios.

    Parameters
    ----------
    samples
        Their number, or "all" for the whole truth table, which proves the true optimum. None takes
        the table if it has at most 4,096 rows, and else 3,000 samples.
    replications
        Two or more solve that many samples and bound the gap to the true optimum statistically.
    warm_start, presolve
        As for `MILP`.
    """

    samples: int | Literal["all"] | None = None
    replications: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("milp.replications", self.replications, 1, 1000)
        if self.samples == "all":
            if self.replications > 1:
                raise InputError(
                    'milp.samples is "all", which leaves nothing to replicate; '
                    "give a number of samples, or drop milp.replications."
                )
        elif self.samples is not None:
            check_count('milp.samples (or "all")', self.samples, 1)

    def search(self, run: Run) -> None:
        """Solve as `MILP.search` does. Raises `InputError` if links are alternatives (`one_of`).

        Parameters
        ----------
        run
            The run: its problem, its limits, and the best solutions so far.
        """
        _refuse_alternatives(cast(TopologyInstance, run.problem))
        if self.replications == 1:
            super().search(run)
            return
        samples = self._sample_size(run)
        with open_solver(run) as solver:
            self.warm_up(run)
            replicate(
                solver,
                lambda seed: _formulate(run, samples, seed),
                self.replications,
                presolve=self.presolve,
            )
        report_failure(solver)

    def formulate(self, run: Run) -> ScenarioFormulation:
        """The model over the scenarios. Raises `TooLargeError` if there are too many.

        Parameters
        ----------
        run
            The run: its problem, its limits, and the best solutions so far.
        """
        problem = cast(TopologyInstance, run.problem)
        if self.samples in ("all", None):
            limit = _SMALL_TABLE if self.samples is None else _LARGEST_TABLE
            table = all_scenarios(problem.failures, limit=limit)
            if table is not None:
                return _kind(problem)(problem, run, table, None)
            if self.samples == "all":
                raise TooLargeError(
                    f"The truth table of this network has more than {limit:,} rows. Give "
                    "milp.samples a number, or use the engine bnb to prove the true optimum."
                )
        return _formulate(run, self._sample_size(run), run.seed)

    def _sample_size(self, run: Run) -> int:
        samples = DEFAULT_SAMPLES if self.samples in ("all", None) else cast(int, self.samples)
        links = len(cast(TopologyInstance, run.problem).costs)
        most = min(_MOST_SAMPLES, _MOST_LINK_STATES // links)
        if samples > most:
            raise TooLargeError(
                f"milp holds {most:,} scenarios of {links:,} links, not {samples:,}. "
                "Lower milp.samples, or use the engine auto."
            )
        return samples


def _refuse_alternatives(problem: TopologyInstance) -> None:
    first: dict[str, str] = {}
    for link in problem.network.links:
        if link.one_of and first.setdefault(link.one_of, link.id) != link.id:
            raise InputError(
                f"{problem.network.name}: links {quoted(first[link.one_of])} and "
                f"{quoted(link.id)} are alternatives (one_of is {quoted(link.one_of)}), which "
                "milp cannot model. Use the engine auto, sa, tabu, ga, grasp or bnb."
            )


def _formulate(run: Run, samples: int, seed: int) -> ScenarioFormulation:
    problem = cast(TopologyInstance, run.problem)
    scenarios = draw_scenarios(problem.failures, samples=samples, seed=seed)
    return _kind(problem)(problem, run, scenarios, samples)


def _kind(problem: TopologyInstance) -> type[ScenarioFormulation]:
    return MostReliable if problem.max_unreliability is None else Cheapest
