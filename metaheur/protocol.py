"""What a problem gives the engines: a `Problem` that makes a `Search` state."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from metaheur.errors import check_count, check_number

if TYPE_CHECKING:
    from metaheur.run import Run

Solution = NDArray[Any]
"""A flat array whose length and type are fixed for one problem."""

Design = dict[str, Any]
"""A solution in the user's terms, fit for JSON."""

UNLIMITED = 1 << 62
"""A count of evaluations that stands for no limit in compiled code."""


class Search(Protocol):
    """One current solution and the moves around it.

    A plain class runs in Python. A `NamedTuple` of arrays under `@compiled` runs in Numba.
    These methods are optional:

    - `energy()`: what the search steers by, such as a logarithm or a penalised value.
      The default is `objective()`.
    - `adapt()`: called every 256 evaluations, and free to change what `energy()` returns.
    - `load(solution)`: make `solution` current. The default only copies it, so a state that
      keeps anything derived from its solution needs its own.
    - `repair(rng)`: make the solution feasible. It follows `construct`, `recombine`, `mutate`.
    - `mutate(rng)`: a random jump. The default applies three random moves.
    - `step_toward(guide, rng)`: move one step nearer to `guide`; False once there is none.

    A state whose `apply` updates an estimate, so that `objective()` may differ a little from its
    value after `load`, says so with an attribute `drifts` that is true. Its `adapt` may then
    bring the objective back to that value.
    """

    @property
    def solution(self) -> Solution:
        """The current solution."""

    def construct(self, rng: Generator, noise: float) -> None:
        """Build a solution from nothing: greedily at noise 0, at random at noise 1."""

    def objective(self) -> float:
        """The value to minimise; infinite when infeasible. It is read after every `apply`."""

    def propose(self, rng: Generator) -> Any:
        """Draw a move, valid until the solution changes. Compiled, it is a number or tuple."""

    def price(self, move: Any, limit: float) -> float:
        """The change of energy that `move` would make; infinite if it is void or forbidden.

        The caller rejects anything above `limit`, so any value above it will do for a move
        known to be that bad.
        """

    def apply(self, move: Any) -> None:
        """Make a move that has a finite price. It need not be the last one priced."""

    def attributes(self, move: Any) -> tuple[int, int]:
        """Name two things that `move` changes, for the tabu list; -1 stands for none."""

    def recombine(self, first: Solution, second: Solution, rng: Generator) -> None:
        """Make a child of two solutions the current one."""


