import itertools
import math

import numpy as np
import pytest
from connectivity_oracle import (
    MODELS,
    brute_force,
    links_down,
    random_failures,
    random_graph,
    works,
)

from evaluators.failures.scenarios import draw_scenarios
from metaheur import InputError, solve
from metaheur.errors import TooLargeError
from problems.diameter.problem import Diameter
from problems.network import Link, Network, Node
from problems.reliability.problem import Reliability
from problems.topology.exact.saa import SampleAverage
from problems.topology.exact.saa_replications import mean_lower_bound, ranked_lower_bound

LONG = 600


def small_problem(model, seed, *, links=9, terminals=None, scale=0.3, count=3, **keys):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 5, links, terminals=terminals)
    network = Network(
        nodes=tuple(Node(name=str(v)) for v in range(5)),
        links=tuple(
            Link(id=f"L{e}", source=str(a), target=str(b), cost=float(rng.integers(5, 20)))
            for e, (a, b) in enumerate(graph.ends)
        ),
    )
    kind = Diameter if "max_hops" in keys else Reliability
    names = [str(v) for v in np.flatnonzero(graph.terminal)]
    problem = kind(network, terminals=names, failure=0.1, **keys)
    return problem.with_failures(random_failures(rng, graph, model, scale=scale, count=count))


def designs(problem):
    for flags in itertools.product((0, 1), repeat=len(problem.costs)):
        built = np.array(flags, np.uint8)
        if (built >= problem.existing).all() and problem.costs @ built <= problem.budget:
            yield built


def average(problem, scenarios, built):
    ups, place = np.unique(~links_down(scenarios, built) & (built > 0), axis=0, return_inverse=True)
    fails = np.array([not works(problem.graph, np.flatnonzero(up)) for up in ups])
    return scenarios.weight[fails[place]].sum()


class Unaided(SampleAverage):
    """No heuristic finds the optimum first, so the integer program has to."""

    def warm_up(self, run):
        pass

    def formulate(self, run):
        formulation = super().formulate(run)
        formulation.improve = lambda solution: solution
        return formulation


def check_sample_optimum(problem, engine, seed):
    result = solve(problem, engine(samples=150), seed=seed, time_limit=LONG)
    scenarios = draw_scenarios(problem.failures, samples=150, seed=seed)
    best = min(average(problem, scenarios, built) for built in designs(problem))
    built = problem.encode(result.design)
    assert result.proved == "optimal over a sample of 150 scenarios"
    assert result.details["milp"]["value"] == pytest.approx(best)
    assert average(problem, scenarios, built) == pytest.approx(best)
    assert result.objective == pytest.approx(brute_force(problem.graph, problem.failures, built))
    assert result.cost <= problem.budget
    return result


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("seed", "terminals"), [(1, 5), (2, 2), (3, 3)])
def test_the_optimum_equals_brute_force_over_the_same_scenarios(model, seed, terminals):
    problem = small_problem(model, seed, terminals=terminals, budget="65%")
    result = check_sample_optimum(problem, Unaided, seed)
    assert result.status == "feasible" or terminals < 5  # with few, every useful link may fit


@pytest.mark.parametrize("model", ["independent", "everything"])
@pytest.mark.parametrize(("terminals", "max_hops"), [(2, 2), (2, 3), (3, 2), (5, 3)])
def test_so_it_does_under_a_hop_limit(model, terminals, max_hops):
    problem = small_problem(model, 4, terminals=terminals, max_hops=max_hops, budget="60%")
    assert problem.graph.max_hops == max_hops
    check_sample_optimum(problem, Unaided, 4)


@pytest.mark.parametrize("seed", range(3))
def test_so_it_does_after_a_warm_start_and_with_existing_links(seed):
    problem = small_problem("everything", seed, terminals=4, budget="50%", existing=["L0", "L5"])
    result = check_sample_optimum(problem, SampleAverage, seed)
    assert {"L0", "L5"} <= set(result.design["links"])


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("scale", [0.3, 1e-6])
def test_the_whole_truth_table_proves_the_true_optimum(model, scale):
    problem = small_problem(model, 5, links=8, terminals=4, scale=scale, count=1, budget="80%")
    best = min(brute_force(problem.graph, problem.failures, built) for built in designs(problem))
    result = solve(problem, Unaided(), time_limit=LONG)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best, rel=1e-8, abs=0)


