"""What steers a search when the exact value is too dear."""

import math

import networkx as nx
import numpy as np
import pytest
from diameter_networks import network_of

from metaheur import solve
from problems import Diameter
from problems.diameter.cut_gauge import new_cut_gauge
from problems.topology.handle import new_handle, read_once


def grid(side, **keys):
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
    return Diameter(network_of(graph.edges), **keys)


@pytest.mark.parametrize(("terminals", "max_hops"), [([6, 18], 4), ([6, 18], 6), ([6, 8, 17], 5)])
def test_the_cuts_found_are_real_and_make_up_most_of_a_rare_outage(terminals, max_hops):
    problem = grid(5, terminals=terminals, max_hops=max_hops, failure=1e-4)
    rng = np.random.default_rng(0)
    gauge = new_handle(new_cut_gauge(problem.graph, problem.failures.link, problem.useful, rng))
    for _ in range(8):
        built = problem.useful & (rng.random(40) < 0.85)
        exact = problem.unreliability(built).value
        if exact < 1:
            assert 0.5 < read_once(gauge, built, built, math.inf) / exact < 1.01
            assert read_once(gauge, built, built, exact / 2) > exact / 2


def test_a_limit_is_ignored_in_steering_only_where_it_hardly_matters():
    built = np.ones(60, np.uint8)
    generous = grid(6, terminals=[0, 35], max_hops=14)
    assert generous.estimate(built) == pytest.approx(generous.unreliability(built).value, 1e-3)
    assert grid(6, terminals=[0, 35], max_hops=10).estimate(built) is None


def test_a_network_too_wide_for_the_exact_method_gets_a_design_with_no_weak_link():
    problem = grid(12, terminals=[26, 33, 110, 117], max_hops=18, budget="60%", failure=1e-3)
    result = solve(problem, "sa", evaluations=100)
    assert result.cost <= problem.budget
    assert (result.interval or [result.objective])[-1] < 1e-4
