import itertools
import json

import networkx as nx
import numpy as np
import pytest
from command_line import metaheur
from pyproj import Geod

from metaheur import InputError, solve
from problems import Backup, Diameter, Link, Network, Node, Protection, Reliability, worst_places

SPHERE = Geod(a=6371.0088, f=0)
RADIUS = 70


def random_network(seed, middle):
    rng = np.random.default_rng(seed)
    places = [SPHERE.fwd(*middle, rng.uniform(0, 360), rng.uniform(50, 450))[:2] for _ in range(8)]
    pairs = [*((i, (i + 1) % 8) for i in range(8)), (0, 3), (2, 6)]
    links = (Link(id=f"L{a}{b}", source=f"S{a}", target=f"S{b}", length=100) for a, b in pairs)
    nodes = (Node(name=f"S{i}", position=place) for i, place in enumerate(places))
    return Network(nodes=tuple(nodes), links=tuple(links), geographic=True)


def vectors(points):
    lon, lat = np.radians(points).T
    return np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]


def strikes(network, centres, radius):
    """The different pairs of cut links and struck sites, by points every kilometre or so."""
    at = {node.name: node.position for node in network.nodes}
    ends = [(at[link.source], at[link.target]) for link in network.links]
    shapes = [*([a, *SPHERE.npts(*a, *b, 400), b] for a, b in ends), *([p] for p in at.values())]
    near = [
        (vectors(centres) @ vectors(shape).T).max(1) >= np.cos(radius / SPHERE.a)
        for shape in shapes
    ]
    names = [*(link.id for link in network.links), *at]
    return [set(itertools.compress(names, row)) for row in np.unique(np.transpose(near), axis=0)]


def harm(problem, design, struck):
    network = problem.network
    graph = nx.Graph((x.source, x.target, {"id": x.id}) for x in network.links)

    def is_cut(path):
        return any(graph.edges[hop]["id"] in struck for hop in itertools.pairwise(path))

    if problem.name == "backup":
        return sum(r["link"] in struck and is_cut(r["path"]) for r in design["routes"])
    if problem.name == "protection":
        traffic = problem._assets.traffic
        total = 0
        for i, (name, rate) in enumerate(zip(traffic.ids, traffic.rate, strict=True)):
            route = traffic.routes.items[traffic.routes.start[i] : traffic.routes.start[i + 1]]
            cut = struck & {network.links[e].id for e in route}
            needed = cut if problem.scheme == "link" else [name] * bool(cut)
            total += rate * any(struck & set(design["backups"].get(x, struck)) for x in needed)
        return total
    graph.remove_edges_from([edge for *edge, id in graph.edges(data="id") if id in struck])
    if problem.name == "diameter":
        hops = dict(nx.all_pairs_shortest_path_length(graph, problem.max_hops))
        return sum(b not in hops[a] for a, b in itertools.combinations(problem.terminals, 2))
    spared = set(problem.terminals) - struck
    return len(problem.terminals) - max(len(c & spared) for c in nx.connected_components(graph))


KINDS = {
    "all sites": lambda network: Reliability(network, budget="100%"),
    "some sites": lambda network: Reliability(network, budget="100%", terminals=["S0", "S4", "S5"]),
    "hops": lambda network: Diameter(network, budget="100%", max_hops=4),
    "links": lambda network: Protection(network, budget="50%", scheme="link"),
    "paths": lambda network: Protection(network, budget="50%", scheme="path"),
    "backup": lambda network: Backup(network, epsilon=0.01, failure=0.05),
}


@pytest.mark.parametrize(("seed", "middle"), [(0, (10, 50)), (1, (180, -20)), (2, (0, 89))])
@pytest.mark.parametrize("kind", KINDS)
def test_no_centre_of_a_fine_grid_is_worse_and_each_place_does_what_it_says(kind, seed, middle):
    network = random_network(seed, middle)
    problem = KINDS[kind](network)
    design = solve(problem, "sa", evaluations=200).design
    places = worst_places(problem, design, radius_km=RADIUS, count=3)
    x, y = np.mgrid[-540:540:8.0, -540:540:8.0].reshape(2, -1)
    grid = np.transpose(
        SPHERE.fwd(*np.tile(middle, (len(x), 1)).T, np.degrees(np.arctan2(x, y)), np.hypot(x, y))[
            :2
        ]
    )
    worst = max(harm(problem, design, struck) for struck in strikes(network, grid, RADIUS))
    assert places[0].damage >= worst > 0
    assert [place.damage for place in places] == sorted((p.damage for p in places), reverse=True)
    for place in places:
        centre, struck = [(place.longitude, place.latitude)], {*place.links, *place.sites}
        assert (
            strikes(network, centre, RADIUS)[0]
            <= struck
            <= strikes(network, centre, RADIUS + 0.1)[0]
        )
        assert place.damage == harm(problem, design, struck)
    for a, b in itertools.combinations(places, 2):
        assert SPHERE.inv(a.longitude, a.latitude, b.longitude, b.latitude)[2] >= 2 * RADIUS


def test_a_network_off_the_globe_or_a_radius_of_nothing_is_refused():
    problem = Reliability(nx.cycle_graph(4), failure=0.1)
    with pytest.raises(InputError, match="no longitudes and latitudes"):
        worst_places(problem, {"links": []}, radius_km=5)
    with pytest.raises(InputError, match="radius_km is 0"):
        worst_places(problem, {"links": []}, radius_km=0)


def test_the_command_lists_and_maps_the_places(tmp_path):
    words = ["reliability", "topohub:sndlib/polska", "--radius-km", "120", "--out", str(tmp_path)]
    done = metaheur("worst-place", *words, "--count", "2")
    places = json.loads((tmp_path / "places.json").read_text())["places"]
    assert (done.code, len(places)) == (0, 2)
    assert (
        places[0]["lost"][0] in done.out
        and places[0]["lost"][0] in (tmp_path / "places.csv").read_text()
    )
    assert (tmp_path / "places.png").read_bytes().startswith(b"\x89PNG")
