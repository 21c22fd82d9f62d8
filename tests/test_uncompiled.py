"""With NUMBA_DISABLE_JIT=1, as under a debugger, everything runs and gives the true values."""

import json
import os
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

from metaheur import solve
from problems import Backup, Diameter, Protection, Reliability

PROBLEMS = {
    "reliability": lambda network: Reliability(network, budget="80%", node_failure=0.001),
    "diameter": lambda network: Diameter(network, budget="80%", max_hops=2, terminals=["0", "1"]),
    "link": lambda network: Protection(network, budget="30%", scheme="link"),
    "path": lambda network: Protection(network, budget="30%", scheme="path"),
    "backup": lambda network: Backup(network, epsilon=0.001),
}


def make(name):
    graph = nx.wheel_graph(5)
    for number, link in enumerate(graph.edges.values()):
        link.update(length=100.0 + 10 * number, failure=0.01)
    return PROBLEMS[name](graph)


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_problem_is_solved_uncompiled_and_scores_the_same_compiled(name):
    env = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": str(Path(__file__).parents[1])}
    command = [sys.executable, "-P", "-W", "error::RuntimeWarning", __file__, name, "sa", "ga"]
    done = subprocess.run(command, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for objective, design in map(json.loads, done.stdout.splitlines()):
        assert make(name).evaluate(design).objective == pytest.approx(objective, rel=1e-9)
    assert len(done.stdout.splitlines()) == 2


if __name__ == "__main__":
    for engine in sys.argv[2:]:
        result = solve(make(sys.argv[1]), engine, evaluations=40, seed=1)
        print(json.dumps([result.objective, result.to_dict()["design"]]))
