import itertools
import json
import math
from dataclasses import dataclass

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from protection_oracles import CASES, network1

from metaheur import BitProblem, InputError, Result
from metaheur.engines.sa import SA
from metaheur.protocol import Engine
from problems import Backup, Curve, Diameter, Link, Network, Node, Reliability, solve_curve
from problems.analysis.curve import Point
from problems.analysis.limits import default_limits, with_limit

PAIRS = ["AB", "BC", "CD", "DA", "AC", "BD"]
COSTS, FAILURES = [2, 3, 2, 4, 3, 5], [0.1, 0.2, 0.05, 0.1, 0.3, 0.02]
NETWORK = Network(
    nodes=tuple(Node(name=name) for name in "ABCD"),
    links=tuple(
        Link(id=pair, source=pair[0], target=pair[1], cost=cost, failure=failure)
        for pair, cost, failure in zip(PAIRS, COSTS, FAILURES, strict=True)
    ),
)


def subsets(items):
    return [c for size in range(len(items) + 1) for c in itertools.combinations(items, size)]


def best_within(budget, hops=3):
    def works(up):
        graph = nx.Graph([tuple(PAIRS[e]) for e in up])
        return len(graph) == 4 and nx.is_connected(graph) and nx.diameter(graph) <= hops

    def unreliability(built):
        return sum(
            math.prod(1 - FAILURES[e] if e in up else FAILURES[e] for e in built)
            for up in subsets(built)
            if not works(up)
        )

    fitting = [b for b in subsets(range(6)) if sum(COSTS[e] for e in b) <= budget and works(b)]
    return min(map(unreliability, fitting), default=None)


def objectives(curve):
    return [point.result and point.result.objective for point in curve.points]


def curve_of(problem, values):
    run = {"problem": problem.name, "engine": "sa", "seed": 1, "seconds": 0, "evaluations": 0}
    points = [
        Point(limit=limit, result=Result(objective=value, design={}, status="feasible", **run))
        for limit, value in values.items()
    ]
    return Curve(problem=problem, points=points)


@dataclass(frozen=True, kw_only=True)
class OnlyAt(Engine):
    """An engine that searches at one budget, and elsewhere gives up."""

    name = "only-at"
    budget: float

    def search(self, run):
        if run.problem.budget == self.budget:
            SA().search(run)


@pytest.mark.parametrize("hops", [3, 2])
def test_each_point_is_the_optimum_in_the_order_given(hops):
    problem = Reliability(NETWORK, min_reliability=0.9)
    problem = problem if hops == 3 else Diameter(NETWORK, max_hops=2)
    curve = solve_curve(problem, [14, 5, "100%", 9, 11, 14], evaluations=2000)
    budgets = [point.limit for point in curve.points]
    assert budgets == [14, 5, 19, 9, 11, 14]
    assert objectives(curve) == pytest.approx([best_within(b, hops) for b in budgets])
    assert "too small" in curve.points[1].error
    points = json.loads(json.dumps(curve.to_dict(), allow_nan=False))["points"]
    assert (points[1]["budget"], points[1]["status"], points[1]["design"]) == (
        5,
        "infeasible",
        None,
    )
    assert Result.from_dict(points[0]).design == curve.points[0].result.design
    assert [row[-2] for row in curve.table().rows].count("infeasible") == 1


def test_a_default_range_runs_from_the_cheapest_design_to_everything_through_its_own_budget():
    limits = default_limits(Reliability(NETWORK, budget=12.345))
    assert (limits[0], limits[-1]) == (7, 19)
    assert 12.345 in limits
    assert 8 <= len(limits) <= 12
    limits = default_limits(network1())
    assert (limits[0], limits[-1]) == (0, network1().full_cost)


def test_a_design_found_at_one_budget_serves_its_neighbours():
    problem = network1()
    curve = solve_curve(problem, [2.9, 3, 3.1], engine=OnlyAt(budget=3), evaluations=2000)
    assert objectives(curve) == pytest.approx([19_717_544.55] * 3)
    for point in curve.points:
        assert point.result.cost <= point.limit == point.result.details["budget"]
    assert curve.points[0].result.details["from_budget"] == 3


@settings(max_examples=8)
@given(st.lists(st.integers(0, 30), min_size=2, max_size=5), st.integers(0, 99))
def test_a_starved_search_still_gives_a_true_curve_that_never_rises(budgets, seed):
    problem = network1(scheme="path")
    curve = solve_curve(problem, budgets, engine="sa", evaluations=3, seed=seed)
    values = [value for _, value in curve.solved()]
    assert values == sorted(values, reverse=True)
    for point in curve.points:
        true = problem.evaluate(point.result.design)
        assert point.result.objective == pytest.approx(true.objective)
        assert true.cost <= point.limit * (1 + 1e-9)
        assert (point.result.bound or 0) <= true.objective * (1 + 1e-9)


def test_each_epsilon_is_scored_as_a_problem_stated_with_it():
    options = {"failure": 0.05, "guarantee": "primary-link"}
    problem = Backup(CASES / "networks" / "complete5.csv", epsilon=0.5, **options)
    curve = solve_curve(problem, engine="sa", evaluations=1500)
    values = objectives(curve)
    assert values == sorted(values, reverse=True)
    assert values[0] > values[-1] == 0
    for point in curve.points:
        stated = Backup(problem.network, epsilon=point.limit, **options)
        assert stated.evaluate(point.result.design).objective == point.result.objective
    assert problem.epsilon == 0.5
    assert with_limit(problem, 0.01).epsilon == 0.01


def test_an_epsilon_that_no_capacity_meets_is_marked():
    problem = Backup(NETWORK, epsilon=0.1, backup_failure=0.1)
    tight, loose = solve_curve(problem, epsilons=[1e-6, 0.1], engine="sa", evaluations=500).points
    assert (tight.result, loose.error) == (None, None)
    assert "No capacity" in tight.error


def test_the_knee_is_the_corner_and_a_straight_line_has_none():
    problem = network1()
    assert curve_of(problem, {0: 100, 1: 60, 2: 20, 5: 15, 10: 12}).knee.limit == 2
    assert curve_of(problem, {0: 100, 5: 55, 10: 10}).knee is None
    assert curve_of(problem, {0: 7, 5: 7, 10: 7}).knee is None
    levelling = {1e-5: 42, 1e-4: 42, 1e-3: 41, 1e-2: 22, 1e-1: 0}
    assert curve_of(Backup(NETWORK, epsilon=0.1), levelling).knee.limit == 1e-3


def test_a_callback_ends_the_curve_at_the_point_in_hand():
    curve = solve_curve(network1(), [12, 3], engine="sa", time_limit=60, callback=lambda _: True)
    assert curve.interrupted
    assert [point.limit for point in curve.points] == [3]


@pytest.mark.parametrize(
    ("problem", "limits", "message"),
    [
        (Reliability(NETWORK), {"epsilons": [0.1]}, "give budgets"),
        (Reliability(NETWORK), {"budgets": []}, "one or more"),
        (Reliability(NETWORK), {"budgets": 12}, "one or more"),
        (Reliability(NETWORK), {"budgets": [-1]}, "0 or more"),
        (Backup(NETWORK, epsilon=0.1), {"budgets": [5]}, "give epsilons"),
        (Backup(NETWORK, epsilon=0.1), {"epsilons": [0.1, 1]}, "below 1"),
        (BitProblem(sum, 3), {}, "network problem"),
    ],
)
def test_bad_limits_are_refused(problem, limits, message):
    with pytest.raises(InputError, match=message):
        solve_curve(problem, **limits)
