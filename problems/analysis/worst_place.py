"""Where a disaster of a given radius would do a design the most harm.

It is branch and bound over the globe. No disc centred in a cell does more harm than one at the
cell's middle that is wider by the cell's own radius. The cell with the highest such bound is cut
into four, until the disc at some cell's middle does as much harm as any bound that is left.
"""

import heapq
import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from metaheur.errors import check_count, check_number
from metaheur.protocol import Assessment, Design
from problems.base import NetworkProblem
from problems.geography import Point, great_circle
from problems.hazards.placing import check_placed

_FIRST_CELL = 45.0
"""Degrees. Up to this size, the farthest point of a cell from its middle is a corner."""
_PRECISION = 1e-4
"""The radius of the smallest cell, as a share of the disc's: 10 m in 100 km."""
_EDGE_PRECISION = 0.05
"""The same along the edge of the ground that an earlier place has taken, where less will do."""


@dataclass(frozen=True, kw_only=True)
class WorstPlace:
    """One place for a disaster, and what it would cost.

    Attributes
    ----------
    longitude, latitude
        The centre of the disc, in degrees. Centres nearby may do the same harm.
    radius_km
        Its radius along the ground.
    damage, unit
        How much is lost, and in what: terminals, pairs of terminals, Gbit/s or units of capacity.
    share
        That damage as a share of all there is to lose, from 0 to 1.
    lost
        The names of the terminals, pairs, demands or primary links that are lost.
    links, sites
        The ids of the network's links that the disc touches, and the names of the sites in it.
    """

    longitude: float
    latitude: float
    radius_km: float
    damage: float
    unit: str
    share: float
    lost: tuple[str, ...]
    links: tuple[str, ...]
    sites: tuple[str, ...]


class _Strike(NamedTuple):
    harm: float
    victims: frozenset[int]
    things: tuple[int, ...]


class _Cell(NamedTuple):
    order: tuple[float, float, float]
    middle: Point
    degrees: float
    km: float
    own: _Strike
    most: _Strike


def worst_places(
    problem: NetworkProblem, design: Assessment | Design, *, radius_km: float, count: int = 5
) -> list[WorstPlace]:
    """Find where a disaster of this radius would cut off the most terminals or traffic.

    The disaster cuts every link that passes within its radius, and nothing else has failed. No
    centre does more harm than the first place with a disc that is a ten-thousandth smaller.

    Parameters
    ----------
    problem : Reliability, Diameter, Protection or Backup
        Its sites need longitudes and latitudes.
    design : Result, Assessment or dict
        What `solve` or `problem.evaluate` returned, or its `design`.
    radius_km
        The radius of the disaster along the ground, from 0.01 to 5,000 km.
    count
        The most places to list.

    Returns
    -------
    list of WorstPlace
        The worst first. A later disc overlaps no earlier one, and harms something that each
        earlier one spares. The list is shorter if no such place is left.

    Raises
    ------
    InputError
        If the network has no coordinates, the design does not fit, or a number is out of range.
    """
    radius_km, count = (
        check_number("radius_km", radius_km, 0.01, 5000),
        check_count("count", count, 1),
    )
    check_placed(problem.network, "the search for the worst place")
    search = _Search(
        problem, design.design if isinstance(design, Assessment) else design, radius_km
    )
    found: list[_Cell] = []
    while search.cells and len(found) < count:
        cell = heapq.heappop(search.cells)
        if any(cell.most.victims <= earlier.own.victims for earlier in found):
            continue
        gap = min((great_circle(cell.middle, other.middle) for other in found), default=math.inf)
        if gap < 2 * radius_km:
            if gap + cell.km > 2 * radius_km and cell.km > _EDGE_PRECISION * radius_km:
                search.split(cell)
        elif cell.own.harm >= cell.most.harm:
            found.append(cell)
        elif cell.km > _PRECISION * radius_km:
            search.split(cell)
    return [search.place(cell) for cell in found]


class _Search:
    """The cells that are still open, the most promising first."""

    def __init__(self, problem: NetworkProblem, design: Design, radius_km: float) -> None:
        from problems.analysis.damage import damage_of
        from problems.hazards.terrain import Terrain

        self.network, self.radius_km = problem.network, radius_km
        self.damage, self.terrain = damage_of(problem, design), Terrain(problem.network)
        self.cells: list[_Cell] = []
        self._strike = lru_cache(1 << 12)(self._scored)
        for middle in product(*(np.arange(-top, top, _FIRST_CELL) for top in (180, 90))):
            self._add(np.add(middle, _FIRST_CELL / 2), _FIRST_CELL)

    def split(self, cell: _Cell) -> None:
        for corner in product((-1, 1), repeat=2):
            self._add(np.multiply(corner, cell.degrees / 4) + cell.middle, cell.degrees / 2)

    def place(self, cell: _Cell) -> WorstPlace:
        (harm, victims, things), links = cell.own, self.network.links
        return WorstPlace(
            longitude=cell.middle[0],
            latitude=cell.middle[1],
            radius_km=self.radius_km,
            damage=harm,
            unit=self.damage.unit,
            share=harm / math.fsum(self.damage.weight),
            lost=tuple(map(self.damage.name, sorted(victims))),
            links=tuple(links[i].id for i in things if i < len(links)),
            sites=tuple(self.network.nodes[i - len(links)].name for i in things if i >= len(links)),
        )

    def _add(self, centre: np.ndarray, degrees: float) -> None:
        x, y = middle = float(centre[0]), float(centre[1])
        km = max(great_circle(middle, (x + degrees / 2, y + up * degrees / 2)) for up in (-1, 1))
        radii = np.array([self.radius_km + km, self.radius_km])
        touched = self.terrain.within(np.array([middle, middle]), radii)
        most = self._strike(tuple(next(touched).tolist()))
        if most.harm > 0 and most.things:
            own = self._strike(tuple(next(touched).tolist()))
            heapq.heappush(
                self.cells, _Cell((-most.harm, -own.harm, -km), middle, degrees, km, own, most)
            )

    def _scored(self, things: tuple[int, ...]) -> _Strike:
        links = len(self.network.links)
        sites = [thing - links for thing in things if thing >= links]
        victims = self.damage.lost(things[: len(things) - len(sites)], sites)
        return _Strike(math.fsum(self.damage.weight[list(victims)]), victims, things)
