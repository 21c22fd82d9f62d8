"""A genetic algorithm on DEAP, with a share of local search: its parameters."""

from dataclasses import dataclass

from metaheur.engines.genetic.evolution import Evolution
from metaheur.engines.genetic.operators import Operator, check_operator
from metaheur.errors import check_choice, check_count, check_number
from metaheur.exports import added_field
from metaheur.protocol import Engine
from metaheur.run import Run


@dataclass(frozen=True, kw_only=True)
class GA(Engine):
    """A genetic algorithm: selection, crossover and mutation, then some local search.

    A generation is as many children as there are members. A result's `details` count the
    `generations`, `crossovers`, `mutations` and `restarts`, and `result.logbook` has the best,
    the mean and the diversity by generation.

    Parameters
    ----------
    population : int, default 16
        The members. There are fewer if the budget has under 16 evaluations for each, if making
        them takes a third of it, or if a time limit could not otherwise hold ten generations.
        ``details["population"]`` says how many there were at the end.
    tournament : int, default 2
        The members compared to pick a parent.
    mutation : float, default 0.3
        The chance that a child is mutated. Unless it is 0, a child that would be a plain copy of
        its parent is always mutated.
    crossover : float, default 0.9
        The chance that a child has two parents.
    replacement : {"steady-state", "generational"}
        Whether each child competes at once with the most similar member that is no better, or
        the children of a generation replace their parents.
    elitism : int, default 1
        The best members that outlive a generational replacement. Steady-state replacement never
        loses its best.
    local_search : float, optional
        The most of the evaluations that go to improving children, from 0 (a pure GA) to 0.9999.
        By default, as much as leaves room for 15 generations.
    select : callable or str, optional
        A DEAP selection such as `tools.selRoulette`, or its name. By default, a tournament.
    mate, mutate : callable or str, optional
        A DEAP crossover or mutation such as `tools.cxOrdered`, or its name, for the toolkit's
        problems. A required `indpb`, `low` or `up` is filled in; fix any other option with
        `functools.partial`. By default, the problem's own.

    Raises
    ------
    InputError
        If a parameter is out of range. Solving raises it if an operator does not fit the problem.
    """

    name = "ga"

    population: int = 16
    tournament: int = 2
    mutation: float = 0.3
    crossover: float = added_field(0.9)
    replacement: str = added_field("steady-state")
    elitism: int = added_field(1)
    local_search: float | None = added_field(None)
    select: Operator | str | None = added_field(None)
    mate: Operator | str | None = added_field(None)
    mutate: Operator | str | None = added_field(None)

    def __post_init__(self) -> None:
        check_count("ga.population", self.population, 2)
        check_count("ga.tournament", self.tournament, 1)
        check_number("ga.mutation", self.mutation, 0, 1)
        check_number("ga.crossover", self.crossover, 0, 1)
        check_choice("ga.replacement", self.replacement, ("steady-state", "generational"))
        check_count("ga.elitism", self.elitism, 0, self.population - 1)
        if self.local_search is not None:
            check_number("ga.local_search", self.local_search, 0, 0.9999)
        for role in ("select", "mate", "mutate"):
            check_operator(role, getattr(self, role))

    def search(self, run: Run) -> None:
        """Evolve until the budget is spent.

        Parameters
        ----------
        run
            The run: its problem, its limits, and the best solutions so far.
        """
        Evolution(self, run).evolve()
