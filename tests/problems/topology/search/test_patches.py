import networkx as nx
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from evaluators.connectivity.graph import Graph
from metaheur import GA, Run, Walker
from metaheur.engines.genetic.evolution import Evolution
from metaheur.engines.genetic.rationing import Rations
from problems import Reliability
from problems.topology.search.patches import patches


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 10**6))
def test_patches_are_the_components_and_then_trails_that_keep_degrees(seed):
    rng = np.random.default_rng(seed)
    ends = np.array([rng.choice(12, 2, replace=False) for _ in range(24)], np.int32)
    terminal = (rng.random(12) < 0.7).astype(np.uint8)
    first, second = rng.integers(2, size=(2, 24), dtype=np.uint8)
    difference = nx.MultiGraph([(*ends[e], e) for e in np.flatnonzero(first != second).tolist()])
    components = {
        frozenset(e for *_, e in difference.edges(nodes, keys=True))
        for nodes in nx.connected_components(difference)
    }
    found = list(patches(Graph(ends, terminal), first, second, rng))
    assert set(map(frozenset, found[: len(components)])) == components
    trails = found[len(components) :]
    assert len({e for trail in trails for e in trail}) == sum(map(len, trails))
    for trail in trails:
        gained = np.where(second[trail], 1, -1).repeat(2)
        change = np.bincount(ends[trail].ravel(), gained, 12)
        assert np.abs(change).sum() <= 2 and terminal[change != 0].all()


def test_a_child_takes_the_better_half_of_each_parent():
    graph = nx.MultiGraph()
    for a, b, failure in [(0, 1, 0.1), (0, 1, 0.3), (1, 2, 0.2), (2, 3, 0.3), (2, 3, 0.1)]:
        graph.add_edge(a, b, failure=failure, cost=1)
    run = Run(Reliability(graph, budget=3), np.random.default_rng(0), evaluations=100)
    evolution = Evolution(GA(), run)
    evolution.rations = Rations(Walker.of(run), 2, None)
    evolution.rations.effort = 10
    mother, father = np.array([[1, 0, 1, 1, 0], [0, 1, 1, 0, 1]], np.uint8)
    Walker.of(run).load(mother)
    assert evolution._cross(mother, father).solution.tolist() == [1, 0, 1, 0, 1]
    assert run.evaluations == 4  # the load above, the mother, the good patch and the repair
