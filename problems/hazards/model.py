"""A regional disaster, as maps and summaries need it."""

from dataclasses import dataclass

from problems.geography import Point

Ring = tuple[Point, ...]


@dataclass(frozen=True, kw_only=True, slots=True)
class Hazard:
    """One disaster, which strikes independently of all else. It is a disc or a set of polygons.

    Attributes
    ----------
    name
        Its name in the file, or else "hazard 1", "hazard 2" and so on.
    probability
        The share of the time for which its damage is not yet repaired.
    centre, radius_km
        A disc's longitude and latitude in degrees, and its radius along the ground.
    polygons
        Each is an outer ring and then any holes, as longitudes and latitudes in degrees.
    links
        The ids of the links that it cuts.
    sites
        The names of the sites inside it. All their links are among `links`.
    """

    name: str
    probability: float
    centre: Point | None = None
    radius_km: float = 0.0
    polygons: tuple[tuple[Ring, ...], ...] = ()
    links: tuple[str, ...] = ()
    sites: tuple[str, ...] = ()


def crosses_date_line(jump: float) -> bool:
    """Whether a polygon's side that changes the longitude by so many degrees goes the short way.

    GeoJSON says that none does, but a side from 170 to -170 is seldom meant to cross Africa.
    """
    return 270 < abs(jump) < 360
