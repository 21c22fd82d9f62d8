import math

import networkx as nx
import numpy as np
import pytest
from connectivity_oracle import brute_force, random_design, random_graph, works
from hypothesis import assume, given
from hypothesis import strategies as st

from evaluators.arrays import pack
from evaluators.failures.model import Shocks, independent
from metaheur import check_problem, solve
from problems import Reliability
from problems.topology.estimators.function_pointer import new_function_pointer, read_once
from problems.topology.estimators.many_shocks import new_many_shocks_estimator


@given(seed=st.integers(0, 10**6), widest=st.integers(2, 6))
def test_it_is_right_but_for_outages_that_take_three_events(seed, widest):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 5, 9)
    hits = [rng.choice(9, rng.integers(1, widest + 1), replace=False).tolist() for _ in range(6)]
    shocks = Shocks(rng.uniform(1e-6, 1e-5, 6), pack(hits), pack([[]] * 6))
    failures = independent(rng.uniform(1e-4, 1e-3, 9))._replace(shocks=shocks)
    estimator = new_function_pointer(new_many_shocks_estimator(graph, failures))
    for built in (random_design(rng, graph), np.ones(9, np.uint8)):
        assume(works(graph, np.flatnonzero(built)))
        exact = brute_force(graph, failures, built)
        assert read_once(estimator, built, built, math.inf) == pytest.approx(exact, 0.03, 1e-10)


def test_a_shock_on_more_links_than_its_span_is_worth_listing():
    graph = Reliability(nx.complete_graph(7), failure=0.1).graph
    spared = [e for e, (a, b) in enumerate(graph.ends.tolist()) if b == a + 1]
    hits = [sorted(set(range(21)) - set(spared))]
    failures = independent(np.full(21, 1e-6))._replace(
        shocks=Shocks(np.r_[0.01], pack(hits), pack([[]]))
    )
    estimator, built = new_many_shocks_estimator(graph, failures), np.ones(21, np.uint8)
    value = read_once(new_function_pointer(estimator), built, built, math.inf)
    assert value == pytest.approx(0.01 * 6e-6, rel=0.01)  # a path of six bridges is left


def test_a_search_that_knows_the_hazards_beats_one_that_does_not():
    rng = np.random.default_rng(3)
    discs = zip(rng.uniform(6, 15, 1500), rng.uniform(47.5, 54.5, 1500), strict=True)
    hazards = [
        {"longitude": x, "latitude": y, "radius_km": 25, "probability": 1e-6} for x, y in discs
    ]
    keys = {"budget": "70%", "candidates": "auto"}
    with pytest.warns(match="touch no link"):
        aware = Reliability("topohub:sndlib/germany50", hazards=hazards, **keys)
    aware = aware.with_budget("25%")
    blind = Reliability("topohub:sndlib/germany50", **keys).with_budget("25%")
    assert aware._setup.listing is new_many_shocks_estimator
    assert check_problem(aware) is None
    result = solve(aware, "sa", evaluations=5000)
    assert result.trace[-1][2] == pytest.approx(result.objective, rel=0.01)
    assert result.objective < aware.evaluate(solve(blind, "sa", evaluations=5000).design).objective
