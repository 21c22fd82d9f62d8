"""What the toolkit's problems share: their options, final scores and hints."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from metaheur.errors import InputError, ObjectiveWarning, check_count, check_flag, quoted
from metaheur.protocol import Assessment, Design, Engine, Problem, Solution, Tuning
from metaheur.toolkit.breeding import breed
from metaheur.toolkit.functions import Function, Functions
from metaheur.toolkit.memo import score_together
from metaheur.toolkit.moves import Floats, Integers, Space
from metaheur.toolkit.state import ArraySearch, new_search

_FRESH_CALLS = 30
"""The fewest calls behind a noisy winner's score: enough for a t interval to be trusted."""
_LARGEST_BOUND = 1 << 52
"""Random values are drawn through floats, which hold whole numbers exactly up to here."""


class ArrayProblem(Problem):
    """What the problems over an array of integers share."""

    key: ClassVar[str]
    """The name of the array in a design."""
    size: int
    # An option at its default stays off the object, so that stored sweeps still find their runs.
    maximize: bool | tuple[bool, ...] = False
    violation: Function | None = None
    batch = False
    repeats = 1

    def __init__(
        self, objective: Function, maximize: Any, violation: Any, batch: Any, repeats: Any
    ) -> None:
        for name, function in (("objective", objective), ("violation", violation or objective)):
            if not callable(function):
                raise InputError(f"{name} is {quoted(function)}; give a function of an array.")
        self.objective = objective
        if isinstance(maximize, list | tuple):
            self.maximize = tuple(check_flag("maximize", flag) for flag in maximize)
        elif check_flag("maximize", maximize):
            self.maximize = True
        if violation is not None:
            self.violation = violation
        if check_flag("batch", batch):
            self.batch = True
        if check_count("repeats", repeats, 1) > 1:
            self.repeats = int(repeats)

    def __repr__(self) -> str:
        name = getattr(self.objective, "__name__", type(self.objective).__name__)
        options = {
            key: vars(self).get(key) for key in ("maximize", "violation", "batch", "repeats")
        }
        given = "".join(f", {k}={getattr(v, '__name__', v)}" for k, v in options.items() if v)
        return f"{type(self).__name__}({name}, size={self.size}{given})"

    @property
    def is_maximized(self) -> bool:
        """Whether results are reported with the sign turned back."""
        return self.maximize is True

    def space(self) -> Space:
        """The arrays that are allowed."""
        raise NotImplementedError

    def functions(self) -> Functions:
        """The user's functions, ready to be called with checks."""
        options: Any = {"maximize": self.is_maximized, "batch": self.batch, "repeats": self.repeats}
        return Functions(self.objective, self.violation, **options)

    def new_search(self, rng: Generator) -> ArraySearch:
        """A compiled search state with an empty memo.

        Parameters
        ----------
        rng
            The source of any random numbers.
        """
        if isinstance(self.maximize, tuple):
            raise InputError(
                "maximize has a flag for each of several objectives; call pareto_front, or give "
                "one flag."
            )
        return new_search(self.space(), self.functions().new_memo(self.size))

    def _breeder(self, state: Any) -> "Breeder | None":
        """Crossover and mutation that cost no evaluation."""
        return Breeder(state) if isinstance(state, ArraySearch) else None

    def choose(self, finalists: Sequence[Solution], rng: Generator, seconds: float | None) -> int:
        """The first finalist or, for a noisy objective, the best by fresh calls.

        Parameters
        ----------
        finalists
            A few different solutions, of which the search thought the first the best.
        rng
            The source of any random numbers.
        seconds
            About how long it may take, or None for a fixed amount of work.
        """
        if self.repeats == 1:
            return 0
        samples = self.functions().samples(np.array(finalists), 4 * self.repeats)
        return int(samples.mean(axis=1).argmin())

    def assess(self, solution: Solution, rng: Generator, seconds: float | None) -> Assessment:
        """Score an array afresh, as a value to minimise.

        Parameters
        ----------
        solution
            A solution of the problem, as a flat array.
        rng
            The source of any random numbers.
        seconds
            About how long it may take, or None for a fixed amount of work.
        """
        return self._assess(solution, 1 if self.repeats == 1 else self._fresh_calls)

    def _confirm(self, solution: Solution, found: Assessment, searched: float) -> Assessment:
        """Warn if the objective turns out to be noisy, and then score the winner by many calls."""
        if self.repeats > 1 or math.isclose(found.objective, searched, rel_tol=1e-9, abs_tol=1e-12):
            return found
        sign = -1 if self.is_maximized else 1
        warnings.warn(
            f"The objective is noisy: it gave {sign * searched:.10g} and then "
            f"{sign * found.objective:.10g} for the same array, so the search may have followed "
            f"luck. The result is the mean of {self._fresh_calls} fresh calls. Pass repeats=10 or "
            "so to the problem to average calls while searching.",
            ObjectiveWarning,
            stacklevel=4,
        )
        return self._assess(solution, self._fresh_calls)

    def encode(self, design: Design | ArrayLike) -> Solution:
        """The array in a design, or the array itself; an `InputError` if it does not fit.

        Parameters
        ----------
        design
            A solution in the user's terms, as in a result's `design`.
        """
        space = self.space()
        x = whole_numbers(design.get(self.key) if isinstance(design, dict) else design)
        if x is not None and x.shape == (self.size,):
            is_within = ((space.lower <= x) & (x <= space.upper)).all()
            if is_within and (not space.is_permutation or len(set(x.tolist())) == self.size):
                return x
        raise InputError(f"The design needs {self.key!r}, a list of {self.describe_array()}.")

    def describe_array(self) -> str:
        """What an array holds, for messages."""
        raise NotImplementedError

    def plan(self) -> Sequence[tuple[Engine, float]]:
        """The stages of `auto`: a quick walk to one good array, then a small population."""
        from metaheur.engines.ga import GA
        from metaheur.engines.sa import SA
        from metaheur.engines.tabu import Tabu

        # Tabu search did better only on bits and integers that have no constraints.
        anneals = self.violation or self.space().is_permutation
        return (SA() if anneals else Tabu(), 0.3), (GA(population=8), 1.0)

    def tuning(self) -> Tuning:
        """Hints from the size of the neighbourhoods."""
        space = self.space()
        choices = np.minimum(space.upper - space.lower, 16).sum()
        moves = self.size**2 // 2 if space.is_permutation else 4 * int(choices)
        return Tuning(
            moves=max(moves, 4),
            hot=0.2,
            cold=0.05,
            candidates=max(4, min(moves // 2, 200)),
            tenure=1 + min(self.size // 6, 8),
            estimated=self.repeats > 1,
        )

    @property
    def _fresh_calls(self) -> int:
        return max(_FRESH_CALLS, 10 * self.repeats)

    def _assess(self, solution: Solution, calls: int) -> Assessment:
        samples: Floats = self.functions().samples(np.array([solution]), calls)[0]
        found = Assessment(objective=float(samples.mean()), design={self.key: solution.tolist()})
        if calls == 1:
            return found
        from scipy.special import stdtrit

        if found.objective == math.inf:
            raise InputError(
                "The objective allows the same array in some calls and forbids it in others. "
                "Return a finite penalty from a noisy objective, or state the rule as violation."
            )
        margin = float(stdtrit(calls - 1, 0.975) * samples.std(ddof=1) / math.sqrt(calls))
        interval = found.objective - margin, found.objective + margin
        return replace(found, interval=interval, details={"samples": calls})


class Breeder:
    """Makes children for the genetic algorithm without scoring them."""

    def __init__(self, state: ArraySearch) -> None:
        self.space, self._memo = state.space, state.memo
        self.scores_batches = len(state.queue) > 0

    def child(
        self, first: Solution, second: Solution, rng: Generator, *, crosses: bool, jumps: int
    ) -> Solution:
        """A child of both parents, or else a copy of the first, after some random moves."""
        return breed(self.space, first, second, rng, crosses, jumps)

    def score_ahead(self, children: Sequence[Solution]) -> None:
        """Score children in one call of a batch objective, so that loading them needs none."""
        if self.scores_batches:
            score_together(self._memo, np.array(children))


def whole_numbers(value: Any) -> Integers | None:
    """`value` as an array of integers, or None if it is not one."""
    try:
        array = np.asarray(value)
    except ValueError:
        return None
    if array.dtype.kind not in "biuf" or not (np.abs(array.astype(float)) <= _LARGEST_BOUND).all():
        return None
    whole = array.astype(np.int64)
    return whole if (whole == array).all() else None
