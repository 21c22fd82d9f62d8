import itertools
import math
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

from metaheur import InfeasibleError, InputError, solve
from problems import InputWarning, Link, Network, Node, Reliability, load_problem, read_network
from problems.candidates.links import add_candidates

PLANS = Path(__file__).parents[2] / "data" / "plans"
SPHERE = Geod(a=6371.0088, f=0)


def sites(points, *links, geographic=True):
    nodes = tuple(Node(name=f"S{i}", position=tuple(map(float, p))) for i, p in enumerate(points))
    return Network(nodes=nodes, links=links, geographic=geographic)


def pairs_of(network):
    return {frozenset((int(link.source[1:]), int(link.target[1:]))) for link in network.links}


def km(a, b):
    return SPHERE.inv(*a, *b)[2]


def around(rng, centre, radius, count):
    """Random points within so many km of a centre."""
    steps = zip(rng.uniform(0, 360, count), radius * np.sqrt(rng.random(count)), strict=True)
    return [SPHERE.fwd(*centre, bearing, far)[:2] for bearing, far in steps]


def empty_circle_pairs(points):
    """The sides of the triangles whose circle, taken as under a hemisphere, holds no point."""
    lon, lat = np.radians(points).T
    xyz = np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    found = set()
    for triple in itertools.combinations(range(len(xyz)), 3):
        a, b, c = xyz[list(triple)]
        normal = np.cross(b - a, c - a)
        if ((np.delete(xyz, triple, 0) - a) @ normal * np.sign(normal @ a) < 0).all():
            found |= set(map(frozenset, itertools.combinations(triple, 2)))
    return found


PLACES = st.sampled_from([(10, 50), (180, -17), (0, 90), (-179.9, 78), (30, -89)])


@given(seed=st.integers(0, 10**6), centre=PLACES, radius=st.sampled_from([5, 600, 5000, 20_000]))
def test_delaunay_has_the_empty_circle_property_anywhere_on_the_globe(seed, centre, radius):
    points = around(np.random.default_rng(seed), centre, radius, 12)
    found, expected = (
        pairs_of(add_candidates(sites(points), candidates="delaunay")),
        empty_circle_pairs(points),
    )
    assert expected <= found
    assert len(found) <= 3 * 12 - 6


@given(seed=st.integers(0, 10**6), centre=PLACES, count=st.integers(1, 12))
def test_nearest_and_its_lengths_go_by_the_great_circle(seed, centre, count):
    points = around(np.random.default_rng(seed), centre, 900, 10)
    network = add_candidates(sites(points), candidates="nearest", neighbours=count, detour=1.3)
    assert pairs_of(network) == {
        frozenset((i, j))
        for i, point in enumerate(points)
        for j in np.argsort([km(point, other) for other in points])[1 : count + 1].tolist()
    }
    for link in network.links:
        direct = km(points[int(link.source[1:])], points[int(link.target[1:])])
        assert link.length == link.cost == pytest.approx(1.3 * direct)


@pytest.mark.filterwarnings("ignore::problems.InputWarning")
@pytest.mark.parametrize("geographic", [True, False])
@pytest.mark.parametrize(
    "points",
    [
        [(0, 0), (1, 1)],
        [(x, 0) for x in range(9)],
        [(x, 0) for x in range(-180, 180, 30)],
        [(5, y) for y in range(9)],
        [(x, y) for x in range(4) for y in range(4)],
        [(0, 0), (0, 0), (0, 0), (1, 0), (0, 1), (1, 1), (1, 1)],
        [(0, 0), (1e-13, 0), (1, 0), (0, 1), (40, 40)],
        [(0, 0), (0, 0)],
        [(0, 90), (0, -90), (0, 0), (180, 0)],
    ],
)
def test_awkward_layouts_still_get_their_cheapest_tree(points, geographic):
    def tree(rule):
        network = add_candidates(sites(points, geographic=geographic), candidates=rule)
        graph = nx.Graph(
            (link.source, link.target, {"weight": link.cost}) for link in network.links
        )
        assert len(graph) == len(points) and nx.is_connected(graph)
        return nx.minimum_spanning_tree(graph).size("weight")

    assert [tree("delaunay"), tree("auto")] == pytest.approx([tree("all")] * 2)


def test_the_order_of_rows_changes_no_link_or_id():
    network = sites([(x, y) for x in range(5) for y in range(5)])
    shuffled = Network(nodes=network.nodes[::-1], links=(), geographic=True)
    assert add_candidates(network).links == add_candidates(shuffled).links
    assert add_candidates(network).links[0].id == "S0--S1"
    assert add_candidates(network).link_index("S1--S0") == 0


def test_long_and_forbidden_links_are_left_out_but_existing_ones_stay():
    points = around(np.random.default_rng(1), (179, 60), 500, 9)
    old = Link(id="old", source="S0", target="S1", length=9000)
    keys = {"max_length_km": 700, "detour": 1.2, "forbid": ["S3--S2", ("S4", "S5")]}
    network = add_candidates(sites(points, old), expand=True, candidates="all", **keys)
    every = itertools.combinations(range(9), 2)
    short = {frozenset((a, b)) for a, b in every if 1.2 * km(points[a], points[b]) <= 700}
    assert pairs_of(network) == short - {frozenset((2, 3)), frozenset((4, 5))} | {frozenset((0, 1))}
    assert [link.id for link in network.links if link.existing] == ["old"]


