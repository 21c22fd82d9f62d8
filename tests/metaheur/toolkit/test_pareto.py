import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from metaheur import (
    BitProblem,
    Front,
    InfeasibleError,
    InputError,
    IntegerProblem,
    PermutationProblem,
    pareto_front,
)


def undominated(gains):
    return {tuple(g) for g in gains if not ((gains >= g).all(1) & (gains > g).any(1)).any()}


@pytest.mark.parametrize("batch", [False, True])
@pytest.mark.parametrize("maximize", [(True, False), (True, True, False)])
def test_the_front_of_a_small_knapsack_is_the_enumerated_one(maximize, batch):
    rng = np.random.default_rng(1)
    profits, weights = rng.integers(1, 30, (10, len(maximize))), rng.integers(1, 30, 10)
    problem = BitProblem(
        lambda x: x @ profits, 10, maximize, lambda x: x @ weights - 70, batch=batch
    )
    front, signs = pareto_front(problem, evaluations=900), np.where(maximize, 1, -1)
    packs = np.array(list(itertools.product((0, 1), repeat=10)))
    expected = undominated(packs[packs @ weights <= 70] @ profits * signs)
    assert sorted(map(tuple, front.objectives * signs)) == sorted(expected)
    assert (front.solutions @ profits == front.objectives).all()
    assert (front.solutions @ weights <= 70).all()


def test_a_seed_repeats_and_each_array_is_scored_once():
    seen = []

    def objective(x):
        seen.append(tuple(x))
        return x @ np.arange(9), np.abs(np.diff(x)).sum() - x[0]

    first = pareto_front(PermutationProblem(objective, 9), evaluations=333, seed=4)
    assert len(set(seen)) == len(seen) == first.evaluations == 333
    again = pareto_front(PermutationProblem(objective, 9), evaluations=333, seed=4)
    assert (first.solutions == again.solutions).all()


def test_a_space_smaller_than_the_budget_ends_the_run():
    front = pareto_front(IntegerProblem(lambda x: (x[0] ** 2, (x[0] - 2) ** 2), [-5], [5]))
    assert (front.solutions.ravel().tolist(), front.evaluations) == ([0, 1, 2], 11)


@given(
    st.integers(2, 3).flatmap(lambda n: st.lists(st.tuples(*[st.integers(0, 6)] * n), min_size=1))
)
def test_the_hypervolume_counts_the_dominated_cells(points):
    count = len(points[0])
    flags, values = (False,) * count, np.array(points, float)
    front = Front(
        solutions=values, objectives=values, maximize=flags, evaluations=0, generations=0, seconds=0
    )
    cells = itertools.product(range(5), repeat=count)
    assert front.hypervolume([5] * count) == sum((values <= cell).all(1).any() for cell in cells)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (sum, "Wrap the function"),
        (BitProblem(sum, 4), "two or more numbers"),
        (BitProblem(lambda x: (1, math.nan), 4), "returned \\(1, nan\\)"),
        (BitProblem(lambda x: (1, 2), 4, [True] * 3), "return 3 numbers"),
    ],
)
def test_bad_input_is_named(problem, message):
    with pytest.raises(InputError, match=message):
        pareto_front(problem)


def test_nothing_feasible_is_said():
    with pytest.raises(InfeasibleError):
        pareto_front(BitProblem(lambda x: (1, 2), 9, violation=lambda x: 1), evaluations=100)
