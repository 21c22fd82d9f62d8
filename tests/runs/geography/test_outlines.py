import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.path import Path

from runs.geography.outlines import outlines_around
from runs.geography.projection import Projection, projection_for

NO_LINKS = np.zeros((0, 2))


def is_inside(rings, point):
    return sum(Path(ring).contains_point(point) for ring in rings) % 2 == 1


@given(st.floats(-180, 180), st.floats(-89, 89), st.floats(-40, 40), st.floats(-40, 40))
def test_a_region_is_flattened_as_proj_does(longitude, latitude, east, north):
    place = (longitude + east + 180) % 360 - 180, float(np.clip(latitude + north, -90, 90))
    theirs = pyproj.Proj(proj="laea", lon_0=longitude, lat_0=latitude, R=180 / np.pi)(*place)
    ours = Projection(longitude, latitude, world=False).points(np.array([place]))[0]
    assert ours == pytest.approx(theirs, abs=1e-5)


@pytest.mark.parametrize(
    ("land", "sea"),
    [
        ([(2.35, 48.86), (13.4, 52.5), (-3.7, 40.4)], [(3, 56), (5, 41)]),
        ([(178, -17.8), (175.3, -38), (145, -30)], [(-179, -25), (160, -35)]),
        ([(179, 67), (-178, 67.3), (-150, 65)], [(-175, 58)]),
        ([(-40, 75), (100, 70), (-110, 63.6)], [(0, 89), (0, 70)]),
        ([(0, -85), (120, -75), (-70, -50)], [(0, -60)]),
        ([(-58.5, -35), (-70, -33), (-48, -16), (-74, 5), (-100, 40)], [(-30, -30), (-90, -20)]),
        ([(-100, 40), (10, 50), (135, -25), (100, 35), (20, -20)], [(-30, 30), (-170, 0)]),
    ],
    ids=["Europe", "Fiji", "Bering", "north pole", "south pole", "opposite Asia", "world"],
)
def test_places_lie_on_land_or_at_sea(land, sea):
    places = np.array([*land, *sea], float)
    projection = projection_for(places, NO_LINKS)
    points = projection.points(places)
    found = outlines_around(projection, points, detail=1000)
    assert [is_inside(found.land, at) for at in points] == [True] * len(land) + [False] * len(sea)


def test_a_coast_round_the_far_side_of_the_globe_is_not_turned_inside_out():
    projection = Projection(-160.0, -10.0, world=False)  # opposite Chad
    points = projection.points(np.array([(135.0, -25.0), (115.0, 28.0), (-160.0, -5.0)]))
    found = outlines_around(projection, points, detail=1000)
    assert [is_inside(found.land, at) for at in points] == [True, True, False]


def test_a_campus_gets_no_outlines():
    points = np.array([(0.0, 0.0), (0.01, 0.01)])
    assert outlines_around(Projection(2.0, 48.0, world=False), points, detail=1000) is None


def test_the_world_is_cut_where_no_link_crosses_and_a_crossing_line_is_broken():
    sites = np.array([(0.0, 50.0), (-100.0, 40.0), (130.0, 35.0), (100.0, -30.0)])
    projection = projection_for(sites, np.array([(-100.0, 130.0), (0.0, 130.0), (0.0, 100.0)]))
    assert projection.world
    assert not np.isnan(projection.line(sites[[1, 2]])).any()
    line = projection.line(sites[[0, 1]])
    (gap,) = np.flatnonzero(np.isnan(line[:, 0]))
    assert sorted(line[[gap - 1, gap + 1], 0]) == [-180, 180]
    assert np.nanmax(np.abs(np.diff(line[:, 0]))) < 5
