"""Drawn lines become the links that their author meant. pyproj's geodesics are the oracle."""

import json
import math
import random

import networkx
import pyproj
import pytest
from file_samples import read, save
from hypothesis import given, settings
from hypothesis import strategies as st

from metaheur.errors import InputError
from problems.files.reading import read_network
from problems.inputs.messages import InputWarning

GLOBE = pyproj.Geod(a=6371008.8, b=6371008.8)
A, B, C, D = (13.0, 56.0), (13.5, 56.2), (14.0, 56.0), (13.5, 55.6)
BEND = (13.2, 56.3)


def feature(kind, coordinates, id=None, **properties):
    geometry = {"type": kind, "coordinates": coordinates} if kind else None
    return {"type": "Feature", "id": id, "properties": properties, "geometry": geometry}


def line(*points, **properties):
    return feature("LineString", points, **properties)


def sites(**places):
    return [feature("Point", at, name=name) for name, at in places.items()]


def layer(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def moved(point, metres, azimuth=0):
    return GLOBE.fwd(*point, azimuth, metres)[:2]


def km(*points):
    return GLOBE.line_length(*zip(*points, strict=True)) / 1000


def ends(network):
    return " ".join(sorted("".join(sorted((x.source, x.target))) for x in network.links))


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(seed=st.integers(0, 2**32))
def test_a_carelessly_drawn_network_is_the_one_that_was_meant(tmp_path_factory, seed):
    rng = random.Random(seed)
    centre = rng.choice([(13, 56), (180, -17), (-70, 82), (0, 0)])
    places = {f"S{n}": moved(centre, rng.uniform(3e4, 6e4), 45 * n) for n in range(8)}
    graph = networkx.cycle_graph(places)
    graph.add_edges_from(rng.sample(list(places), 2) for _ in range(4))
    with_sites = rng.random() < 0.7
    lengths, parts = [], []
    for one, other in graph.edges:
        azimuth, _, metres = GLOBE.inv(*places[one], *places[other])
        bend = moved(places[one], metres / 2, azimuth + rng.uniform(3, 6))
        tips = [moved(places[n], rng.uniform(0, 20), rng.uniform(0, 360)) for n in (one, other)]
        lengths.append(km(places[one], bend, places[other]))
        halves = [[tips[0], bend][:: rng.choice([1, -1])], [bend, tips[1]]]
        parts.append(rng.choice([halves, [[tips[0], bend, tips[1]]]]))
    features = [feature("MultiLineString", parts.pop() + parts.pop())]
    features += [feature("MultiLineString", own) for own in parts]
    features += sites(**places) if with_sites else []
    rng.shuffle(features)
    network = read(tmp_path_factory.getbasetemp(), layer(*features))
    found = networkx.MultiGraph((link.source, link.target) for link in network.links)
    if not with_sites and len(found) < len(graph):
        # Two lines of one feature that meet where no other does are one link.
        assert sum(network.lengths()) == pytest.approx(sum(lengths), rel=2e-3)
        return
    assert networkx.is_isomorphic(found, networkx.MultiGraph(graph))
    assert sorted(network.lengths()) == pytest.approx(sorted(lengths), abs=0.08)
    at = {node.name: node.position for node in network.nodes}
    assert all((x.route[0], x.route[-1]) == (at[x.source], at[x.target]) for x in network.links)
    assert not with_sites or all(graph.has_edge(x.source, x.target) for x in network.links)


def test_the_tolerance_is_stated_and_can_be_changed(tmp_path):
    text = layer(*sites(A=A, B=B), line(A, moved(B, 30)), line(A, BEND, moved(B, 120)))
    with pytest.warns(InputWarning) as caught:
        assert len(read_network(save(tmp_path, text)).nodes) == 3
    said = " ".join(str(warning.message) for warning in caught)
    assert "by up to 30 m" in said and "tolerance is 50 m" in said and "120 m short of 'B'" in said
    assert ends(read(tmp_path, text, snap_metres=121)) == "AB AB"
    assert len(read(tmp_path, text, snap_metres=0).nodes) == 4


@pytest.mark.parametrize("with_sites", [True, False])
def test_near_sites_and_the_ends_of_a_short_line_stay_apart(tmp_path, with_sites):
    annex = moved(B, 20, 90)
    points = sites(A=A, B=B, X=annex, C=C) if with_sites else []
    network = read(tmp_path, layer(*points, line(A, B), line(B, annex), line(annex, C)))
    assert len(network.nodes) == 4
    assert list(network.lengths()) == pytest.approx([km(A, B), 0.02, km(annex, C)])


def test_a_campus_gets_a_smaller_tolerance(tmp_path):
    spots = [moved(A, 30 * n) for n in range(4)]
    text = layer(*(line(spot, moved(spot, 100, 90)) for spot in spots))
    assert len(read(tmp_path, text).nodes) == 8


def test_a_split_line_shares_out_its_figures(tmp_path):
    cable = line(A, BEND, B, C, id="x", cost=100, failure=0.1, srlg="duct", existing=True)
    first, second = read(tmp_path, layer(*sites(A=A, B=B, C=C), cable)).links
    assert (first.id, first.route, second.id, second.route) == ("L1.1", (A, BEND, B), "L1.2", None)
    assert first.cost == pytest.approx(100 * km(A, BEND, B) / km(A, BEND, B, C))
    assert first.cost + second.cost == pytest.approx(100)
    assert (1 - first.failure) * (1 - second.failure) == pytest.approx(0.9)
    assert second.risk_groups == ("duct",) and second.existing


@pytest.mark.parametrize("system", ["EPSG:4326", "EPSG:3857", "EPSG:32633", None])
def test_a_site_halfway_along_a_straight_line_of_any_map(tmp_path, system):
    far = (16.0, 58.0)
    if system:
        move = pyproj.Transformer.from_crs(4326, system, always_xy=True).transform
        (x1, y1), (x2, y2) = move(*A), move(*far)
        middle = move((x1 + x2) / 2, (y1 + y2) / 2, direction="INVERSE")
    else:
        middle = GLOBE.npts(*A, *far, 1)[0]
    assert ends(read(tmp_path, layer(*sites(A=A, M=middle, Z=far), line(A, far)))) == "AM MZ"
    beside = sites(A=A, M=moved(middle, 9000, -45), Z=far)
    assert ends(read(tmp_path, layer(*beside, line(A, far)))) == "AZ"


def test_rings_spurs_and_branches(tmp_path):
    points = sites(A=A, B=B, C=C, D=D)
    assert ends(read(tmp_path, layer(*points, line(A, B, C, D, A)))) == "AB AD BC CD"
    assert ends(read(tmp_path, layer(*points, line(BEND, B, C, D, A, BEND)))) == "AB AD BC CD"
    assert ends(read(tmp_path, layer(*points, line(A, B, D, B, C)))) == "AB BC BD BD"
    tee = read(tmp_path, layer(*sites(A=A, C=C, D=D), line(A, B, C), line(D, moved(B, 3))))
    assert (len(tee.nodes), len(tee.links)) == (4, 3)
    crossing = read(tmp_path, layer(*points, line(A, C), line(B, D)))
    assert ends(crossing) == "AC BD"


def test_a_line_that_names_its_ends_stays_whole(tmp_path):
    text = layer(*sites(A=A, B=B, C=C), line(C, B, A, source="A", target="C"))
    with pytest.warns(InputWarning, match="No line ends at 1 site: 'B'.*not split"):
        (link,) = read_network(save(tmp_path, text)).links
    assert (link.source, link.route) == ("A", (A, B, C))
    assert ends(read(tmp_path, text, columns="source=")) == "AB BC"


def test_the_parts_of_a_line_that_names_its_ends(tmp_path):
    points, named = sites(A=A, B=B, C=C, D=D), {"from": "A", "to": "D"}
    touching = feature("MultiLineString", [[C, BEND], [C, D], [A, BEND]], **named)
    assert read(tmp_path, layer(*points, touching)).links[0].route == (A, BEND, C, D)
    disjoint = feature("MultiLineString", [[A, B], [C, D]], **named)
    assert ends(read(tmp_path, layer(*points, disjoint))) == "AB CD"


def test_a_line_cut_at_the_date_line_is_one_link(tmp_path):
    parts = [[(179, 10), (180, 10)], [(-180, 10), (-179, 10)]]
    (link,) = read(tmp_path, layer(feature("MultiLineString", parts))).links
    assert link.length == pytest.approx(2 * km((179, 10), (180, 10)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("key", ["feature", "id", "fid", "site_code"])
def test_lines_name_their_ends_by_any_id(tmp_path, key):
    points = sites(A=A, B=B, C=C)
    for number, point in enumerate(points):
        # Another property holds the same numbers, in an order that does not fit the map.
        point["properties"]["rank"] = 2 - number
        (point if key == "feature" else point["properties"])[key.replace("feature", "id")] = number
    lines = [line(A, B, from_id=0, to_id=1), line(B, C, from_id=1, to_id=2.0)]
    network = read_network(save(tmp_path, layer(*points, *lines)))
    assert [(x.source, x.target) for x in network.links] == [("A", "B"), ("B", "C")]


@pytest.mark.parametrize("with_sites", [True, False])
@pytest.mark.parametrize("pair", [("source", "target"), ("start", "end"), ("from", "to")])
@pytest.mark.parametrize("step", [0, 10])
def test_properties_that_only_look_like_ends(tmp_path, with_sites, pair, step):
    paths = enumerate([(A, B), (B, C), (C, D), (D, A)])
    lines = [
        line(*path, **{pair[0]: 2020 + step * n, pair[1]: 2025 + step * n}) for n, path in paths
    ]
    points = sites(A=A, B=B, C=C, D=D) if with_sites else []
    with pytest.warns(InputWarning, match="do not fit the map"):
        network = read_network(save(tmp_path, layer(*points, *lines)))
    assert networkx.is_isomorphic(networkx.Graph(network.ends.tolist()), networkx.cycle_graph(4))


def test_named_ends_without_points_stand_where_their_lines_meet(tmp_path):
    lines = [line(B, A, source="A", target="B"), line(B, C, source="B", target="C")]
    network = read(tmp_path, layer(*lines))
    assert {node.name: node.position for node in network.nodes} == {"A": A, "B": B, "C": C}


def test_points_that_share_a_name_and_features_without_a_shape(tmp_path):
    points = [feature("Point", at, name="Pin") for at in (A, B, B)]
    others = [feature(None, None), feature("Polygon", [[A, B, C, A]])]
    network = read(tmp_path, layer(*points, *others, line(A, B)))
    assert [node.name for node in network.nodes] == ["Pin (1)", "Pin (2)"]


@pytest.mark.parametrize("form", ["csv", "geojson"])
def test_the_sites_may_be_in_a_file_of_their_own(tmp_path, form):
    places = {"A": A, "B": B, "C": C, "D": D}
    table = "name,lon,lat\n" + "".join(f"{n},{x},{y}\n" for n, (x, y) in places.items())
    nodes = save(tmp_path, table if form == "csv" else layer(*sites(**places)), "sites")
    assert ends(read(tmp_path, layer(line(moved(A, 9), B, C)), nodes=nodes)) == "AB BC"
    assert read(tmp_path, "from,to\nA,B\n", nodes=nodes).lengths()[0] == pytest.approx(km(A, B))


@pytest.mark.parametrize(
    ("code", "member"),
    [
        (3006, {"crs": {"type": "name", "properties": {"name": "EPSG:3006"}}}),
        (3035, {"crs": {"type": "EPSG", "properties": {"code": 3035}}}),
        (4258, {"crs": {"properties": {"name": "http://www.opengis.net/def/crs/EPSG/0/4258"}}}),
        (3857, {"spatialReference": {"wkid": 102100}}),
        (32633, {}),
    ],
)
def test_map_grids(tmp_path, code, member):
    move = pyproj.Transformer.from_crs(4326, code, always_xy=True).transform
    a, bend, b = (move(*point) for point in (A, BEND, B))
    text = layer(*sites(A=a, B=b), line(a, bend, b), **member)
    if not member:
        with pytest.raises(InputError, match=r"features\[0\].*--crs"):
            read(tmp_path, text)
    network = read(tmp_path, text, crs=None if member else f"EPSG:{code}")
    assert network.lengths()[0] == pytest.approx(km(A, BEND, B))
    assert network.nodes[0].position == pytest.approx(A)


def test_a_table_on_a_map_grid(tmp_path):
    x, y = pyproj.Transformer.from_crs(4326, 32633, always_xy=True).transform(*A)
    text = f"name,easting,northing\nA,{x},{y}\nB,{x},{y + 5000}\n"
    network = read(tmp_path, text, crs="32633")
    assert network.geographic and network.nodes[0].position == pytest.approx(A)
    with pytest.raises(InputError, match="'EPSG:1' is not known"):
        read(tmp_path, text, crs="EPSG:1")


@pytest.mark.parametrize(
    ("factor", "wanted", "said"),
    [
        (1.05, 1.05, None),
        (1050, 1.05, "read as metres"),
        (1 / 0.0003048, 1, "read as feet"),
        (1 / 80, 1, "were not used"),
        (1 / 1.609344, 1 / 1.609344, "disagrees with the coordinates"),
    ],
)
def test_a_stated_length_is_held_against_the_line(tmp_path, recwarn, factor, wanted, said):
    paths = [(A, BEND, B), (B, C), (C, D, A)]
    text = layer(*(line(*path, length=factor * km(*path)) for path in paths))
    network = read_network(save(tmp_path, text))
    assert list(network.lengths()) == pytest.approx([wanted * km(*path) for path in paths])
    assert [said in str(w.message) and "'length'" in str(w.message) for w in recwarn] == [
        True
    ] * bool(said)
    assert math.isclose(read(tmp_path, text, length_unit="km").lengths()[1], factor * km(B, C))


def test_lengths_measured_on_a_web_map_are_not_those_on_the_ground(tmp_path):
    move = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform
    paths = [(A, B), (B, C), (C, A)]
    lines = [line(a, b, length_m=math.dist(move(*a), move(*b))) for a, b in paths]
    with pytest.warns(InputWarning, match="Web Mercator"):
        network = read_network(save(tmp_path, layer(*lines)))
    assert list(network.lengths()) == pytest.approx([km(*path) for path in paths])


def test_tables_with_well_known_text(tmp_path):
    wkt = "LINESTRING (13 56, 13.2 56.3, 13.5 56.2)"
    qgis = f'WKT;name;cost\n"MULTI{wkt.replace("(", "((")})";K;1,5\nPOINT (13 56);A;\n'
    qgis += "POINT Z (13.5 56.2 7);B;\n"
    pypsa = f"bus0,bus1,length,geometry\nA,B,{1000 * km(A, BEND, B)},'{wkt}'\n"
    for text in (qgis, pypsa):
        (link,) = read(tmp_path, text).links
        assert (link.source, link.target, link.route) == ("A", "B", (A, BEND, B))
        assert link.length == pytest.approx(km(A, BEND, B))