def cheapest_problem(model):
    free = small_problem(model, 6, links=8, terminals=3, count=1)
    risks = [(built, brute_force(free.graph, free.failures, built)) for built in designs(free)]
    allowed = round(2 * min(risk for _, risk in risks), 4)
    problem = small_problem(model, 6, links=8, terminals=3, count=1, min_reliability=1 - allowed)
    return problem, [built for built, risk in risks if risk <= allowed]


@pytest.mark.parametrize("model", ["independent", "everything"])
def test_the_truth_table_proves_the_least_cost(model):
    problem, sound = cheapest_problem(model)
    result = solve(problem, Unaided(samples="all"), time_limit=LONG)
    assert (result.status, result.objective) == ("optimal", min(problem.costs @ b for b in sound))


@pytest.mark.parametrize("model", ["independent", "everything"])
def test_a_sample_that_flatters_does_not_break_min_reliability(model):
    problem, sound = cheapest_problem(model)
    result = solve(problem, SampleAverage(samples=2, warm_start=0), time_limit=LONG)
    assert any(np.array_equal(problem.encode(result.design), built) for built in sound)
    assert result.objective == min(problem.costs @ built for built in sound)


def test_replications_bound_the_gap():
    problem = small_problem("shocks", 1, terminals=5, budget="65%")
    best = min(brute_force(problem.graph, problem.failures, built) for built in designs(problem))
    engine = SampleAverage(samples=400, replications=6)
    result, again = (solve(problem, engine, evaluations=50_000) for _ in range(2))
    found = result.details["replications"]
    assert found == again.details["replications"]
    assert len({run["value"] for run in found["runs"]}) > 1
    assert result.objective <= min(run["objective"] for run in found["runs"])
    assert 0.7 * best < found["lower_bound"] <= best
    assert found["gap_bound"] == pytest.approx(result.objective - found["lower_bound"])
    assert (result.status, result.proved[:6]) == ("feasible", "within")


def test_replications_bound_the_least_cost():
    problem, sound = cheapest_problem("shocks")
    result = solve(problem, SampleAverage(samples=300, replications=6), time_limit=LONG)
    found = result.details["replications"]
    assert 0 < found["lower_bound"] <= min(problem.costs @ built for built in sound)
    assert found["confidence"] >= 0.95


def test_the_statistical_bounds_match_tables():
    assert mean_lower_bound([4, 5, 6], 0.95) == pytest.approx(5 - 2.920 / math.sqrt(3), abs=1e-3)
    assert ranked_lower_bound(range(10), 0.5) == (1, pytest.approx(1 - 11 / 1024))
    assert ranked_lower_bound([7, 3], 0.5) == (3, pytest.approx(0.75))


@pytest.mark.parametrize(("samples", "instead"), [(10**9, "auto"), ("all", "bnb")])
def test_too_many_scenarios_are_refused_with_an_engine_that_will_do(samples, instead):
    problem = small_problem("independent", 1, links=30, budget="50%")
    with pytest.raises(TooLargeError, match=f"use the engine {instead}"):
        solve(problem, SampleAverage(samples=samples))


@pytest.mark.parametrize(
    "bad",
    [
        {"samples": 0},
        {"samples": "many"},
        {"replications": 0},
        {"samples": "all", "replications": 2},
    ],
)
def test_parameters_are_checked(bad):
    with pytest.raises(InputError, match="milp"):
        SampleAverage(**bad)


@pytest.mark.parametrize("replications", [1, 2])
def test_alternatives_are_refused_with_the_engines_that_take_them(replications):
    links = tuple(Link(id=name, source="a", target="b", cost=1, one_of="duct") for name in "xy")
    network = Network(nodes=(Node(name="a"), Node(name="b")), links=links)
    with pytest.raises(InputError, match=r"'x' and 'y' are alternatives.*engine auto"):
        solve(Reliability(network, failure=0.1, budget=2), SampleAverage(replications=replications))
