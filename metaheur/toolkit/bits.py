"""A ready-made problem for a bare objective function over bit vectors."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from metaheur.errors import InputError, check_count
from metaheur.operations import below
from metaheur.protocol import Assessment, Design, Problem, Solution, Tuning

Objective = Callable[[NDArray[np.int64]], float]
Move = tuple[int, int]
"""The one or two bits to flip; -1 stands for no second one."""

_REPAIR_TRIES = 12
_MOST_COUNTS = 1000


class BitProblem(Problem):
    """Minimise `objective(bits)` over arrays of `size` zeros and ones.

    The function returns `math.inf` for bits that are not allowed, and the same value whenever it
    is given the same bits. The design is `{"bits": [...]}`.
    """

    name = "bits"

    def __init__(self, objective: Objective, size: int) -> None:
        if not callable(objective):
            raise InputError(f"objective is {objective!r}; give a function of an array of bits.")
        self.objective = objective
        self.size = check_count("size", size, 1)

    def new_search(self, rng: Generator) -> "_BitSearch":
        return _BitSearch(self)

    def assess(self, solution: Solution, rng: Generator, seconds: float | None) -> Assessment:
        return Assessment(objective=self._score(solution), design={"bits": solution.tolist()})

    def encode(self, design: Design) -> Solution:
        bits = design.get("bits")
        if isinstance(bits, np.ndarray):
            bits = bits.tolist()
        fits = isinstance(bits, list | tuple) and len(bits) == self.size
        if not fits or any(bit not in (0, 1) for bit in bits or ()):
            raise InputError(f"The design needs 'bits', a list of {self.size} zeros and ones.")
        return np.array(bits, np.int64)

    def tuning(self) -> Tuning:
        return Tuning(
            moves=4 * self.size,
            hot=0.2,
            candidates=min(2 * self.size, 100),
            tenure=1 + min(self.size // 6, 8),
        )

    def _score(self, bits: Solution) -> float:
        # A copy, because the function may keep or change its argument.
        answer = self.objective(bits.copy())
        try:
            value = float(answer)
        except (TypeError, ValueError):
            value = math.nan
        if not value > -math.inf:
            raise InputError(
                f"The objective returned {answer!r} for the bits {bits}; return a number, "
                "or math.inf for bits that are not allowed."
            )
        return value


class _BitSearch:
    """Flips and swaps. Only allowed bits are entered; from others, any allowed ones are a gain."""

    def __init__(self, problem: BitProblem) -> None:
        self.solution = np.zeros(problem.size, np.int64)
        self._score = problem._score
        self._value = math.inf
        self._priced: dict[Move, float] = {}
        self._allowed: Solution | None = None
        self._untried_counts = list(range(min(problem.size, _MOST_COUNTS), 0, -1))

    def construct(self, rng: Generator, noise: float) -> None:
        # Many functions allow only some numbers of ones: draw one, or keep one that was allowed.
        if self._allowed is not None and rng.random() < 0.5:
            self.load(rng.permutation(self._allowed))
        else:
            self.load(rng.random(len(self.solution)) < rng.random())

    def load(self, solution: Solution) -> None:
        self.solution[:] = solution
        self._settle(self._score(self.solution))

    def repair(self, rng: Generator) -> None:
        if self._value == math.inf:
            for bits in self._remedies(self.solution.copy(), rng):
                self.load(bits)
                if self._value < math.inf:
                    return

    def _remedies(self, broken: Solution, rng: Generator) -> Iterator[Solution]:
        """Ever longer steps to the last allowed bits, or else to all zeros and to all ones."""
        for guide in (0, 1) if self._allowed is None else (self._allowed,):
            apart = rng.permutation(np.flatnonzero(broken != guide))
            for count in np.unique(np.geomspace(1, max(1, len(apart)), _REPAIR_TRIES).round()):
                bits = broken.copy()
                bits[apart[: int(count)]] ^= 1
                yield bits
        # Those steps leap over a function that allows just one number of ones.
        while self._untried_counts:
            yield rng.permutation(len(broken)) < self._untried_counts.pop()
        yield broken

    def objective(self) -> float:
        return self._value

    def propose(self, rng: Generator) -> Move:
        size = len(self.solution)
        first = below(rng, size)
        # Half of the moves are swaps, which keep the number of ones.
        for _ in range(8 if rng.random() < 0.5 else 0):
            second = below(rng, size)
            if self.solution[second] != self.solution[first]:
                return min(first, second), max(first, second)
        return first, -1

    def price(self, move: Move, limit: float) -> float:
        value = self._after(move)
        return value - self._value if value < math.inf else math.inf

    def apply(self, move: Move) -> None:
        value = self._after(move)
        self._flip(move)
        self._settle(value)

    def attributes(self, move: Move) -> Move:
        return move

    def recombine(self, first: Solution, second: Solution, rng: Generator) -> None:
        """Keep the ones that both parents have, and as many in all as either might."""
        child = first & second
        fewest, most = sorted((first.sum(), second.sum()))
        wanted = rng.integers(fewest, most + 1) - child.sum()
        child[rng.permutation(np.flatnonzero(first != second))[:wanted]] = 1
        self.load(child)

    def step_toward(self, guide: Solution, rng: Generator) -> bool:
        apart = rng.permutation(np.flatnonzero(self.solution != guide)).tolist()
        moves = [(bit, -1) for bit in apart[:3]] + [(apart[0], bit) for bit in apart[1:4]]
        best = min(moves, key=self._after, default=None)
        if best is None or self._after(best) == math.inf:
            return False
        self.apply(best)
        return True

    def _after(self, move: Move) -> float:
        """The objective after a move. A search that stands still asks about the same ones often."""
        if move not in self._priced:
            if len(self._priced) > 100_000:
                self._priced.clear()
            self._flip(move)
            self._priced[move] = self._score(self.solution)
            self._flip(move)
        return self._priced[move]

    def _flip(self, move: Move) -> None:
        for bit in move:
            if bit >= 0:
                self.solution[bit] ^= 1

    def _settle(self, value: float) -> None:
        self._value = value
        self._priced.clear()
        if value < math.inf:
            self._allowed = self.solution.copy()
