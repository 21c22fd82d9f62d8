import math

import networkx as nx
import numpy as np
import pytest
from backup_oracle import NETWORKS, network
from scipy.stats import binom

from metaheur import InfeasibleError, solve
from problems import Backup
from problems.backup.search.schemes import TwoHop, hamiltonian_cycle

K5 = NETWORKS / "complete5.csv"
TABLE_II = {
    "cycle": (10, 15, 15, 20, 30),
    "two-hop": (8, 16, 16, 16, 24),
    "one-hop": (20, 20, 20, 20, 20),
}


@pytest.mark.parametrize("scheme", TABLE_II)
def test_table_ii(scheme):
    problems = [Backup(K5, failure=p, epsilon=0.01) for p in (0.025, 0.05, 0.075, 0.1, 0.25)]
    assert tuple(solve(problem, scheme).objective for problem in problems) == TABLE_II[scheme]


def totals_on_fifty_nodes(failure, epsilon):
    """The three schemes, checked against the formulas of section III-A."""
    problem = Backup(nx.complete_graph(50), failure=failure, epsilon=epsilon)
    totals = {scheme: solve(problem, scheme, evaluations=1).objective for scheme in TABLE_II}
    for scheme, links, users in (("cycle", 50, 1225), ("two-hop", 98, 49), ("one-hop", 2450, 1)):
        covered = (binom.sf(np.arange(users), users, failure) > epsilon).sum()
        assert totals[scheme] == links * covered
    return totals


@pytest.mark.parametrize(
    ("failure", "winner", "loser"),
    [
        # The paper ends the cycle's range at 0.0004. Its formulas do so near 1.2e-5, and its
        # Proposition 1 gives 4e-6.
        (4e-6, "cycle", "two-hop"),
        (1.1e-5, "cycle", "two-hop"),
        (1.2e-5, "two-hop", "cycle"),
        (4e-4, "two-hop", "cycle"),
        (0.24, "two-hop", "one-hop"),
        (0.28, "one-hop", "two-hop"),
    ],
)
def test_crossovers_of_figure_3(failure, winner, loser):
    totals = totals_on_fifty_nodes(failure, 1e-4)
    assert totals[winner] < totals[loser]


def test_each_scheme_has_a_range_in_which_it_is_best():
    totals = [totals_on_fifty_nodes(failure, 1e-7) for failure in (1.2e-7, 0.01, 0.3)]
    assert [min(each, key=each.get) for each in totals] == ["cycle", "two-hop", "one-hop"]


def test_proposition_1():
    limit = math.sqrt(1e-4) / 19
    rare = Backup(K5, failure=limit, epsilon=1e-4)
    assert rare.single_failure_suffices
    assert not Backup(K5, failure=1.01 * limit, epsilon=1e-4).single_failure_suffices
    result = solve(rare, "cycle")
    assert (result.objective, result.status) == (5, "optimal")
    assert "Proposition 1" in rare.summarise(result).notes[0]


@pytest.mark.parametrize(
    ("graph", "engine", "words"),
    [
        (nx.petersen_graph(), "cycle", "this network has none"),
        (nx.path_graph(4), "cycle", "0 has only one neighbour"),
        (nx.grid_2d_graph(9, 9), "cycle", "limited search found none"),
        (nx.petersen_graph(), "two-hop", "reaches 3 of 9"),
        (nx.wheel_graph(6), TwoHop(hub="2"), "2 reaches 3 of 5"),
    ],
)
def test_a_graph_that_forbids_a_scheme_is_explained(graph, engine, words):
    with pytest.raises(InfeasibleError, match=words):
        solve(Backup(graph, failure=0.1, epsilon=0.01), engine)


def test_a_scheme_keeps_to_max_hops():
    with pytest.raises(InfeasibleError, match="route of 4 links, and max_hops is 2"):
        solve(Backup(K5, failure=0.1, epsilon=0.01, max_hops=2), "cycle")


@pytest.mark.parametrize(
    "graph",
    [nx.dodecahedral_graph(), nx.random_regular_graph(4, 200, seed=1), nx.path_graph(2)],
)
def test_hamiltonian_cycles_are_found(graph):
    layout = Backup(graph, failure=0.1, epsilon=0.01).instance.layout
    cycle = [int(layout.names[v]) for v in hamiltonian_cycle(layout)]
    assert sorted(cycle) == sorted(graph)
    assert all(graph.has_edge(a, b) for a, b in zip(cycle, np.roll(cycle, 1), strict=True))


def test_two_hop_chooses_the_cheapest_hub():
    net = network("ab ac ad bc bd cd", length=[9, 1, 9, 1, 9, 1])
    result = solve(Backup(net, failure=0.02, epsilon=0.01, unit_cost="length"), "two-hop")
    assert result.objective == 6
    assert all("c" in route["path"] for route in result.design["routes"])
