import itertools
import math
import random
from functools import partial

import numpy as np
import pytest
from deap import tools
from hypothesis import given
from hypothesis import strategies as st
from toy_knapsack import Knapsack

from metaheur import (
    GA,
    Assessment,
    BitProblem,
    InputError,
    IntegerProblem,
    PermutationProblem,
    Problem,
    Result,
    solve,
)
from metaheur.bookkeeping import budget
from metaheur.engines.genetic.population import Member, diversity

ONES = BitProblem(np.sum, 60, maximize=True)
ORDER = PermutationProblem(lambda x: np.abs(x - np.arange(10)).sum(), 10)
PURE = {"local_search": 0, "population": 30}


@pytest.mark.parametrize("problem", [Knapsack(80), ONES, ORDER], ids=repr)
@pytest.mark.parametrize("evaluations", [300, 4000])
@pytest.mark.parametrize(
    ("engine", "count"),
    [("ga", "generations"), ("grasp", "restarts"), ("tabu", "iterations"), ("sa", "temperatures")],
)
def test_every_engine_does_what_its_name_says_at_a_small_budget(
    problem, evaluations, engine, count
):
    assert solve(problem, engine, evaluations=evaluations).details[count] >= 10


def test_the_counts_are_those_of_the_operators_calls():
    calls = []

    def mate(first, second):
        calls.append("mate")
        return tools.cxOnePoint(first, second)

    def mutate(genes):
        calls.append("mutate")
        return tools.mutFlipBit(genes, 0.02)

    details = solve(ONES, GA(mate=mate, mutate=mutate, **PURE), evaluations=600).details
    assert (calls.count("mate"), calls.count("mutate")) == (
        details["crossovers"],
        details["mutations"],
    )
    assert solve(ONES, GA(crossover=0), evaluations=600).details["crossovers"] == 0
    assert solve(ONES, GA(mutation=0), evaluations=600).details["mutations"] == 0


def test_recombination_speeds_up_a_pure_ga_where_genes_add_up():
    problem = BitProblem(lambda x: np.sum(x == np.arange(60) % 2), 60, maximize=True)

    def mean(rate):
        runs = [
            solve(problem, GA(crossover=rate, **PURE), evaluations=600, seed=s) for s in range(4)
        ]
        return np.mean([run.objective for run in runs])

    assert mean(0.9) > mean(0) + 2


@pytest.mark.parametrize("share", [0, 0.5, 0.9])
def test_local_search_takes_its_share_of_the_evaluations(share):
    ga = GA(local_search=share, population=20, crossover=0, mutation=1)
    weights = np.random.default_rng(0).normal(size=(300, 300))
    result = solve(BitProblem(lambda x: x @ weights @ x, 300), ga, evaluations=3000)
    generations, evaluations = result.logbook.select("gen", "evaluations")
    children = 20 * (generations[-1] - generations[0])
    # A descent that has nothing left to try ends early.
    assert 1 - children / (evaluations[-1] - evaluations[0]) == pytest.approx(share, abs=0.04)


@pytest.mark.parametrize(("elitism", "never_worse"), [(1, True), (0, False)])
def test_elitism_keeps_the_best_member_of_a_generational_ga(elitism, never_worse):
    ga = GA(replacement="generational", elitism=elitism, mutation=1, tournament=1, **PURE)
    best = solve(ONES, ga, evaluations=1000).logbook.select("best")
    assert (best == sorted(best)) == never_worse


@pytest.mark.parametrize(
    ("problem", "operators", "best"),
    [
        (ONES, {"mate": tools.cxTwoPoint, "mutate": tools.mutFlipBit}, 60),
        (ONES, {"mate": "cxUniform", "select": tools.selRoulette}, 60),
        (
            ORDER,
            {"mate": tools.cxOrdered, "mutate": partial(tools.mutShuffleIndexes, indpb=0.2)},
            0,
        ),
        (IntegerProblem(sum, 2, [9] * 6), {"mutate": "mutUniformInt", "select": "selBest"}, 12),
    ],
)
def test_deaps_operators_solve_repeat_and_leave_the_global_generator_alone(
    problem, operators, best
):
    before = random.getstate()
    ga = GA(**operators, **PURE)
    first, again = (solve(problem, ga, evaluations=4000, target=best) for _ in range(2))
    assert first.objective == best
    assert first.details == again.details and random.getstate() == before
    assert Result.from_dict(first.to_dict()) == first


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: solve(ORDER, GA(mate=tools.cxTwoPoint, **PURE)),
            "a permutation, as does cxOrdered",
        ),
        (lambda: solve(ONES, GA(mutate=tools.mutGaussian)), "mutGaussian.* failed.*partial"),
        (lambda: solve(Knapsack(), GA(mate=tools.cxTwoPoint)), "has its own operators"),
        (lambda: solve(ORDER, GA(select=tools.selRoulette)), "selRoulette.*maximised"),
        (lambda: GA(mate="cxTwoPiont"), "Did you mean 'cxTwoPoint'"),
        (lambda: GA(elitism=16), "ga.elitism"),
        (lambda: GA(replacement="steady"), "steady-state or generational"),
        (lambda: GA(local_search=1), "ga.local_search"),
    ],
)
def test_an_operator_or_rate_that_does_not_fit_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_long_logbook_is_thinned_evenly_and_ends_at_the_last_generation():
    result = solve(Knapsack(40), GA(local_search=0, population=4), evaluations=3000)
    generations, best, mean = result.logbook.select("gen", "best", "mean")
    assert 50 <= len(generations) <= 101 < generations[-1] == result.details["generations"]
    assert generations[0] == 0 and len(set(np.diff(generations[:-1]))) == 1
    assert all(low <= average for low, average in zip(best, mean, strict=True))


