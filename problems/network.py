"""A network as it was read: nodes, links and demands, and the defaults for what it leaves out."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from metaheur.errors import InputError, check_number, suggest
from metaheur.exports import added_field
from problems.inputs.context import Options
from problems.inputs.messages import InputWarning, located, some
from problems.inputs.names import clean_name

CC_KM = 450.0
"""Kilometres of cable per cut a year, as in Vajanapoom and Tipper."""
MTTR_HOURS = 24.0
"""Hours to repair a cut. With `CC_KM`, a link of 100 km is down 0.06% of the time."""
HOURS_A_YEAR = 8760.0
SECONDS_PER_YEAR = 31_536_000

LENGTH_OPTIONS = (
    "`default_length` (--default-length KM) or a table of coordinates (`nodes`, --nodes FILE)"
)
UNIT_OPTION = "`km_per_unit` (--km-per-unit N)"


@dataclass(frozen=True, kw_only=True, slots=True)
class Link:
    """One link. A figure that the file does not give is None.

    Attributes
    ----------
    id, source, target
        Its own name, and those of its two nodes.
    length, cost, failure
        In km; in any one currency; and the probability of being down.
    capacity, spare_cost, backup_failure
        The load to back up; the price of spare capacity per 10 Gbit/s per 1,000 km; and the
        probability that its backup link is down.
    cc_km, mttr_hours
        Its own km of cable per cut a year, and hours to repair a cut.
    existing
        Whether it is built already, and so is free.
    risk_groups
        The names of the groups of links that it fails together with.
    place
        Where it was read, for messages: "links.csv, row 3".
    one_of
        Links that share this name are alternatives, of which at most one is built.
    route
        The line that the file draws for it, from source to target, as positions like a node's.
        None if there is no line, or a straight one.
    """

    id: str
    source: str
    target: str
    length: float | None = None
    cost: float | None = None
    failure: float | None = None
    capacity: float | None = None
    cc_km: float | None = None
    mttr_hours: float | None = None
    spare_cost: float | None = None
    backup_failure: float | None = None
    existing: bool = False
    risk_groups: tuple[str, ...] = ()
    place: str = ""
    one_of: str | None = added_field(None)
    route: tuple[tuple[float, float], ...] | None = added_field(None)


@dataclass(frozen=True, kw_only=True, slots=True)
class Node:
    """One site.

    Attributes
    ----------
    name
        What links and `terminals` call it.
    position
        (longitude, latitude) in a geographic network, else (x, y); or None.
    failure
        The probability that it is down, and all its links with it; or None.
    """

    name: str
    position: tuple[float, float] | None = None
    failure: float | None = None


@dataclass(frozen=True, kw_only=True, slots=True)
class Demand:
    """Traffic between two nodes.

    Attributes
    ----------
    id, source, target, place
        As for a `Link`.
    rate, weight
        Its Gbit/s, and the factor by which a loss of them counts.
    route
        The names of the nodes that it passes, from source to target; None for the fewest hops.
    availability
        The share of the time for which it must be up, or None.
    """

    id: str
    source: str
    target: str
    rate: float
    weight: float = 1.0
    route: tuple[str, ...] | None = None
    place: str = ""
    availability: float | None = added_field(None)


@dataclass(frozen=True, kw_only=True, repr=False)
class Network:
    """Nodes and links in the order of their file. Get one from `read_network`.

    Attributes
    ----------
    nodes, links, demands
        A table of sites has no links.
    directed, geographic
        Whether each link runs one way, and whether the positions are degrees.
    name, file_format, notes, options
        Its file, that file's format, every decision taken while reading, and the reading keys.
    length_origin, cost_origin, failure_origin
        Where these figures came from, in words.
    unscaled
        Whether the distances on offer are in units of a drawing, and so were not taken as km.
    terminals
        The nodes that must stay joined, where the file names them, as a SteinLib file does.
    estimated
        The ids of the links whose lengths are estimates, because a node has no coordinates.
    unlinked
        Sites that a table of nodes lists and no link reaches. They join `nodes` only when links
        are proposed.
    """

    name: str = "network"
    nodes: tuple[Node, ...]
    links: tuple[Link, ...]
    demands: tuple[Demand, ...] = ()
    directed: bool = False
    geographic: bool = False
    notes: tuple[str, ...] = ()
    file_format: str = "Python objects"
    length_origin: str = "the links as given"
    cost_origin: str = "the links as given"
    failure_origin: str = "the links as given"
    unscaled: bool = False
    options: Options = field(default_factory=Options)
    terminals: tuple[str, ...] | None = added_field(None)
    estimated: tuple[str, ...] = added_field(())
    unlinked: tuple[Node, ...] = added_field(())

    def __repr__(self) -> str:
        return f"<Network {self.name!r}: {len(self.nodes)} nodes, {len(self.links)} links>"

    @cached_property
    def _node_numbers(self) -> dict[str, int]:
        return {node.name: number for number, node in enumerate(self.nodes)}

    @cached_property
    def _link_numbers(self) -> dict[str, int]:
        return {link.id: number for number, link in enumerate(self.links)}

    @cached_property
    def ends(self) -> NDArray[np.int32]:
        """The numbers of each link's source and target, one row per link."""
        numbers = self._node_numbers
        pairs = [(numbers[link.source], numbers[link.target]) for link in self.links]
        return np.array(pairs, dtype=np.int32).reshape(-1, 2)

    def node_index(self, name: object, place: str = "") -> int:
        """The position in `nodes` of the node with this `name`.

        Raises `InputError` if there is none. `place` says where the name was written.

        Parameters
        ----------
        name
            The node's name.
        place
            Where it was written, such as "links.csv, row 3", for the message.
        """
        return _look_up(self._node_numbers, name, "node", place)

    def link_index(self, id: object, place: str = "") -> int:
        """The position in `links` of the link with this `id`.

        Raises `InputError` if there is none. `place` says where the id was written.

        Parameters
        ----------
        id
            The link's id.
        place
            Where it was written, such as "links.csv, row 3", for the message.
        """
        turned = "--".join(str(id).split("--")[::-1])  # a proposed link, named from its other end
        is_turned = str(id) not in self._link_numbers and turned in self._link_numbers
        return _look_up(self._link_numbers, turned if is_turned else id, "link", place)

    def require_links(self) -> None:
        """Raise `InputError` if the network is only a table of sites."""
        if not self.links:
            raise InputError(
                f"{self.name}: this is only a table of sites, with no links. Give a table of "
                "links with the columns source and target, and this file as `nodes` (--nodes "
                "FILE); or let the problem reliability or diameter propose links (`candidates`)."
            )

    def lengths(self) -> NDArray[np.float64]:
        """Each link's length in km, as an array.

        Raises `InputError` if a link has none.
        """
        self.require_links()
        missing = [link for link in self.links if link.length is None]
        if missing:
            raise InputError(
                f"{self.name}: no length for {self._named(missing)}. {self.length_advice}."
            )
        return np.array([link.length for link in self.links], dtype=np.float64)

    def costs(self, *, needed: bool = False) -> NDArray[np.float64]:
        """Each link's cost: the file's, else its length, else 1. The three are never mixed.

        Parameters
        ----------
        needed
            Whether a choice depends on the costs. If not, and only some links have a length, all
            cost 1 with a warning.

        Raises
        ------
        InputError
            If only some of the links to be built have a cost, or a length that is `needed`.
        """
        self.require_links()
        charged = [link for link in self.links if not link.existing]
        if any(link.cost is not None for link in self.links):
            missing = [link for link in charged if link.cost is None]
            if missing:
                raise InputError(
                    f"{self.name}: no cost for {self._named(missing)}, though other links have "
                    "one. Fill it in, or give `default_cost` (--default-cost N)."
                )
            return np.array([link.cost or 0.0 for link in self.links], dtype=np.float64)
        missing = [link for link in charged if link.length is None]
        if any(link.length is not None for link in self.links):
            if not missing:
                return np.array([link.length or 0.0 for link in self.links], dtype=np.float64)
            if needed:
                raise InputError(
                    f"{self.name}: no cost, and no length to stand for it, for "
                    f"{self._named(missing)}. Give {LENGTH_OPTIONS}; or let every link cost the "
                    "same with `default_cost` (--default-cost 1)."
                )
            _warn(
                f"{self.name}: every link costs 1, because there is no length for "
                f"{self._named(missing)}. To cost links by length, give {LENGTH_OPTIONS}."
            )
        return np.ones(len(self.links))

    def capacities(self) -> NDArray[np.float64]:
        """Each link's capacity, by default 1."""
        missing = [link for link in self.links if link.capacity is None]
        if 0 < len(missing) < len(self.links):
            _warn(
                f"{self.name}: no capacity for {self._named(missing)}, so 1 is used. "
                "`default_capacity` (--default-capacity N) sets another."
            )
        return np.array([1.0 if link.capacity is None else link.capacity for link in self.links])

    def failures(
        self,
        *,
        failure: float | None = None,
        cc_km: float | None = None,
        mttr_hours: float | None = None,
    ) -> NDArray[np.float64]:
        """Each link's probability of being down: `failure`, else its own, else by its length.

        Parameters
        ----------
        failure
            One probability for all links.
        cc_km, mttr_hours
            The km of cable per cut a year and the hours to repair one, by default 450 and 24, in
            ``length * mttr_hours / (cc_km * 8760)``. A link's own figures win.

        Raises
        ------
        InputError
            If a link has neither a probability nor a length, or a figure is out of range.
        """
        self.require_links()
        cc_km = CC_KM if cc_km is None else check_number("cc_km", cc_km, 0)
        if cc_km == 0:
            raise InputError("cc_km is 0; give the kilometres of cable per cut a year, above 0.")
        hours = MTTR_HOURS if mttr_hours is None else check_number("mttr_hours", mttr_hours, 0)
        if failure is not None:
            return np.full(len(self.links), check_number("failure", failure, 0, 1))
        derived = [link for link in self.links if link.failure is None]
        missing = [link for link in derived if link.length is None]
        if missing:
            raise InputError(
                f"{self.name}: no failure probability for {self._named(missing)}, and no length "
                "to derive one from. Give `failure` (--failure P) for all links, or "
                f"`default_failure` (--default-failure P) for these. {self.length_advice}."
            )
        if 0 < len(derived) < len(self.links):
            _warn(
                f"{self.name}: no failure probability for {self._named(derived)}, so it comes "
                "from the length. `default_failure` (--default-failure P) sets another."
            )
        return np.array([_failure(link, cc_km, hours) for link in self.links], dtype=np.float64)

    def _named(self, links: Sequence[Link]) -> str:
        if len(links) == len(self.links) > 1:
            return "any link"
        return name_links(links)

    @property
    def length_advice(self) -> str:
        """How to supply the lengths that are missing."""
        if self.unscaled:
            return f"Its distances are pixels or plain x and y, not km: {UNIT_OPTION} scales them"
        return f"Lengths can come from a `length` column, {LENGTH_OPTIONS}"


