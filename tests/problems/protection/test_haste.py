"""Listing backup routes when the time is short."""

import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evaluators.arrays import pack
from metaheur import solve
from problems.protection import problem as module
from problems.protection.model.routing import new_roads, shortest_detours, shortest_route
from problems.protection.problem import Protection


@given(st.integers(0, 10**6))
def test_guided_detours_are_shortest_and_break_ties_as_unguided_ones_do(seed):
    rng, graph = np.random.default_rng(seed), nx.gnm_random_graph(14, 26, seed=seed)
    links = list(graph.edges)
    roads = new_roads(np.array(links), 14)
    weight, tie = rng.integers(1, 4, (2, 26)) / 10
    ends = np.array([(source, target) for source in (0, 1) for target in range(2, 14)], np.int32)
    barred = [rng.choice(26, 4, replace=False).tolist() for _ in ends]
    routes = shortest_detours(roads, ends, pack(barred), weight, tie)
    for (source, target), bars, route in zip(ends.tolist(), barred, routes, strict=True):
        left = nx.empty_graph(14)
        left.add_weighted_edges_from((*links[k], weight[k]) for k in range(26) if k not in bars)
        shortest = nx.single_source_dijkstra_path_length(left, source).get(target, 0)
        assert weight[route].sum() == pytest.approx(shortest)
        open_links = np.where(np.isin(range(26), bars), math.inf, weight)
        assert route.tolist() == shortest_route(roads, source, target, open_links, tie).tolist()


def grid(**options):
    rng, graph = np.random.default_rng(5), nx.grid_2d_graph(3, 3)
    for link in graph.edges.values():
        link.update(length=float(rng.integers(50, 900)), failure=rng.uniform(1e-4, 5e-3))
    return Protection(nx.convert_node_labels_to_integers(graph), **options)


@pytest.fixture
def late(monkeypatch):
    monkeypatch.setattr(module, "_LISTING_SHARE", -1.0)
    monkeypatch.setattr(module, "_LEAST_LISTING_SECONDS", -1.0)


@pytest.mark.parametrize("scheme", ["link", "path"])
@pytest.mark.parametrize(
    "options",
    [{"budget": "40%"}, {"budget": "40%", "node_failure": 1e-4}, {"min_availability": 0.998}],
    ids=["budget", "shocks", "target"],
)
def test_a_hurried_design_is_feasible_and_true_and_spoils_no_later_run(scheme, options):
    whole = solve(grid(scheme=scheme, **options), "sa", evaluations=2000)
    problem = grid(scheme=scheme, **options)
    with pytest.MonkeyPatch.context() as patch, pytest.warns(RuntimeWarning, match="no time"):
        patch.setattr(module, "_LISTING_SHARE", -1.0)
        patch.setattr(module, "_LEAST_LISTING_SECONDS", -1.0)
        hurried = solve(problem, "sa", evaluations=2000, time_limit=600, jobs=2)
    assert hurried.details["listed_in_haste"] > 0
    assert (hurried.status, hurried.bound) == ("feasible", None)
    assert solve(problem, "sa", evaluations=2000).design == whole.design
    truth = problem.evaluate(hurried.design)
    assert hurried.objective == pytest.approx(truth.objective, rel=1e-12)
    assert 0 < truth.cost <= problem.budget * (1 + 1e-9)
    assert not truth.details.get("targets", {}).get("missed")


@pytest.mark.usefixtures("late")
@pytest.mark.filterwarnings("ignore:There was no time")
@pytest.mark.parametrize("shocks", [{}, {"node_failure": 1e-4}])
def test_haste_never_shuts_out_the_start(shocks):
    start = solve(grid(budget="40%", **shocks), "sa", evaluations=2000)
    result = solve(grid(budget="40%", **shocks), "sa", evaluations=5, time_limit=600, start=start)
    assert result.objective <= start.objective * (1 + 1e-12)
