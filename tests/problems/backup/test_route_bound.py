"""What the relaxation of the routes proves. tests/hunt holds it to brute force."""

from itertools import product

import networkx as nx
import pytest

from metaheur import solve
from metaheur.run import Run
from problems import Backup
from problems.backup.bound import RouteBound


@pytest.mark.parametrize(("failure", "optimum"), [(0.05, 10), (0.1, 14), (0.25, 20)])
def test_auto_proves_the_optimum_of_the_complete_graph_on_five_nodes(failure, optimum):
    result = solve(Backup(nx.complete_graph(5), failure=failure, epsilon=0.01), time_limit=60)
    assert (result.status, result.objective, result.stopped) == ("optimal", optimum, "proof")


def test_the_bound_holds_under_the_series_approximation():
    graph = nx.cycle_graph(4)
    nx.set_edge_attributes(graph, {e: 0.04 + 0.02 * sum(e) for e in graph.edges}, "failure")
    problem = Backup(graph, epsilon=0.03, tail="series", series_failure=0.02)
    layout = problem.instance.layout
    ways = (
        nx.all_simple_paths(graph, *ends) for ends in zip(layout.source, layout.target, strict=True)
    )
    best = min(problem.instance.score(layout.table(paths, 3)) for paths in product(*ways))
    run = Run(problem, None, seconds=2)
    run.offer([0], 2 * best)
    RouteBound().search(run)
    assert problem.lower_bound() < run.bound <= best


def test_a_large_network_goes_without_the_relaxation():
    problem = Backup(nx.grid_2d_graph(20, 20), failure=0.1, epsilon=0.05)
    assert not any(isinstance(engine, RouteBound) for engine, _ in problem.plan())
