import pickle

import networkx as nx
import pytest
from backup_oracle import (
    EXTENSIONS,
    NETWORKS,
    SLACK,
    capacity_for,
    mesh,
    network,
    overflow,
    price_of,
    users,
)

from metaheur import InfeasibleError, solve
from metaheur.checking import check_problem
from problems import Backup


@pytest.mark.parametrize("name", [name for name in EXTENSIONS if "exact" not in name])
def test_moves_keep_the_protocol(name):
    check_problem(Backup(mesh(), epsilon=0.05, **EXTENSIONS[name]))


def test_moves_keep_the_protocol_on_unit_loads():
    check_problem(Backup(NETWORKS / "att.csv", failure=0.1, epsilon=0.05))


@pytest.mark.parametrize("name", EXTENSIONS)
def test_returned_designs_keep_the_guarantee(name):
    net, options = mesh(), EXTENSIONS[name]
    problem = Backup(net, epsilon=0.05, **options)
    result = solve(problem, "sa", evaluations=5000)
    shared = users(net, result.design["routes"])
    given = {(c["source"], c["target"]): c["capacity"] for c in result.design["capacities"]}
    assert given.keys() == shared.keys()
    for hop, links in shared.items():
        assert overflow(links, options, given[hop]) <= 0.05 * SLACK
        least = capacity_for(links, options, 0.05)
        assert (
            given[hop] * SLACK >= least if "tail" in options else given[hop] == pytest.approx(least)
        )
    total = sum(price_of(net, options, hop) * size for hop, size in given.items())
    assert result.objective == pytest.approx(total)
    assert result.trace[-1][2] == pytest.approx(total)
    one_hop = problem.evaluate().objective
    assert result.objective <= one_hop if "tail" in options else result.objective < one_hop
    assert max(len(r["path"]) for r in result.design["routes"]) <= options.get("max_hops", 5) + 1


@pytest.mark.parametrize("engine", ["auto", "ga", "grasp", "tabu", "sa", "paper-sa"])
@pytest.mark.parametrize(("failure", "best"), [(0.025, 7), (0.05, 10), (0.075, 13), (0.1, 14)])
def test_every_engine_finds_the_optima_of_table_ii(engine, failure, best):
    problem = Backup(NETWORKS / "complete5.csv", failure=failure, epsilon=0.01)
    assert solve(problem, engine, evaluations=400_000, target=best).objective == best


@pytest.mark.parametrize(
    ("failure", "epsilon", "published", "best"),
    [(0.075, 0.05, 24, 23), (0.0005, 1e-5, 20, 18), (0.002, 1e-5, 34, 28), (0.004, 1e-5, 42, 34)],
)
def test_auto_beats_the_published_nsfnet_designs(failure, epsilon, published, best):
    problem = Backup(NETWORKS / "nsfnet.csv", failure=failure, epsilon=epsilon)
    assert solve(problem, evaluations=1_000_000, target=best).objective <= best < published


def test_a_run_repeats_and_survives_pickling():
    problem = Backup(mesh(), epsilon=0.05)
    first = solve(problem, evaluations=4000, seed=3)
    again = solve(pickle.loads(pickle.dumps(problem)), evaluations=4000, seed=3)
    assert (first.design, first.objective) == (again.design, again.objective)
    assert solve(problem, "paper-sa", evaluations=50, start=first).objective <= first.objective


def test_more_primary_links_than_one_word_of_flags_covers():
    graph = nx.grid_2d_graph(33, 33)
    nx.set_edge_attributes(graph, {e: 1 + i % 3 for i, e in enumerate(graph.edges)}, "capacity")
    problem = Backup(graph, failure=0.055, epsilon=0.05)
    result = solve(problem, evaluations=20_000)
    assert len(result.design["routes"]) > 64 * 64
    assert result.trace[-1][2] == result.objective < 0.8 * result.details["primary_capacity"]


@pytest.mark.parametrize("failure", [0.05, 0.01, 0.0])
def test_failures_no_likelier_than_epsilon_need_no_capacity(failure):
    problem = Backup(NETWORKS / "nsfnet.csv", failure=failure, epsilon=0.05)
    result = solve(problem, evaluations=10_000)
    assert (result.objective, result.status, result.stopped) == (0, "optimal", "proof")
    assert "No backup capacity is needed" in problem.summarise(result).notes[0]


def test_a_backup_link_that_fails_too_often_is_routed_around():
    net = network("ab bc ca", backup_failure=[0.9, 0, 0])
    problem = Backup(net, failure=0.1, epsilon=0.05)
    with pytest.raises(InfeasibleError, match="from a to b is both needed and down"):
        problem.evaluate()
    result = solve(problem, "sa", evaluations=2000)
    assert set(users(net, result.design["routes"])) == set(map(tuple, ["ac", "ca", "bc", "cb"]))


def test_loads_that_no_capacity_can_make_safe_name_the_epsilon_that_would_do():
    options = {"failure": 0.2, "backup_failure": 0.4}
    with pytest.raises(InfeasibleError, match=r"any route for link L1.*epsilon of 0\.08 would do"):
        solve(Backup(network("ab bc ca"), epsilon=0.05, **options))
    feasible = Backup(network("ab bc ca"), epsilon=0.08, **options)
    assert solve(feasible, evaluations=500).objective == 6


@pytest.mark.parametrize(
    "net",
    [
        network("ab"),
        network("ab cd", directed=True),
        network("ab ab bc ca", capacity=[0, 3, 0, 1]),
        network("ab bc ca", capacity=[0, 0, 0]),
    ],
)
@pytest.mark.parametrize("failure", [0.1, 1.0])
def test_odd_networks(net, failure):
    options = {"failure": failure}
    result = solve(Backup(net, epsilon=0.05, **options), evaluations=2000)
    shared = users(net, result.design["routes"]).values()
    assert result.objective == sum(capacity_for(links, options, 0.05) for links in shared)
