"""Counting short cycles, and the cages that it leads to."""

import math

import networkx as nx
import numpy as np
import pytest

from metaheur import Run, solve
from metaheur.loops import Record
from metaheur.walker import Walker
from problems import Reliability
from problems.topology.girth import Girth, has_like_links, new_cycle_search


@pytest.mark.parametrize("longest", [3, 4, 6])
def test_the_running_weight_is_that_of_the_cycles_that_networkx_lists(longest):
    rng, ends = np.random.default_rng(longest), np.array(nx.gnm_random_graph(12, 55, 1).edges)
    built = (rng.random(len(ends)) < 0.45).astype(np.uint8)
    state = new_cycle_search(ends, 12, built, longest)
    assert state.solution.sum() == built.sum() and np.ptp(state.degree) <= 1
    built = state.solution.copy()
    run = Run(Reliability(nx.path_graph(2), failure=0.1, budget=1), rng, evaluations=300)
    record = Record(built.copy(), np.full(1, math.inf), np.zeros(1, np.int64), -math.inf)
    Walker(run, state).walk(record, 300, 50.0)
    before, after = (nx.Graph(ends[flags > 0].tolist()) for flags in (built, state.solution))
    weights = [
        sum(state.weight[len(cycle)] for cycle in nx.simple_cycles(graph, longest))
        for graph in (before, after)
    ]
    assert dict(after.degree) == dict(before.degree)
    assert not nx.utils.edges_equal(before.edges, after.edges)
    assert state.total[0] == weights[1] - weights[0]


def test_the_mcgee_graph_is_reached_from_a_prism():
    problem = Reliability(nx.complete_graph(24), failure=0.1, budget=36)
    prism, links = nx.circular_ladder_graph(12), problem.network.links
    start = {"links": [k.id for k in links if prism.has_edge(int(k.source), int(k.target))]}
    assert Girth() in dict(problem.plan())
    chosen = solve(problem, Girth(), start=start, evaluations=120_000).design["links"]
    design = nx.Graph((k.source, k.target) for k in links if k.id in chosen)
    assert nx.is_isomorphic(design, nx.LCF_graph(24, [12, 7, -7], 8))


def test_links_that_differ_and_budgets_that_leave_chains_are_left_to_the_other_moves():
    graph = nx.complete_graph(12)
    assert has_like_links(Reliability(graph, failure=0.1, budget=18))
    assert not has_like_links(Reliability(graph, failure=0.1, budget=17))
    nx.set_edge_attributes(graph, {e: 1 + (0 in e) for e in graph.edges}, "cost")
    assert not has_like_links(Reliability(graph, failure=0.1, budget=30))
