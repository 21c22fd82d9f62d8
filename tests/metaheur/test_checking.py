"""Each mistake is planted in a sound problem, and must be found and named."""

import math
import threading
from typing import NamedTuple

import numpy as np
import pytest
from toy_knapsack import Knapsack

from metaheur import Assessment, SimpleProblem, Tuning, compiled
from metaheur.checking import ProtocolError, check_problem


class Partition(SimpleProblem):
    """Split numbers into two heaps of equal sum. It keeps their difference up to date."""

    numbers = np.array([3.1, 5.9, 11.2, 17.3, 23.7, 29.4, 41.5, 47.8, 2.2, 8.6])

    def construct(self, rng, noise):
        self.load(rng.choice([-1, 1], len(self.numbers)))

    def load(self, solution):
        self.solution = solution.copy()
        self.difference = solution @ self.numbers

    def objective(self):
        return abs(self.difference)

    def propose(self, rng):
        return rng.integers(len(self.numbers))

    def shift(self, move):
        return -2 * self.solution[move] * self.numbers[move]

    def price(self, move, limit):
        change = abs(self.difference + self.shift(move)) - abs(self.difference)
        return change if change <= limit else math.inf

    def apply(self, move):
        self.difference += self.shift(move)
        self.solution[move] *= -1

    def attributes(self, move):
        return move, -1

    def recombine(self, first, second, rng):
        self.load(np.where(rng.random(len(first)) < 0.5, first, second))


def price_and_stay(self, move, limit):
    before = self.objective()
    self.apply(move)
    return self.objective() - before


def price_and_remember(self, move, limit):
    self.last = move
    return Partition.price(self, move, limit)


def apply_with_drift(self, move):
    self.difference += self.shift(move)


def recombine_in_place(self, first, second, rng):
    first[:5] = -second[:5]
    self.load(first)


def recombine_without_total(self, first, second, rng):
    self.solution = np.where(rng.random(len(first)) < 0.5, first, -second)


MISTAKES = {
    "Return the difference": {"price": lambda s, m, limit: abs(s.difference + s.shift(m))},
    "only apply may": {"price": lambda s, m, limit: price_and_stay(s, m, limit) * math.inf},
    "last one priced": {
        "price": price_and_remember,
        "apply": lambda s, m: Partition.apply(s, s.last),
    },
    "return a value above it": {
        "price": lambda s, m, top: min(Partition.price(s, m, math.inf), top)
    },
    "same exact price": {"price": lambda s, m, top: Partition.price(s, m, top) + (top < math.inf)},
    "price returned None": {"price": lambda s, m, limit: None},
    "infinite for every move": {"price": lambda s, m, limit: math.inf},
    "After apply, objective is": {"apply": apply_with_drift},
    "After recombine, objective is": {"recombine": recombine_without_total},
    "array that it was given": {"recombine": recombine_in_place},
    "length and type": {"recombine": lambda s, a, b, rng: s.load((a + b) / 2)},
    "objective returned nan": {"objective": lambda s: math.nan},
    "attributes returned": {"attributes": lambda s, m: m},
    "only from its rng": {
        "construct": lambda s, rng, noise: s.load(np.random.default_rng().uniform(-1, 1, 10))
    },
    "adapt changed": {"adapt": lambda s: s.apply(0)},
    "apply failed. ZeroDivisionError": {"apply": lambda s, m: 1 // 0},
    "lower_bound is": {"lower_bound": lambda s: 500.0},
    "inverse of what assess": {"encode": lambda s, design: np.ones(10, np.int64)},
    "estimated=True": {"assess": lambda s, x, rng, t: Assessment(objective=-1.0, design={})},
    "Pickling": {
        "__init__": lambda s: setattr(s, "lock", threading.Lock()),
        "new_search": lambda s, rng: Partition(),
    },
}


def test_a_sound_plain_problem_passes():
    assert check_problem(Partition()) is None


def test_a_sound_compiled_problem_passes():
    assert check_problem(Knapsack()) is None


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_named(message):
    with pytest.raises(ProtocolError, match=message):
        check_problem(type("Faulty", (Partition,), MISTAKES[message])())


def test_a_search_may_steer_by_an_estimate():
    class Rough(Partition):
        def assess(self, solution, rng, seconds):
            found = super().assess(solution, rng, seconds)
            return Assessment(objective=found.objective + 1, design=found.design)

    Rough.tuning = lambda self: Tuning(estimated=True)
    assert check_problem(Rough()) is None


def test_missing_methods_are_listed():
    class Bare(SimpleProblem):
        def objective(self):
            return 0.0

    with pytest.raises(ProtocolError, match=r"Bare needs construct\(rng, noise\), propose"):
        check_problem(Bare())


def test_a_class_in_place_of_its_instance_is_refused():
    with pytest.raises(ProtocolError, match="not an instance"):
        check_problem(Partition)


@compiled
class Allocating(NamedTuple):
    solution: np.ndarray

    def construct(self, rng, noise):
        self.solution[0] = np.zeros(3)[0]

    objective = propose = price = apply = attributes = recombine = construct


def test_a_method_that_does_not_compile_gets_a_hint():
    class Faulty(Knapsack):
        def new_search(self, rng):
            return Allocating(np.zeros(3))

    with pytest.raises(ProtocolError, match="may not allocate"):
        check_problem(Faulty())


@pytest.mark.parametrize(
    "method", ["objective", "energy", "repair", "attributes", "propose", "recombine", "tuning"]
)
def test_the_method_that_raises_is_the_one_named(method):
    def broken(self, *arguments):
        raise KeyError(5)

    with pytest.raises(ProtocolError, match=f"^{method} failed. KeyError"):
        check_problem(type("Faulty", (Partition,), {method: broken})())


def test_a_method_with_the_wrong_parameters_is_the_one_named():
    class Faulty(Partition):
        def attributes(self):
            return 0, 0

    with pytest.raises(ProtocolError, match=r"^attributes failed"):
        check_problem(Faulty())


@compiled
class Untyped(NamedTuple):
    solution: np.ndarray

    def construct(self, rng, noise):
        pass

    def objective(self):
        return 0.0

    def recombine(self, first, second, rng):
        self.solution[0] = first.no_such_field

    propose = price = apply = attributes = construct


def test_the_method_that_does_not_compile_is_the_one_named():
    class Faulty(Knapsack):
        def new_search(self, rng):
            return Untyped(np.zeros(3))

    with pytest.raises(ProtocolError, match=r"^recombine failed"):
        check_problem(Faulty())
