"""The summary's word on how far a result may be from the optimum."""

from dataclasses import replace

import networkx as nx
import pytest

from metaheur import solve
from problems import Backup, Reliability


@pytest.fixture(scope="module", params=["reliability", "backup"])
def solved(request):
    graph = nx.complete_graph(4)
    problem = Reliability(graph, budget=5, failure=0.1)
    if request.param == "backup":
        problem = Backup(graph, failure=0.1, epsilon=0.05)
    return problem, solve(problem, "sa", evaluations=100)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"bound": 0.97}, "within 3.1% of the optimum"),
        ({"bound": 0.66}, "within 52% of the optimum"),
        ({"bound": 0.5, "interval": (0.9, 1.25)}, "within 150% of the optimum"),
        ({"bound": 1.0, "status": "optimal"}, None),
        ({"bound": 0.01}, None),
        ({"bound": 0.0}, None),
        ({"bound": None}, None),
    ],
)
def test_the_gap_is_a_share_of_the_bound_rounded_up(solved, changes, words):
    problem, result = solved
    result = replace(result, **{"objective": 1.0, "status": "feasible"} | changes)
    assert dict(problem.summarise(result).facts).get("Gap") == words
