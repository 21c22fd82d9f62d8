import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from problems import Reliability


def random_network(seed, nodes):
    rng = np.random.default_rng(seed)
    network = nx.connected_watts_strogatz_graph(nodes, 6, 0.3, seed=seed)
    for _, _, link in network.edges(data=True):
        link.update(cost=int(rng.integers(0, 30)), failure=0.01)
    return network


def drawn(problem, built):
    network = nx.empty_graph(len(problem.graph.terminal))
    network.add_edges_from(problem.graph.ends[built > 0].tolist())
    return network


@settings(max_examples=25)
@given(seed=st.integers(0, 10_000), nodes=st.integers(8, 60))
def test_the_cheapest_design_is_a_minimum_spanning_tree_or_a_shortest_path(seed, nodes):
    network = random_network(seed, nodes)
    for terminals, least in (
        (None, nx.minimum_spanning_tree(network, "cost").size("cost")),
        ([0, nodes // 2], nx.shortest_path_length(network, 0, nodes // 2, "cost")),
    ):
        setup = Reliability(network, budget="100%", terminals=terminals)._setup
        assert setup.cost(setup.cheapest) == least


@pytest.mark.parametrize("noise", [0.0, 0.3, 1.0])
@pytest.mark.parametrize("start", ["cheapest", "everything"])
def test_a_fitted_design_is_joined_and_leaves_no_link_affordable(start, noise):
    problem = Reliability(random_network(1, 300), budget="35%")
    setup = problem._setup
    built = setup.fitted(getattr(setup, start), problem.budget, noise)
    assert nx.is_connected(drawn(problem, built))
    assert 0 <= problem.budget - setup.cost(built) < problem.costs[built == 0].min()
