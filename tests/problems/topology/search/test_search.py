import itertools
import math

import networkx as nx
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
from hypothesis import given, settings
from hypothesis import strategies as st

from evaluators.failures.scenarios import draw_scenarios
from metaheur import BranchAndBound, check_problem, solve
from problems import Reliability

ENGINES = ["auto", "ga", "grasp", "tabu", "sa"]


def random_problem(seed, model="independent", *, links=8, by_cost=False):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 5, links)
    network = nx.MultiGraph()
    network.add_nodes_from(range(5))
    for i, (a, b) in enumerate(graph.ends.tolist()):
        network.add_edge(a, b, id=f"L{i}", cost=int(rng.integers(1, 20)), failure=0.1)
    options = {"terminals": np.flatnonzero(graph.terminal).tolist(), "existing": ["L0"][: seed % 2]}
    problem = Reliability(network, budget="75%", **options)
    failures = random_failures(rng, problem.graph, model, count=2)
    if by_cost:
        best = brute_force(problem.graph, failures, np.ones(links))
        problem = Reliability(network, min_reliability=0.9 * (1 - best), **options)
    return problem.with_failures(failures)


def designs(problem):
    for flags in itertools.product((0, 1), repeat=len(problem.costs)):
        built = np.array(flags, np.uint8)
        if (built >= problem.existing).all() and works(problem.graph, np.flatnonzero(built)):
            yield built, problem.costs @ built


def optimum(problem):
    values = []
    for built, cost in designs(problem):
        if cost <= problem.budget:
            lost = brute_force(problem.graph, problem.failures, built)
            if problem.max_unreliability is None:
                values.append(lost)
            elif lost <= problem.max_unreliability:
                values.append(cost)
    return min(values)


@pytest.mark.parametrize("by_cost", [False, True])
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", [1, 2])
def test_every_engine_finds_the_enumerated_optimum_and_bnb_proves_it(seed, model, by_cost):
    problem = random_problem(seed, model, by_cost=by_cost)
    best = optimum(problem)
    for engine in ENGINES:
        result = solve(problem, engine, evaluations=4000)
        assert result.objective == pytest.approx(best, rel=1e-9), engine
    proof = solve(problem, "bnb", evaluations=100_000)
    assert (proof.status, proof.objective) == ("optimal", pytest.approx(best, rel=1e-9))


@settings(max_examples=25)
@given(seed=st.integers(0, 10_000), model=st.sampled_from(MODELS[:4]), by_cost=st.booleans())
def test_bnb_needs_no_good_start_and_its_bound_is_valid_when_cut_short(seed, model, by_cost):
    problem = random_problem(seed, model, by_cost=by_cost)
    if not any(cost <= problem.budget for _, cost in designs(problem)):
        return
    best = optimum(problem)
    for evaluations in (5, 20, 60, 200):
        result = solve(problem, "bnb", evaluations=evaluations)
        assert (result.bound or 0) <= best * (1 + 1e-9)
        assert result.status == "feasible" or result.objective == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize("seed", range(1, 30))
def test_bnb_is_never_beaten_where_kept_links_turn_out_useless(seed):
    problem = random_problem(seed, links=14)
    proof = solve(problem, "bnb", evaluations=1_000_000)
    assert proof.status == "optimal"
    assert proof.objective <= solve(problem, "ga", evaluations=2000).objective * (1 + 1e-9)


@pytest.mark.parametrize("model", MODELS)
def test_bnb_proves_the_optimum_of_a_sample_and_claims_no_more(model):
    problem = random_problem(2, model)
    sample = draw_scenarios(problem.failures, samples=200, seed=7)

    def on_sample(built):
        up = built.astype(bool) & ~links_down(sample, built)
        return sample.weight @ [not works(problem.graph, np.flatnonzero(row)) for row in up]

    best = min(on_sample(built) for built, cost in designs(problem) if cost <= problem.budget)
    result = solve(problem, BranchAndBound(samples=200), seed=7, evaluations=100_000)
    built = problem.encode(result.design)
    assert result.details["bnb"]["value"] == pytest.approx(best) == on_sample(built)
    assert (result.status, result.proved) == ("feasible", "optimal over a sample of 200 scenarios")
    assert result.objective == pytest.approx(brute_force(problem.graph, problem.failures, built))


@pytest.mark.parametrize("by_cost", [False, True])
@pytest.mark.parametrize("seed", range(1, 5))
def test_a_moves_price_is_the_change_that_it_makes(seed, by_cost):
    problem = random_problem(seed, "shocks", links=12, by_cost=by_cost)
    assert check_problem(problem, seed=seed) is None


@pytest.mark.parametrize("engine", ENGINES)
def test_finds_the_petersen_graph(engine):
    problem = Reliability(nx.complete_graph(10), budget=15, failure=0.1)
    best = Reliability(nx.petersen_graph(), failure=0.1).evaluate().objective
    result = solve(problem, engine, evaluations=50_000, target=best * (1 + 1e-9))
    chosen = nx.Graph((s.source, s.target) for s in problem.strokes(result.design))
    assert nx.is_isomorphic(chosen, nx.petersen_graph())


@pytest.mark.parametrize("engine", [*ENGINES, "bnb"])
def test_a_seed_and_a_budget_fix_the_design(engine):
    problem = Reliability("topohub:sndlib/germany50", budget="65%")
    first, second = (solve(problem, engine, seed=3, evaluations=3000) for _ in range(2))
    assert (first.design, first.objective) == (second.design, second.objective)
    assert first.cost <= problem.budget


def test_a_dense_design_is_scored_by_sampling_and_says_so():
    problem = Reliability(nx.complete_graph(60), budget=180, failure=0.05)
    result = solve(problem, "sa", evaluations=300)
    low, high = result.interval
    # Nearly every outage cuts one node off.
    degrees = np.bincount(problem.graph.ends[problem.encode(result.design) > 0].ravel())
    assert low <= result.objective <= high
    assert result.objective == pytest.approx((0.05**degrees).sum(), rel=0.1)
    assert "sampled" in result.details["method_note"]
    assert result.status == "feasible"


@pytest.mark.parametrize(("failure", "is_sampled"), [(None, False), (0.11, True)])
def test_many_wide_shocks_steer_by_small_cuts_or_by_a_sample(failure, is_sampled):
    rng = np.random.default_rng(1)
    shocks = [
        {"links": [f"L{i + 1}" for i in rng.choice(88, 4, replace=False)], "probability": 1e-4}
        for _ in range(200)
    ]
    problem = Reliability("topohub:sndlib/germany50", budget="70%", shocks=shocks, failure=failure)
    assert problem._setup.is_sampled == is_sampled
    start = solve(problem, "sa", evaluations=1)
    result = solve(problem, "sa", evaluations=2000)
    assert result.interval[1] < start.interval[0]


def test_a_budget_for_everything_is_proved_at_once():
    result = solve(Reliability(nx.cycle_graph(6), budget="100%", failure=0.1), "sa")
    assert (result.status, len(result.design["links"])) == ("optimal", 6)
    assert math.isclose(result.objective, 1 - 0.9**6 - 6 * 0.1 * 0.9**5)
