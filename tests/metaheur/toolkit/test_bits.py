import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from metaheur import InfeasibleError, InputError, solve
from metaheur.checking import check_problem
from metaheur.toolkit.bits import BitProblem

ENGINES = ["auto", "ga", "grasp", "tabu", "sa"]


def quadratic(seed, size, most_ones):
    matrix = np.random.default_rng(seed).integers(-9, 10, (size, size))
    return lambda bits: bits @ matrix @ bits if bits.sum() <= most_ones else math.inf


def least(function, size):
    return min(function(np.array(bits)) for bits in itertools.product((0, 1), repeat=size))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("most_ones", [4, 13])
def test_every_engine_reaches_the_enumerated_optimum(engine, most_ones):
    function = quadratic(3, 13, most_ones)
    best = least(function, 13)
    result = solve(BitProblem(function, 13), engine, evaluations=20_000, target=best)
    assert result.objective == best == function(np.array(result.design["bits"]))


@given(seed=st.integers(0, 99), size=st.integers(1, 12), most_ones=st.integers(1, 12))
def test_it_keeps_the_protocol(seed, size, most_ones):
    check_problem(BitProblem(quadratic(seed, size, most_ones), size), seed=seed, moves=30)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("allowed", [range(3), range(98, 101), [20]], ids=["few", "many", "exact"])
def test_it_finds_allowed_bits_where_they_are_rare(engine, allowed):
    weights = np.arange(100) - 50

    def function(bits):
        return weights @ bits if bits.sum() in allowed else math.inf

    result = solve(BitProblem(function, 100), engine, evaluations=4000)
    assert sum(result.design["bits"]) in allowed


def test_a_function_may_change_its_argument():
    def function(bits):
        total = bits.sum()
        bits[:] = 1
        return total

    assert solve(BitProblem(function, 9), "sa", evaluations=1000).design == {"bits": [0] * 9}


def test_a_start_is_never_lost():
    needle = [1, 0] * 15
    problem = BitProblem(lambda bits: float(bits.tolist() != needle), 30)
    assert solve(problem, "ga", evaluations=300, start={"bits": needle}).objective == 0


@pytest.mark.parametrize("engine", ENGINES)
def test_nothing_allowed_is_infeasible(engine):
    with pytest.raises(InfeasibleError):
        solve(BitProblem(lambda bits: math.inf, 5), engine, evaluations=300)


@pytest.mark.parametrize("answer", [None, math.nan, -math.inf, [1, 2]])
def test_an_answer_that_is_no_objective_is_named(answer):
    with pytest.raises(InputError, match="The objective returned"):
        solve(BitProblem(lambda bits: answer, 3), evaluations=10)


@pytest.mark.parametrize("design", [{}, {"bits": [0, 1]}, {"bits": [0, 1, 2]}, {"bits": "010"}])
def test_a_design_that_does_not_fit_is_refused(design):
    with pytest.raises(InputError, match="3 zeros and ones"):
        BitProblem(sum, 3).encode(design)


@pytest.mark.parametrize("arguments", [(5, sum), (sum, 0)])
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(InputError, match="give a"):
        BitProblem(*arguments)
