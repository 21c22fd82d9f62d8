import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod, Transformer

from evaluators.arrays import unpack
from metaheur import InputError, solve
from problems import InputWarning, Link, Network, Node, Reliability, load_problem

SPHERE = Geod(a=6371.0088, f=0)
pytestmark = pytest.mark.filterwarnings("ignore:.*touch no link")


def network(places, *pairs, **routes):
    nodes = tuple(Node(name=name, position=place) for name, place in places.items())
    links = tuple(Link(id=a + b, source=a, target=b, route=routes.get(a + b)) for a, b in pairs)
    return Network(nodes=nodes, links=links, geographic=True)


SQUARE = network({"A": (0, 0), "B": (4, 0), "C": (4, 4), "D": (0, 4)}, "AB", "BC", "CD", "DA", "AC")


def placed(net, hazards, **keys):
    return Reliability(net, failure=0.01, hazards=hazards, **keys)


def disc(longitude, latitude, radius_km, **chance):
    chance = chance or {"probability": 0.1}
    return {"longitude": longitude, "latitude": latitude, "radius_km": radius_km, **chance}


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


@pytest.fixture
def layer(tmp_path):
    def write(kind, coordinates, properties=None, **head):
        geometry = {"type": kind, "coordinates": coordinates}
        feature = {"geometry": geometry, "properties": properties or {"probability": 0.1}}
        (tmp_path / "zones.geojson").write_text(json.dumps({"features": [feature], **head}))
        return tmp_path / "zones.geojson"

    return write


@given(
    seed=st.integers(0, 10**6),
    middle=st.sampled_from([(10, 50), (180, -17), (0, 89), (-179.5, 70)]),
    span=st.sampled_from([3, 300, 6000]),
)
def test_a_disc_cuts_a_link_just_when_its_great_circle_comes_within_the_radius(seed, middle, span):
    rng = np.random.default_rng(seed)
    a, b, centre = (
        SPHERE.fwd(*middle, rng.uniform(0, 360), span * rng.random())[:2] for _ in "abc"
    )
    course = np.array([a, *SPHERE.npts(*a, *b, 20_000), b])
    gap = SPHERE.inv(*np.broadcast_to(centre, course.shape).T, *course.T)[2].min()
    slack = 1e-4 * span
    discs = [disc(*centre, gap + slack), disc(*centre, max(gap - slack, 0))]
    wide, narrow = placed(network({"A": a, "B": b}, "AB"), discs).hazards
    assert (wide.links, narrow.links) == (("AB",), ())


def test_a_drawn_route_counts_in_place_of_the_great_circle():
    bent = network({"A": (0, 0), "B": (4, 0)}, "AB", AB=((0, 0), (2, 3), (4, 0)))
    assert [h.links for h in placed(bent, [disc(2, 0, 30), disc(2, 3, 1)]).hazards] == [(), ("AB",)]


def test_a_site_inside_loses_all_its_links_and_equal_hazards_merge():
    problem = placed(SQUARE, [disc(0.1, 0.1, 20), disc(0, 0, 1), disc(4, 2, 5)])
    assert [hazard.sites for hazard in problem.hazards] == [("A",), ("A",), ()]
    assert unpack(problem.failures.shocks.hits) == [[0, 3, 4], [1]]
    assert problem.failures.shocks.chance == pytest.approx([1 - 0.9**2, 0.1])


def test_proposed_links_are_struck_too():
    problem = placed(replace(SQUARE, links=()), [disc(2, 2, 20)], candidates="all")
    assert problem.hazards[0].links == ("A--C", "B--D")


@pytest.mark.parametrize(
    ("kind", "coordinates", "links"),
    [
        ("Polygon", [box(1, -1, 3, 0.5)], ("AB",)),
        ("Polygon", [box(-9, -9, 9, 9), box(-1, -1, 5, 3)], ("BC", "CD", "DA", "AC")),
        ("MultiPolygon", [[box(1, -1, 3, 0.5)], [box(3.9, 1, 5, 2)]], ("AB", "BC")),
        ("Polygon", [box(-130, 1, 100, 2)], ("BC", "DA", "AC")),
        ("Polygon", [box(-180, 1, 180, 2)], ("BC", "DA", "AC")),
        ("Polygon", [[[1, -1], [3, 0.5], [3, -1], [1, 0.5], [1, -1]]], ("AB",)),
    ],
)
def test_polygons_with_holes_parts_and_twists(layer, kind, coordinates, links):
    assert placed(SQUARE, layer(kind, coordinates)).hazards[0].links == links