def test_listed_links_without_costs_are_priced_like_proposed_ones():
    listed = Link(id="mine", source="S0", target="S1", length=50)
    keys = {"candidates": "all", "cost_per_km": 3, "cost_per_link": 10}
    problem = Reliability(sites([(0, 0), (1, 0), (0, 1)], listed), **keys)
    assert problem.costs[:2] == pytest.approx([160, 10 + 3 * km((0, 0), (0, 1))])


def test_all_pairs_of_many_sites_are_refused_unless_a_length_limits_them():
    network = sites(np.random.default_rng(0).uniform(0, 40, (5000, 2)))
    with pytest.raises(InputError, match=r"12,497,500 links.*max_length_km"):
        add_candidates(network, candidates="all")
    assert (
        max(x.length for x in add_candidates(network, candidates="all", max_length_km=40).links)
        <= 40
    )


def test_sites_at_one_spot_and_sites_without_a_place_are_named():
    with pytest.warns(InputWarning, match="S0--S1"):
        add_candidates(sites([(0, 0), (0, 0), (1, 1)]))
    nodes = (*sites([(0, 0), (1, 1)]).nodes, Node(name="Lost"))
    with pytest.raises(InputError, match="none for 'Lost'"):
        add_candidates(Network(nodes=nodes, links=()))
    with pytest.warns(InputWarning, match="no link is proposed at 'Lost'"):
        add_candidates(
            Network(nodes=nodes, links=(Link(id="a", source="S0", target="Lost"),)), expand=True
        )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"candidates": "delauney"}, "Did you mean 'delaunay'"),
        ({"candidates": "all", "neighbours": 2}, "no effect"),
        ({"expand": True, "neighbours": 0}, "neighbours is 0"),
        ({"expand": True, "detour": 0.5}, "detour is 0.5"),
        ({"expand": "no"}, "give true or false"),
        ({"cost_per_km": 2}, "applies to proposed links"),
        ({"forbid": ["S0--S9"]}, "neither a link nor two sites"),
        ({"forbid": "S0--S1"}, "give a list"),
        ({"expand": True, "forbid": ["S1--S0"]}, "exists already"),
        ({"max_length_km": 1}, "no link is left"),
        ({"expnad": True}, "Did you mean 'expand'"),
    ],
)
def test_a_mistake_gets_its_cause_and_fix(keys, message):
    listed = Link(id="a", source="S0", target="S1", length=50)
    with pytest.raises(InputError, match=message):
        Reliability(sites([(0, 0), (1, 0), (0, 1)], listed), **keys)


@pytest.mark.parametrize(
    ("name", "best"),
    [
        ("sites-all", 1.5037685767120492e-06),
        ("sites-nearest", 6.050876022192855e-06),
        ("expand", 6.474095306558552e-06),
        ("options", 1.1472863718676263e-07),
        ("options-target", 4397),
        ("upgrade", 1.816451189412514e-06),
    ],
)
def test_the_enumerated_optimum_is_proved(name, best):
    result = solve(load_problem(PLANS / f"{name}.toml"), "bnb", evaluations=2_000_000)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-5))


@pytest.mark.parametrize("seed", range(3))
def test_a_run_without_a_budget_says_what_a_tree_and_a_design_without_a_bridge_cost(seed):
    problem = Reliability(sites(around(np.random.default_rng(seed), (5, 45), 900, 5)))
    least = {1: math.inf, 2: math.inf}
    for size in (4, 5, 6):
        for links in itertools.combinations(problem.network.links, size):
            graph = nx.Graph((link.source, link.target) for link in links)
            for ways in range(1, min(nx.edge_connectivity(graph), 2) + 1 if len(graph) == 5 else 0):
                least[ways] = min(least[ways], sum(link.cost for link in links))
    tree, rings = (math.ceil(least[ways]) for ways in (1, 2))
    with pytest.raises(
        InputError, match=f"connected design costs {tree} .* one without .* {rings} "
    ):
        solve(problem)


def test_that_advice_copes_with_thousands_of_sites_and_with_unavoidable_bridges():
    grid = sites([(x, y) for x in range(40) for y in range(30)], geographic=False)
    with pytest.raises(
        InputError, match=r"design costs 1199 .* found without .* costs 1[2-6]\d\d "
    ):
        solve(Reliability(grid, failure=0.01))
    with pytest.raises(InputError, match="No design without a bridge"):
        solve(Reliability(nx.path_graph(4), failure=0.01))


def test_too_few_neighbours_to_join_the_sites_is_said():
    apart = sites([(0, 0), (0, 1), (20, 0), (20, 1)])
    with pytest.raises(InfeasibleError, match="No candidate links join"):
        solve(Reliability(apart, candidates="nearest", neighbours=1, budget="100%"))


def test_a_new_site_in_the_table_of_nodes_is_joined_when_links_are_proposed(tmp_path):
    (tmp_path / "sites.csv").write_text((PLANS / "today-sites.csv").read_text() + "New,12,49\n")
    with pytest.warns(InputWarning, match="'New'.*expand"):
        network = read_network(PLANS / "today.csv", nodes=tmp_path / "sites.csv")
    assert "New" not in Reliability(network).terminals
    problem = Reliability(network, expand=True, budget=600)
    assert "New" in problem.terminals
    assert any("New" in link for link in solve(problem, evaluations=100).design["links"])
