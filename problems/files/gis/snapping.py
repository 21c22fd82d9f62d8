"""Joining drawn lines to sites and to each other, and splitting them at the sites they pass."""

import math
from bisect import bisect
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

from problems.files.gis.nearness import ROUNDING, Passing, near_lines, near_points
from problems.geography import Point, great_circle, path_length

ON_THE_LINE = 0.5
"""Metres within which a site was put on a line on purpose, however near the next site is."""


@dataclass
class Piece:
    """A stretch of one feature's line. An end is "" until it has a node."""

    feature: int
    path: list[Point]
    source: str = ""
    target: str = ""
    whole: bool = False
    """Whether it stays one link, because the file says which nodes it joins."""


class _Stop(NamedTuple):
    along: float
    """Metres from the start of the line."""
    at: float
    metres: float
    node: str


class Snapper:
    """Gives every piece its two nodes.

    `nodes` holds the sites at first, and gains a junction wherever a line ends away from them.
    """

    def __init__(self, nodes: dict[str, Point], metres: float, origin: str) -> None:
        self.nodes, self.metres, self.origin = dict(nodes), metres, origin
        self.junctions: dict[str, None] = {}
        self.moves: list[float] = []
        """How far, in metres, each end was moved that did not lie on its node already."""
        self.cuts: list[tuple[str, float]] = []
        """The node of each split, and its distance from the line."""

    def snap(self, pieces: list[Piece]) -> None:
        """Join each loose end to the nearest site, or else to the other loose ends near it."""
        loose = [(piece, end) for piece in pieces for end in (0, -1) if not _node(piece, end)]
        tips = list(dict.fromkeys(piece.path[end] for piece, end in loose))
        number = {tip: n for n, tip in enumerate(tips)}
        # The two ends of a short line stay apart, however near each other they are.
        opposite: list[set[int]] = [set() for _ in tips]
        for piece, end in loose:
            own, far = number[piece.path[end]], number.get(piece.path[-1 - end])
            if far is not None and far != own and self._is_short(piece.path):
                opposite[own].add(far)
        names = self._at_sites(tips, opposite)
        self._at_junctions(tips, opposite, names)
        for piece, end in loose:
            name = names[number[piece.path[end]]]
            if (moved := 1000 * great_circle(piece.path[end], self.nodes[name])) > ROUNDING:
                self.moves.append(moved)
                piece.path[end] = self.nodes[name]
            setattr(piece, "target" if end else "source", name)

    def split(self, pieces: list[Piece], sites: Collection[str]) -> list[Piece]:
        """Cut the lines at the sites that they pass, and where another line ends on them."""
        degrees = _degrees(pieces)
        names = [*sites, *(name for name in self.junctions if degrees[name] == 1)]
        paths = [() if piece.whole else piece.path for piece in pieces]
        passed: dict[int, list[Passing]] = {}
        for passing in near_lines(paths, [self.nodes[n] for n in names], self.metres, self.origin):
            passed.setdefault(passing.line, []).append(passing)
        return [
            part
            for number, piece in enumerate(pieces)
            for part in self._cut(piece, self._stops(piece, passed.get(number, []), names))
        ]

    def rejoin(self, pieces: list[Piece]) -> list[Piece]:
        """Make one link of a feature's parts that meet where there is no site and no other line."""
        meeting: dict[str, list[int]] = {name: [] for name in self.junctions}
        for number, piece in enumerate(pieces):
            for name in (piece.source, piece.target):
                meeting.get(name, []).append(number)
        kept = dict(enumerate(pieces))
        for name, numbers in meeting.items():
            first, second = min(numbers), max(numbers)
            if len(numbers) != 2 or first == second or kept[first].feature != kept[second].feature:
                continue
            one, other = kept[first], kept.pop(second)
            if (one.target == name) != (other.source == name):
                other = Piece(other.feature, other.path[::-1], other.target, other.source)
            if one.target == name:
                one.path += other.path[1:]
                one.target = far = other.target
            else:
                one.path[:1] = other.path
                one.source = far = other.source
            if far in meeting:
                meeting[far][meeting[far].index(second)] = first
            del self.junctions[name], self.nodes[name]
        return list(kept.values())

    def _is_short(self, path: list[Point]) -> bool:
        """Whether its ends are near because it is short, rather than because it is a ring."""
        km = 4 * self.metres / 1000
        return great_circle(path[0], path[-1]) <= km and path_length(path) <= km

    def _at_sites(self, tips: list[Point], opposite: list[set[int]]) -> dict[int, str]:
        sites = list(self.nodes)
        names: dict[int, str] = {}
        # Of several sites on one spot, the last in the file is the one drawn on top.
        near = near_points(tips, list(self.nodes.values()), self.metres, self.origin)
        for _, tip, site in sorted(near, key=lambda found: (found[0], -found[2])):
            if tip not in names and all(names.get(far) != sites[site] for far in opposite[tip]):
                names[tip] = sites[site]
        return names

    def _at_junctions(
        self, tips: list[Point], opposite: list[set[int]], names: dict[int, str]
    ) -> None:
        free = [number for number in range(len(tips)) if number not in names]
        groups = {number: {number} for number in free}
        points = [tips[number] for number in free]
        for _, one, other in near_points(points, points, self.metres, self.origin):
            small, large = sorted((groups[free[one]], groups[free[other]]), key=len)
            if small is not large and all(opposite[tip].isdisjoint(large) for tip in small):
                large |= small
                groups.update(dict.fromkeys(small, large))
        for number in free:
            if number not in names:
                name = f"{tips[number][1]}, {tips[number][0]}"
                while name in self.nodes:
                    name += "_"
                self.nodes[name], self.junctions[name] = tips[number], None
                names.update(dict.fromkeys(groups[number], name))

    def _stops(self, piece: Piece, passings: list[Passing], names: list[str]) -> list[_Stop]:
        """The line's two ends and the nodes between them, once for each time that it passes."""
        ends = (piece.source, piece.target)
        if len({names[passing.point] for passing in passings} - {*ends}) == 0:
            return []
        steps = [1000 * great_circle(*step) for step in pairwise(piece.path)]
        along = [0.0, *accumulate(steps)]
        stops = [_Stop(0, 0, -1, ends[0]), _Stop(along[-1], len(steps), -1, ends[1])]
        for metres, _, at, point in passings:
            step = min(int(at), len(steps) - 1)
            stop = _Stop(along[step] + (at - step) * steps[step], at, metres, names[point])
            place = min(max(bisect(stops, stop), 1), len(stops) - 1)
            reach = ROUNDING if metres < ON_THE_LINE else 2 * self.metres
            if all(abs(stop.along - next.along) > reach for next in stops[place - 1 : place + 1]):
                stops.insert(place, stop)
        runs = groupby(stops, key=lambda stop: stop.node)
        return [min(run, key=lambda stop: stop.metres) for _, run in runs]

    def _cut(self, piece: Piece, stops: list[_Stop]) -> Iterator[Piece]:
        if len(stops) < 3:
            yield piece
            return
        self.cuts += [(stop.node, stop.metres) for stop in stops[1:-1]]
        for one, other in pairwise(stops):
            inner = piece.path[math.floor(one.at + 1e-9) + 1 : math.ceil(other.at - 1e-9)]
            path = [self.nodes[one.node], *inner, self.nodes[other.node]]
            yield replace(piece, path=path, source=one.node, target=other.node)


def _node(piece: Piece, end: int) -> str:
    return piece.target if end else piece.source


def _degrees(pieces: list[Piece]) -> Counter[str]:
    return Counter(name for piece in pieces for name in (piece.source, piece.target))