@pytest.mark.parametrize(
    "ring", [box(179, -1, -179, 1), box(179, -1, 181, 1), box(-180, -1, -179, 1)]
)
def test_a_polygon_at_the_date_line_however_it_is_written(layer, ring):
    pacific = network({"A": (170, 0), "B": (-170, 0), "C": (5, 0), "D": (9, 0)}, "AB", "CD")
    assert placed(pacific, layer("Polygon", [ring])).hazards[0].links == ("AB",)


def test_a_point_with_a_return_period_in_a_projected_layer(layer):
    point = Transformer.from_crs(4326, 3857, always_xy=True).transform(4, 2)
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    properties = {"Name": "Fault", "Radius (km)": "5", "RETURN_PERIOD": 100, "other": [1]}
    path = layer("Point", point, properties, crs=crs)
    (hazard,) = placed(SQUARE, path, hazard_repair_hours=876).hazards
    assert (hazard.name, hazard.links) == ("Fault", ("BC",))
    assert hazard.probability == pytest.approx(1 - math.exp(-0.001))
    own = placed(SQUARE, [disc(4, 2, 5, return_period_years=100, repair_days=36.5)])
    assert own.hazards[0].probability == pytest.approx(hazard.probability)


def test_a_hazard_that_touches_nothing_and_a_link_with_no_course_are_named():
    with pytest.warns(InputWarning, match=r"1 of the 2 hazards .*'far'.*swapped"):
        placed(SQUARE, [disc(4, 2, 5), disc(50, 10, 5) | {"name": "far"}])
    with pytest.warns(InputWarning, match="only the other end of link AB"):
        problem = placed(network({"A": (0, 0), "B": None}, "AB"), [disc(0, 0, 5)])
    assert problem.hazards[0].links == ("AB",)


@pytest.mark.parametrize(
    ("hazards", "message"),
    [
        ([disc(48, 120, 5)], "entry 1: the latitude is 120; swap"),
        ([{"longitude": 1, "latitude": 1, "probability": 0.1}], "radius_km"),
        ([disc(1, 1, 5) | {"radius": 1}], "Did you mean 'radius_km'"),
        ([disc(1, 1, -5)], "radius_km is -5"),
        ([disc(1, 1, 5, name="x")], "it has neither"),
        ([disc(1, 1, 5, probability=0.1, return_period_years=5)], "has probability and return"),
        ([disc(1, 1, 5, return_period_years=5)], "needs the time that repairs take"),
        ([disc(1, 1, 5, probability=0.1, repair_days=5)], "would not be used"),
        ("missing.geojson", "missing.geojson"),
        (5, "give a GeoJSON file"),
    ],
)
def test_a_mistake_in_a_table_names_its_place(hazards, message):
    with pytest.raises(InputError, match=message):
        placed(SQUARE, hazards)


@pytest.mark.parametrize(
    ("kind", "coordinates", "message"),
    [
        ("LineString", [[0, 0], [1, 1]], "Buffer it"),
        ("Point", [1, 1], "radius_km"),
        ("Point", [500_000, 4_000_000], "WGS 84"),
        ("Polygon", [[[0, 0], [1, 1]]], "whole geometry"),
        ("Polygon", None, "whole geometry"),
        ("Polygon", [[["a", 0], [1, 1], [2, 0]]], "whole geometry"),
    ],
)
def test_a_mistake_in_a_map_names_its_feature(layer, kind, coordinates, message):
    with pytest.raises(InputError, match=rf"zones.geojson, features\[0\].*{message}"):
        placed(SQUARE, layer(kind, coordinates))


def test_a_network_off_the_globe_is_refused():
    with pytest.raises(InputError, match="no longitudes and latitudes"):
        placed(replace(SQUARE, geographic=False), [disc(1, 1, 5)])


def test_a_problem_file_takes_tables_or_a_map_beside_it(layer, tmp_path):
    path = Path(__file__).parents[2] / "data" / "hazards" / "hazards-design.toml"
    result = solve(load_problem(path), "bnb", evaluations=100_000)
    assert (result.status, result.objective) == ("optimal", pytest.approx(1.2548663093067856e-05))
    layer("Polygon", [box(0, 40, 30, 60)])
    keys = 'problem = "reliability"\nnetwork = "topohub:sndlib/polska"\nhazards = "zones.geojson"'
    (tmp_path / "plan.toml").write_text(keys)
    assert len(load_problem(tmp_path / "plan.toml").hazards[0].sites) == 12


def test_a_side_that_is_taken_the_short_way_round_is_named(layer):
    with pytest.warns(InputWarning, match=r"features\[0\] was taken to cross the date line"):
        placed(SQUARE, layer("Polygon", [box(170, -1, -170, 1)]))