def name_links(links: Sequence[Link]) -> str:
    """The first few links by id and ends; a single one with its place too."""
    if len(links) == 1:
        link = links[0]
        place = f"; {link.place}" if link.place else ""
        return f"link {link.id} ({link.source} to {link.target}{place})"
    return f"{len(links)} links: " + some([f"{x.id} ({x.source} to {x.target})" for x in links])


def _failure(link: Link, cc_km: float, hours: float) -> float:
    if link.failure is not None:
        return link.failure
    hours = hours if link.mttr_hours is None else link.mttr_hours
    cc_km = link.cc_km or cc_km
    chance = (link.length or 0.0) * hours / (cc_km * HOURS_A_YEAR)
    if not chance <= 1:
        raise InputError(
            f"The failure probability of {name_links([link])} comes to {chance:g}, from "
            f"{link.length:g} km, cc_km = {cc_km:g} and mttr_hours = {hours:g}. Check that the "
            "length is in km, or give `failure` (--failure P)."
        )
    return chance


def _look_up(numbers: dict[str, int], name: object, kind: str, place: str) -> int:
    text = str(name)
    number = numbers.get(text, numbers.get(clean_name(text)))
    if number is None:
        raise InputError(located(place, f"there is no {kind} {text!r}. {suggest(text, numbers)}"))
    return number


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
