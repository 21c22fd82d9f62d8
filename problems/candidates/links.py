"""From sites, and any links that they have, to the network that a design is chosen from."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from metaheur.errors import (
    InputError,
    check_choice,
    check_count,
    check_flag,
    check_number,
    check_table,
    quoted,
)
from problems.candidates.barring import JOINER, without_barred
from problems.candidates.keys import CandidateOptions
from problems.geography import EARTH_RADIUS_KM, great_circle, unit_vectors
from problems.inputs.limits import LIMITS
from problems.inputs.messages import counted, some, warn
from problems.network import UNIT_OPTION, Link, Network, Node, name_links

_RULES = {
    "auto": "Delaunay neighbours and each site's {} nearest",
    "all": "all pairs of sites",
    "nearest": "each site's {} nearest",
    "delaunay": "Delaunay neighbours",
}
_NEIGHBOURS = 4
"""Sites. A triangulation has no crossing links, and this many adds the short ones that cross."""
_NEED_CANDIDATES = ("neighbours", "cost_per_km", "cost_per_link", "detour")


def add_candidates(network: Network, **keys: Unpack[CandidateOptions]) -> Network:
    """Return a network with the links that may be built, proposing links where that is asked for.

    `Reliability` and `Diameter` call this with their own keys. Call it yourself to look at the
    candidates, or to edit them. A network of sites alone always gets candidates.

    Parameters
    ----------
    network
        What `read_network` returned.
    **keys
        Any of the following.
    candidates : str, optional
        "all" pairs of sites, each site's "nearest", the "delaunay" neighbours, or "auto" for the
        last two together. Pairs that the network joins already are left out.
    neighbours : int, optional
        How many nearest sites each site is offered. The default is 4.
    expand : bool, optional
        Whether the network's own links exist, and so stay and cost nothing.
    cost_per_km, cost_per_link : float, optional
        A proposed link costs ``cost_per_link + cost_per_km * length``. The defaults are 1 and 0.
    detour : float, optional
        A proposed link's length over the direct distance, 1 or more.
    max_length_km : float, optional
        New links longer than this are left out, whether they are proposed or listed.
    forbid : list, optional
        New links to leave out: ids, names such as "Lund--Kiel", or pairs of site names.

    Returns
    -------
    Network
        The same sites, and any `unlinked` ones. A proposed link's id is its ends in alphabetical
        order, as "Kiel--Lund".

    Raises
    ------
    InputError
        If a key is wrong, sites lack coordinates, or there would be more than 500,000 links.
    """
    given: dict[str, Any] = check_table("add_candidates", keys, CandidateOptions.__annotations__)
    given = {name: value for name, value in given.items() if value is not None}
    expand = check_flag("expand", given.get("expand"))
    longest = math.inf
    if "max_length_km" in given:
        longest = check_number("max_length_km", given["max_length_km"], 0)
    if expand:
        network = _all_existing(network)
    if expand or "candidates" in given or not network.links:
        network = replace(network, nodes=network.nodes + network.unlinked, unlinked=())
        network = _Proposal(network, given, longest).added()
    elif idle := [name for name in _NEED_CANDIDATES if name in given]:
        raise InputError(
            f"{idle[0]} applies to proposed links, and {network.name} lists its own. Add "
            'expand = true (--expand) or candidates = "auto" (--candidates auto), or remove it.'
        )
    return without_barred(network, given.get("forbid", ()), longest)


class _Proposal:
    """The links that one rule proposes for one network."""

    def __init__(self, network: Network, keys: dict[str, Any], longest: float) -> None:
        self.network, self.keys, self.longest = network, keys, longest
        self.rule = check_choice("candidates", keys.get("candidates", "auto"), _RULES)
        self.neighbours = check_count("neighbours", keys.get("neighbours", _NEIGHBOURS), 1)
        if "neighbours" in keys and self.rule in ("all", "delaunay"):
            raise InputError(f'neighbours has no effect on candidates = "{self.rule}"; remove it.')
        self.per_km = check_number("cost_per_km", keys.get("cost_per_km", 1), 0)
        self.per_link = check_number("cost_per_link", keys.get("cost_per_link", 0), 0)
        self.detour = check_number("detour", keys.get("detour", 1), 1)
        self.km_per_unit = network.options.km_per_unit
        self.has_km = network.geographic or self.km_per_unit is not None
        if longest < math.inf and not self.has_km:
            raise InputError(
                f"max_length_km needs distances in km, and the coordinates of {network.name} have "
                f"no unit. Give {UNIT_OPTION}."
            )
        # In order of name, so that the order of the rows cannot settle a tie.
        self.sites = sorted(_placed(network), key=lambda node: (node.name.casefold(), node.name))

    def added(self) -> Network:
        """The network with the proposed links after its own."""
        network, new = self.network, list(self._links())
        if not new and not network.links:
            raise InputError(f"{network.name}: no link is left. Raise max_length_km.")
        if free := [link for link in new if link.length == 0]:
            warn(
                f"{network.name}: some sites stand at one spot, so there is no length and no "
                f"chance of failure for {name_links(free)}. Check their coordinates."
            )
        rule = _RULES[self.rule].format(self.neighbours)
        distance = "great circles" if network.geographic else "straight lines"
        distance += f" times {self.detour:g}" * (self.detour != 1)
        price = f"{self.per_link:g} a link and {self.per_km:g} a {'km' if self.has_km else 'unit'}"

        def origin(own: str, proposed: str) -> str:
            return f"{own}, and for proposed links {proposed}" if network.links else proposed

        return replace(
            network,
            links=(*self._own_links(), *new),
            notes=(*network.notes, f"Proposed {counted(len(new), 'link')}: {rule}."),
            length_origin=origin(network.length_origin, distance),
            cost_origin=origin(network.cost_origin, price) if self._has_costs else price,
        )

    @property
    def _has_costs(self) -> bool:
        return any(link.cost is not None and not link.existing for link in self.network.links)

    def _own_links(self) -> Iterable[Link]:
        """The network's links, priced like the proposed ones if they have no costs of their own."""
        if self._has_costs and not self.keys.keys() & {"cost_per_km", "cost_per_link"}:
            warn(
                f"{self.network.name}: proposed links cost 1 a km, beside the file's own costs. "
                "Give `cost_per_km` (--cost-per-km N) to put them in the same currency."
            )
        return (
            link
            if self._has_costs or link.existing or link.length is None
            else replace(link, cost=self.per_link + self.per_km * link.length)
            for link in self.network.links
        )

    def _links(self) -> Iterator[Link]:
        network = self.network
        joined = {frozenset((link.source, link.target)) for link in network.links}
        taken = {link.id for link in network.links}
        for first, second in self._pairs():
            a, b = self.sites[first], self.sites[second]
            if frozenset((a.name, b.name)) in joined:
                continue
            name = f"{a.name}{JOINER}{b.name}"
            while name in taken:  # only if the names themselves hold the joiner
                name += "'"
            taken.add(name)
            length = self.detour * self._distance(a, b)
            yield Link(
                id=name,
                source=a.name,
                target=b.name,
                length=length if self.has_km else None,
                cost=self.per_link + self.per_km * length,
                failure=network.options.default_failure,
            )

    def _distance(self, a: Node, b: Node) -> float:
        assert a.position and b.position
        if self.network.geographic:
            return great_circle(a.position, b.position)
        return math.dist(a.position, b.position) * (self.km_per_unit or 1.0)

    def _pairs(self) -> list[list[int]]:
        from problems.candidates import pairs

        points = np.array([site.position for site in self.sites], np.float64)
        reach = self.longest / self.detour * (1 + 1e-9)
        if self.network.geographic:
            points = unit_vectors(points)
            reach = 2.000001 * math.sin(min(reach / EARTH_RADIUS_KM, math.pi) / 2)
        else:
            reach /= self.km_per_unit or 1.0
        found = []
        if self.rule == "all":
            self._check_size(pairs.count_within(points, reach))
            found.append(pairs.within(points, reach))
        if self.rule in ("auto", "nearest"):
            self._check_size(len(points) * min(self.neighbours, len(points) - 1) // 2)
            found.append(pairs.nearest(points, self.neighbours))
        if self.rule in ("auto", "delaunay"):
            found.append(pairs.delaunay(points))
        distinct = np.unique(np.sort(np.concatenate(found), axis=1), axis=0)
        self._check_size(len(distinct))
        return distinct.tolist()

    def _check_size(self, count: int) -> None:
        if count > LIMITS["links"]:
            raise InputError(
                f'{self.network.name}: candidates = "{self.rule}" would propose {count:,} links or '
                f"more between {len(self.sites):,} sites, and the limit is {LIMITS['links']:,}. "
                'Use candidates = "nearest" with a few `neighbours`, or "all" with `max_length_km`.'
            )


def _placed(network: Network) -> list[Node]:
    """The sites with coordinates. Others are allowed only where links reach them already."""
    linked = {end for link in network.links for end in (link.source, link.target)}
    placed = [node for node in network.nodes if node.position]
    missing = [node.name for node in network.nodes if not node.position]
    stranded = [name for name in missing if name not in linked]
    if len(placed) < 2 or stranded:
        cause = f"there are none for {some([*map(quoted, stranded or missing)])}"
        raise InputError(
            f"{network.name}: links are proposed from the coordinates of two sites or more, and "
            f"{cause if missing else 'there is only one site'}. Give each site a longitude and a "
            "latitude, in its own file or in a table (`nodes`, --nodes FILE)."
        )
    if missing:
        warn(
            f"{network.name}: no link is proposed at {some([*map(quoted, missing)])}, for lack of "
            "coordinates. A table (`nodes`, --nodes FILE) can give them."
        )
    return placed


def _all_existing(network: Network) -> Network:
    """Alternatives keep their own marks, because only one of them can exist."""
    plain = [link for link in network.links if link.one_of is None]
    if 0 < sum(link.existing for link in plain) < len(plain):
        warn(
            f"{network.name}: expand takes all its links to exist, though the file marks only "
            'some. To keep those marks, give candidates = "auto" (--candidates auto) instead.'
        )
    links = (replace(link, existing=link.existing or not link.one_of) for link in network.links)
    return replace(network, links=tuple(links))