class Meter(NamedTuple):
    """The count of a state that counts its own evaluations, because many of its moves are free.

    Each array has one entry. The state keeps it in a field named `meter`.
    """

    spent: NDArray[np.int64]
    """The run's evaluations so far."""
    stop: NDArray[np.int64]
    """The count at which the walk under way ends."""
    budget: NDArray[np.int64]
    """The run's limit, which the state must not pass."""
    calls: NDArray[np.int64]
    """Those evaluations that called the user's function, and so may have been slow."""
    pause: NDArray[np.int64]
    """The number of calls at which the walk hands back control, for the clock to be read."""

    @classmethod
    def new(cls) -> Meter:
        """A meter at zero, with no limit."""
        return cls(*np.array([[0], [UNLIMITED], [UNLIMITED], [0], [UNLIMITED]]))


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """What a problem knows about its landscape. The engines take their defaults from it.

    Return one from `Problem.tuning`. `moves` matters most; the others seldom need changing.

    Parameters
    ----------
    moves : int, default 200
        About how many different moves are worth trying from one solution. A descent gives up
        after so many without a gain.
    hot : float, default 0.1
        The share of uphill moves from a local optimum that annealing accepts at first.
    temperature : float, optional
        The first temperature, in the unit of the energy. `hot` is then not needed.
    cold : float, default 0.03
        The last temperature as a share of the first.
    sweeps : int, default 2000
        The longest useful anneal, in multiples of `moves`. A larger budget buys several.
    warmth : float, default 0.3
        The temperature at which local search starts, as a share of annealing's first.
    depth : int, default 20
        The longest useful local search, in multiples of `moves`.
    candidates : int, default 50
        The moves that tabu search compares in one step.
    tenure : int, default 5
        The steps for which a changed attribute stays tabu, on average.
    reach : float, default 10
        The largest uphill step of tabu search, as a multiple of annealing's first temperature.
    estimated : bool, default False
        Whether `objective()` is only an estimate, so that meeting a bound must not end the run.

    Raises
    ------
    InputError
        If a value is out of range.
    """

    moves: int = 200
    hot: float = 0.1
    temperature: float | None = None
    cold: float = 0.03
    sweeps: int = 2000
    warmth: float = 0.3
    depth: int = 20
    candidates: int = 50
    tenure: int = 5
    reach: float = 10.0
    estimated: bool = False

    def __post_init__(self) -> None:
        for name in ("moves", "sweeps", "depth", "candidates", "tenure"):
            check_count(name, getattr(self, name), 1)
        check_number("hot", self.hot, 1e-9, 0.99)
        check_number("cold", self.cold, 1e-12, 1)
        check_number("warmth", self.warmth, 0)
        check_number("reach", self.reach, 0)
        if self.temperature is not None:
            check_number("temperature", self.temperature, 1e-300)


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """A design with its true value.

    Parameters
    ----------
    objective : float
        The value, in the problem's own unit.
    design : dict
        The design in the user's terms, fit for JSON.
    interval : (float, float), optional
        A 95% interval from fresh samples. None means that `objective` is exact.
    cost : float, optional
        What the design costs, if the problem has costs.
    details : dict, optional
        Further findings, fit for JSON.
    """

    objective: float
    design: Design
    interval: tuple[float, float] | None = None
    cost: float | None = None
    details: dict[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        cost = "" if self.cost is None else f", cost {self.cost:,.10g}"
        return f"<{type(self).__name__}: objective {self._value_text()}{cost}>"

    def _value_text(self) -> str:
        if self.interval is None:
            return f"{self.objective:.10g}"
        return "{} (between {} and {})".format(*interval_figures(self.objective, self.interval))


def interval_figures(value: float, interval: Sequence[float]) -> list[str]:
    """A value and its interval's ends, to four digits or as many more as tell the ends apart."""
    low, high = interval
    digits = next((n for n in range(4, 11) if f"{low:.{n}g}" != f"{high:.{n}g}"), 4)
    return [f"{figure:,.{digits}g}" for figure in (value, low, high)]


class Engine(ABC):
    """A way to search. Subclass it as a frozen, keyword-only dataclass of its parameters.

    Attributes
    ----------
    name : str
        What results and reports call it.
    proves : bool, default False
        Whether it works towards a proof or a bound. Of several jobs, only one then runs it.
    """

    name: ClassVar[str]
    needs_clock: ClassVar[bool] = False
    """Whether it counts no evaluations, so that only a time limit can stop it."""
    proves: ClassVar[bool] = False

    @abstractmethod
    def search(self, run: Run) -> None:
        """Offer solutions to `run` for as long as `run.going()`.

        Parameters
        ----------
        run
            The run: its problem, its limits, and the best solutions so far.
        """


class Problem(ABC):
    """The facts of one instance. Solving it never changes it.

    A subclass needs `new_search`, `assess` and `encode`; the other methods give optional hints.
    `check_problem` tests one. For a bare function, see `BitProblem` and its relatives.

    Attributes
    ----------
    name : str
        What results and reports call this kind of problem.
    """

    name: ClassVar[str] = "custom"

    def __repr__(self) -> str:
        return f"<{type(self).__name__} problem>"

    @property
    def is_maximized(self) -> bool:
        """Whether the user maximises, so that `solve` negates the values that it reports.

        The search state, `assess` and `lower_bound` work with the value to minimise all the same.
        """
        return False

    @abstractmethod
    def new_search(self, rng: Generator) -> Search:
        """A fresh search state. `construct` or `load` is called before anything else.

        Parameters
        ----------
        rng
            The source of any random numbers.
        """

    @abstractmethod
    def assess(self, solution: Solution, rng: Generator, seconds: float | None) -> Assessment:
        """Score a solution truly.

        Parameters
        ----------
        solution : ndarray
            A feasible solution.
        rng : numpy.random.Generator
            The source of any samples. The search has not drawn from it.
        seconds : float or None
            About how long to take. Given None, do not read a clock, so that the score repeats.

        Returns
        -------
        Assessment
            The value to minimise, and the design.
        """

    @abstractmethod
    def encode(self, design: Design) -> Solution:
        """The solution that a design describes; an `InputError` if it does not fit.

        Parameters
        ----------
        design
            A solution in the user's terms, as in a result's `design`.
        """

    def tuning(self) -> Tuning:
        """Hints for the engines' defaults."""
        return Tuning()

    def starts(self) -> Iterable[Solution]:
        """Feasible solutions from quick heuristics, for the general engines to begin with.

        A list is tried whole, and a generator until 40% of the run's budget is gone. It may
        yield unfinished, infeasible solutions on the way, so that it can be stopped there.
        """
        return ()

    def lower_bound(self) -> float | None:
        """A quick, valid bound on the objective. A run that reaches it stops with a proof."""
        return None

    def choose(self, finalists: Sequence[Solution], rng: Generator, seconds: float | None) -> int:
        """The index of the best finalist. They come best first, as the search saw them.

        Parameters
        ----------
        finalists
            A few different solutions, of which the search thought the first the best.
        rng
            The source of any random numbers.
        seconds
            About how long it may take, or None for a fixed amount of work.
        """
        return 0

    def _confirm(self, solution: Solution, found: Assessment, searched: float) -> Assessment:
        """The winner's final score, given what `assess` `found` and what the search had seen."""
        return found

    def _breeder(self, state: Any) -> Any:
        """Crossover and mutation that cost no evaluation, as the toolkit has; or None."""
        return None

    def _patches(self, first: Solution, second: Solution, rng: Generator) -> Iterable[list[int]]:
        """Sets of places where two solutions differ, each of which makes sense to swap alone."""
        return ()

    def scoring_seconds(self, time_limit: float) -> float:
        """How much of a time limit to keep for `choose` and `assess`.

        Parameters
        ----------
        time_limit
            The run's whole time limit, in seconds.
        """
        return 0.0

    def plan(self) -> Sequence[tuple[Engine, float]]:
        """The stages of `auto`: engines, each with its share of the budget then left."""
        return ()

    def engines(self) -> Mapping[str, type[Engine]]:
        """Engines that only this problem has, by name."""
        return {}

    def _compile_ahead(self, run: Run) -> Sequence[Callable[[], object]]:
        """Module-level functions that compile what `run` will need after its first kernels."""
        return ()

    def _set_up(self, run: Run, start: Design | None) -> None:
        """Do the slow work behind `lower_bound` and `new_search`, as far as the run allows.

        Work that is cut short must not serve later runs, so it goes into a copy of the problem,
        which becomes `run.problem`.
        """
        return None

    def _handed_to_jobs(self) -> dict[str, Any]:
        """Attributes that pickling leaves out, and that another job could not work out alike."""
        return {}

    def _prepare_run(self, run: Run, start: Solution | None) -> None:
        """Work on the run before its engine does, as when a feasible solution is hard to find.

        Offering `start` to the run vouches for it, whatever the search's estimate says.
        """
        return None
