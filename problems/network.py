"""A network as it was read, and looking up its nodes and links by name."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metaheur.errors import InputError, suggest
from metaheur.exports import added_field
from problems.elements import Demand, Link, Node, Originals, name_links
from problems.figures import (
    CC_KM,
    HOURS_A_YEAR,
    LENGTH_OPTIONS,
    MTTR_HOURS,
    SECONDS_PER_YEAR,
    UNIT_OPTION,
    capacities,
    costs,
    failures,
    lengths,
)
from problems.inputs.context import Options
from problems.inputs.messages import located
from problems.inputs.names import clean_name

__all__ = [
    "CC_KM",
    "HOURS_A_YEAR",
    "LENGTH_OPTIONS",
    "MTTR_HOURS",
    "SECONDS_PER_YEAR",
    "UNIT_OPTION",
    "Demand",
    "Link",
    "Network",
    "Node",
    "name_links",
]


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
    originals
        The caller's own nodes and attributes, if it was read from a networkx graph. They need not
        be fit to pickle, so a copy or a pickle of the network is without them.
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
    originals: Originals | None = field(default=None, compare=False)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "originals"}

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
        return lengths(self.name, self.links, self.length_advice)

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
        return costs(self.name, self.links, needed)

    def capacities(self) -> NDArray[np.float64]:
        """Each link's capacity, by default 1."""
        return capacities(self.name, self.links)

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
        return failures(self.name, self.links, self.length_advice, failure, cc_km, mttr_hours)

    @property
    def length_advice(self) -> str:
        """How to supply the lengths that are missing."""
        if self.unscaled:
            return f"Its distances are pixels or plain x and y, not km: {UNIT_OPTION} scales them"
        return f"Lengths can come from a `length` column, {LENGTH_OPTIONS}"


def _look_up(numbers: dict[str, int], name: object, kind: str, place: str) -> int:
    text = str(name)
    number = numbers.get(text, numbers.get(clean_name(text)))
    if number is None:
        raise InputError(located(place, f"there is no {kind} {text!r}. {suggest(text, numbers)}"))
    return number