@given(st.lists(st.lists(st.integers(0, 3), min_size=5, max_size=5), min_size=2, max_size=8))
def test_diversity_is_the_mean_distance_of_the_pairs(rows):
    pairs = [np.mean(np.not_equal(a, b)) for a, b in itertools.combinations(rows, 2)]
    members = [Member(np.array(row), math.inf, 0.0) for row in rows]
    assert diversity(members) == pytest.approx(np.mean(pairs))


def test_a_population_stays_varied_where_every_descent_ends_alike():
    result = solve(BitProblem(np.sum, 15), "ga", evaluations=30_000)
    assert min(result.logbook.select("diversity")) > 0
    assert result.details["crossovers"] > 8 * result.details["generations"]


class Clock:
    """Time that passes only when a test says so."""

    now = 0.0

    def perf_counter(self):
        self.now += 1e-7
        return self.now


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(budget, "time", clock := Clock())
    return clock


def slow_children(clock, *, mutating, crossing):
    """A problem whose moves take 0.1 ms, and whose children take so many seconds."""

    class State:
        def construct(self, rng, noise):
            self.solution = rng.integers(2, size=300)

        def objective(self):
            return float(self.solution.sum())

        def propose(self, rng):
            return int(rng.integers(300))

        def price(self, move, limit):
            clock.now += 1e-4
            return 1.0 - 2 * self.solution[move]

        def apply(self, move):
            self.solution[move] ^= 1

        def attributes(self, move):
            return move, -1

        def mutate(self, rng):
            clock.now += mutating
            self.solution[rng.integers(300, size=5)] ^= 1

        def recombine(self, first, second, rng):
            clock.now += crossing
            self.solution[:] = np.where(rng.random(300) < 0.5, first, second)

    class Slow(Problem):
        name = "slow"

        def new_search(self, rng):
            return State()

        def assess(self, solution, rng, seconds):
            return Assessment(objective=float(solution.sum()), design={"x": solution.tolist()})

        def encode(self, design):
            return np.array(design["x"])

    return Slow()


@pytest.mark.parametrize(
    ("mutating", "crossing", "members"),
    [(0, 0, (16, 16)), (0.003, 0.003, (12, 16)), (0.02, 0.02, (2, 4)), (0, 0.02, (5, 10))],
)
def test_a_time_limit_holds_ten_generations_however_long_a_child_takes(
    clock, mutating, crossing, members
):
    result = solve(slow_children(clock, mutating=mutating, crossing=crossing), "ga", time_limit=2)
    assert result.details["generations"] >= 10 and result.details["crossovers"] > 0
    assert members[0] <= result.details["population"] <= members[1]


def test_the_time_of_a_child_changes_nothing_under_an_evaluation_budget(clock):
    quick, slow = (
        solve(slow_children(clock, mutating=seconds, crossing=seconds), "ga", evaluations=600)
        for seconds in (0, 5)
    )
    assert (quick.design, quick.details) == (slow.design, slow.details)


@pytest.mark.parametrize(("batch", "members"), [(False, (10, 14)), (True, (50, 50))])
def test_a_pure_ga_on_a_slow_function_keeps_its_members_only_if_it_scores_batches(
    clock, batch, members
):
    def slow(bits):
        clock.now += 0.01
        return bits.sum(axis=-1)

    ga = GA(local_search=0, population=50)
    details = solve(BitProblem(slow, 200, batch=batch), ga, time_limit=2).details
    assert details["generations"] >= 10
    assert members[0] <= details["population"] <= members[1]
