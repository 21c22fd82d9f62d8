"""With NUMBA_DISABLE_JIT=1, the evaluators give what they give when compiled."""

import json
import os
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from connectivity_oracle import random_failures, random_graph

from evaluators import Graph, hop_limited_unreliability, independent, monte_carlo, truth_table
from evaluators.uncompiled import uncompiled


def values():
    rng = np.random.default_rng(3)
    for hops, model in [(0, "everything"), (3, "shocks")]:
        graph = random_graph(rng, 6, 10, max_hops=hops)
        design = graph, random_failures(rng, graph, model), np.ones(10)
        yield hop_limited_unreliability(*design)
        yield truth_table(*design).value
        yield monte_carlo(*design, samples=2000).value
    # More links than a byte can count.
    ladder = Graph(list(nx.ladder_graph(100).edges), np.ones(200))
    design = ladder, independent(np.full(298, 0.03)), np.ones(298)
    yield hop_limited_unreliability(*design)
    yield monte_carlo(*design, samples=2000).value


def test_the_values_are_those_of_compiled_code():
    env = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-P", "-W", "error::RuntimeWarning", __file__]
    done = subprocess.run(command, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == pytest.approx(list(values()), rel=1e-12)


def test_arithmetic_is_numbas():
    @uncompiled
    def kernel(flags, minus_one, zero):
        flags[0] = 257
        return sum(flags), flags[1] << 40, np.uint64(minus_one), 1 / zero

    assert kernel(np.ones(300, np.uint8), -1, 0.0) == (300, 2**40, 2**64 - 1, np.inf)


if __name__ == "__main__":
    print(json.dumps(list(values())))
