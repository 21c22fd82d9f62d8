"""The paper's GA and GRASP, the paths that they are made of, and its random profiles."""

from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from diameter_networks import CASES, network_of

from metaheur import InputError, solve
from problems import Diameter, load_problem
from problems.diameter.paper import PaperGA, PaperGRASP
from problems.diameter.paths import add_paths, exchanges
from problems.diameter.profiles import PROFILES, diameter_instance

LADDER = network_of([(0, 1), (1, 2), (2, 5), (0, 3), (3, 4), (4, 5), (1, 4), (3, 2), (1, 3)])


def candidates(problem):
    return problem.new_search(np.random.default_rng(0)).net


@pytest.mark.parametrize("greed", [0.0, 0.5, 1.0])
@pytest.mark.parametrize("profile", ["S2", "S8"])
def test_random_paths_are_simple_short_affordable_and_from_the_pool(profile, greed):
    problem, rng = diameter_instance(profile), np.random.default_rng(1)
    net, links = candidates(problem), problem.graph.ends.tolist()
    made = 0
    for _ in range(30):
        pool, built = problem.useful & (rng.random(len(links)) < 0.9), problem.existing.copy()
        paths = [p.tolist() for p in add_paths(net, built, pool, problem.budget, greed, rng)]
        made += len(paths)
        for path in paths:
            assert [path[0], path[-1]] == net.terminals.tolist()
            assert len(set(path)) == len(path) <= problem.max_hops + 1
        walked = {frozenset(step) for path in paths for step in pairwise(path)}
        assert walked == {frozenset(links[e]) for e in np.flatnonzero(built)}
        assert problem.costs @ built <= problem.budget
        assert np.all(built <= pool)
    assert made >= 30


def test_an_exchange_adds_two_crossing_links_if_there_is_room():
    net = candidates(Diameter(LADDER, terminals=[0, 5], max_hops=3, budget=9))
    places = np.array([[0, 1, 2, -1, -1, 3], [0, -1, -1, 1, 2, 3]], np.int32)
    built = np.array([1] * 6 + [0] * 3, np.uint8)
    assert exchanges(net, built, places, 2.0) == [(1, 1, 0, 1, 7, 6)]
    assert exchanges(net, built, places, 1.0) == []


@pytest.mark.parametrize("engine", [PaperGA(), PaperGRASP(), PaperGA(samples=3000)])
@pytest.mark.parametrize("case", ["diameter-plane40", "diameter-plane9-terminals"])
def test_the_methods_keep_to_the_budgets_repeat_and_come_near_the_optimum(engine, case):
    problem = load_problem(CASES / f"{case}.toml")
    first, again = (solve(problem, engine, evaluations=1500) for _ in range(2))
    assert (first.design, first.evaluations) == (again.design, 1500)
    assert first.cost <= problem.budget
    assert first.objective == problem.evaluate(first.design).objective
    assert first.objective <= 1.5 * solve(problem, "bnb", evaluations=500_000).objective


def test_the_methods_can_stop_by_the_papers_counts():
    problem = load_problem(CASES / "diameter-plane40.toml")
    bred = solve(problem, PaperGA(population=10, elite=2, mutation=0, generations=3))
    assert (bred.stopped, bred.evaluations) == ("finished", 10 + 3 * 8)
    built = solve(problem, PaperGRASP(iterations=30))
    assert built.stopped == "finished"
    assert 30 <= built.evaluations < 300


@pytest.mark.parametrize("engine", ["paper-ga", "paper-grasp"])
def test_the_methods_need_a_budget(engine):
    problem = Diameter(LADDER, terminals=[0, 5], max_hops=3, min_reliability=0.9)
    with pytest.raises(InputError, match="Give a budget"):
        solve(problem, engine, evaluations=10)


@pytest.mark.parametrize("keys", [{"elite": 50}, {"mutation": 2}, {"generations": 0}])
def test_parameters_are_checked(keys):
    with pytest.raises(InputError, match=f"paper-ga.{next(iter(keys))}"):
        PaperGA(**keys)


@pytest.mark.parametrize("profile", PROFILES)
def test_the_five_instances_of_a_profile_keep_to_its_ranges(profile):
    hop_level = (int(profile[1]) - 1) // 3
    fewest = {"S": 10, "M": 40, "H": 70}[profile[0]]
    for instance in range(1, 6):
        problem = diameter_instance(profile, instance)
        nodes, graph = len(problem.network.nodes), nx.Graph(problem.graph.ends.tolist())
        assert fewest <= nodes <= fewest + 30
        assert (graph.number_of_edges(), len(graph)) == (2 * nodes, nodes)
        assert nx.is_connected(graph)
        limits = (2, nodes / 3, 2 * nodes / 3, nodes - 1)
        assert limits[hop_level] <= problem.max_hops <= limits[hop_level + 1]
        ends = np.flatnonzero(problem.graph.terminal).tolist()
        assert nx.shortest_path_length(graph, *ends) <= problem.max_hops
        assert 0 < problem.budget <= problem.costs @ problem.useful


def test_an_instance_is_always_the_same_and_takes_other_keys():
    first, again = diameter_instance("M5", 2), diameter_instance("M5", 2, budget="90%", max_hops=7)
    assert first.network.links == again.network.links != diameter_instance("M5", 3).network.links
    assert (again.max_hops, again.budget) == (7, pytest.approx(0.9 * first.costs.sum()))
    with pytest.raises(InputError, match="Did you mean 'M5'"):
        diameter_instance("m5")
