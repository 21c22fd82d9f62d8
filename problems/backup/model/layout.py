"""Directed primary links, the backup links that may be built, and routes between them."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from metaheur.errors import InputError, check_number
from metaheur.protocol import Design
from problems.network import Network, name_links

Indices = NDArray[np.int32]
Floats = NDArray[np.float64]
Numbers = NDArray[np.uint32]
"""Unsigned, which spares compiled code the check for an index from the end."""


class Mesh(NamedTuple):
    """Backup links in the order of their tails: those of node v are `first[v]:first[v + 1]`."""

    first: Numbers
    tail: Numbers
    head: Numbers
    reverse: Numbers
    direct: Numbers
    """For each primary link, the backup link that has the same two ends."""


class Layout:
    """Primary links are numbered from the largest load down, as the evaluators need them."""

    def __init__(self, network: Network) -> None:
        if not network.links:
            raise InputError(f"{network.name} has no links to protect; give a network with some.")
        self.network = network
        self.names = [node.name for node in network.nodes]
        ends, capacity = network.ends, network.capacities()
        for index in np.flatnonzero(~((capacity >= 0) & (capacity < np.inf)))[:1]:
            check_number(
                f"The capacity of {name_links([network.links[index]])}", capacity[index].item(), 0
            )
        for index in np.flatnonzero(ends[:, 0] == ends[:, 1])[:1]:
            raise InputError(f"{name_links([network.links[index]])} is a loop; remove it.")
        both = np.c_[ends, ends[:, ::-1]].reshape(-1, 2)
        pairs, place = np.unique(both, axis=0, return_inverse=True)
        self.along = place.reshape(-1, 2).astype(np.uint32)
        """The two backup links beside each link of the network."""
        listed = np.arange(0, len(both), 2 if network.directed else 1)
        order = listed[np.argsort(-capacity[listed // 2], kind="stable")]
        self.link = order // 2
        """The network's link that each primary link belongs to."""
        self.file_order = np.argsort(order)
        self.load: Floats = capacity[self.link].astype(np.float64)
        tail, head = np.ascontiguousarray(pairs.T, np.uint32)
        reverse = np.zeros(len(pairs), np.uint32)
        reverse[self.along] = self.along[:, ::-1]
        first = np.searchsorted(tail, np.arange(len(self.names) + 1)).astype(np.uint32)
        self.mesh = Mesh(first, tail, head, reverse, self.along.ravel()[order])
        self.source: list[int] = tail[self.mesh.direct].tolist()
        self.target: list[int] = head[self.mesh.direct].tolist()
        self.between = {(u, v): index for index, (u, v) in enumerate(pairs.tolist())}
        """The backup link from one node to another."""

    def least(self, values: Floats) -> Floats:
        """Give each backup link the least value of the network's links beside it."""
        result = np.full(len(self.between), np.inf)
        np.minimum.at(result, self.along, values[:, None])
        return result

    def ends_of(self, backup: int) -> dict[str, str]:
        """The names at the ends of a backup link."""
        mesh = self.mesh
        return {"source": self.names[mesh.tail[backup]], "target": self.names[mesh.head[backup]]}

    def name_backup(self, backup: int) -> str:
        """A backup link, for a message."""
        return "the backup link from {source} to {target}".format(**self.ends_of(backup))

    def name_primary(self, primary: int) -> str:
        """A primary link, for a message."""
        return "link {} from {} to {}".format(*self._key(primary))

    def table(self, paths: Sequence[Sequence[int]], width: int = 1) -> Indices:
        """A row of backup links for each path of nodes, padded with -1 to `width` or beyond."""
        routes = np.full((len(paths), max(width, max(map(len, paths)) - 1)), -1, np.int32)
        for row, path in zip(routes, paths, strict=True):
            row[: len(path) - 1] = [self.between[hop] for hop in pairwise(path)]
        return routes

    def one_hop(self, width: int = 1) -> Indices:
        """The routes that mirror the primary network."""
        routes = np.full((len(self.load), width), -1, np.int32)
        routes[:, 0] = self.mesh.direct
        return routes

    def describe(self, routes: Indices) -> list[dict[str, Any]]:
        """The routes of a design, in the order of the file."""
        described = []
        for primary in self.file_order:
            link, source, target = self._key(primary)
            row = routes[primary]
            path = [source, *(self.names[v] for v in self.mesh.head[row[row >= 0]].tolist())]
            described.append({"link": link, "source": source, "target": target, "path": path})
        return described

    def read(self, design: Design, width: int = 1) -> Indices:
        """The inverse of `describe`, for a design that a user may have edited."""
        waiting = {self._key(primary): primary for primary in range(len(self.load))}
        paths: list[list[int]] = [[] for _ in waiting]
        for place, route in _entries(design, "routes", ("link", "source", "target", "path")):
            self.network.link_index(route["link"], place)
            link, source, target = (str(route[key]) for key in ("link", "source", "target"))
            primary = waiting.get((link, source, target))
            if primary is None or paths[primary]:
                fault = "is no primary link" if primary is None else "already has a route"
                raise InputError(
                    f"{place}: link {link} from {source} to {target} {fault}; give one route "
                    "for each directed primary link."
                )
            paths[primary] = self._path(route["path"], primary, place)
        missing = [primary for primary in self.file_order if not paths[primary]]
        if missing:
            more = f" and {len(missing) - 1} more" if len(missing) > 1 else ""
            raise InputError(
                f"The design has no route for {self.name_primary(missing[0])}{more}; give one "
                "for each directed primary link."
            )
        return self.table(paths, width)

    def read_capacities(self, design: Design) -> Floats | None:
        """The capacities that a design states, if any; 0 for a backup link that it leaves out."""
        if design.get("capacities") is None:
            return None
        stated = np.zeros(len(self.between))
        for place, entry in _entries(design, "capacities", ("source", "target", "capacity")):
            u, v = (self.network.node_index(entry[key], place) for key in ("source", "target"))
            stated[self._hop(u, v, place)] += check_number(
                f"{place}: capacity", entry["capacity"], 0
            )
        return stated

    def _key(self, primary: int) -> tuple[str, str, str]:
        link = self.network.links[self.link[primary]]
        return link.id, self.names[self.source[primary]], self.names[self.target[primary]]

    def _hop(self, u: int, v: int, place: str) -> int:
        if (u, v) not in self.between:
            raise InputError(
                f"{place}: no primary link joins {self.names[u]} and {self.names[v]}, so no "
                "backup link can lie there."
            )
        return self.between[u, v]

    def _path(self, names: object, primary: int, place: str) -> list[int]:
        listed = names if isinstance(names, list | tuple) else ()
        path = [self.network.node_index(name, place) for name in listed]
        if path[:1] + path[-1:] != [self.source[primary], self.target[primary]]:
            raise InputError(
                f"{place}: the path must list the nodes from one end of "
                f"{self.name_primary(primary)} to the other."
            )
        if len(set(path)) < len(path):
            raise InputError(f"{place}: the path visits a node twice; cut the loop out.")
        for u, v in pairwise(path):
            self._hop(u, v, place)
        return path


def _entries(design: Design, key: str, needs: Sequence[str]) -> list[tuple[str, Mapping[str, Any]]]:
    entries = design.get(key) if isinstance(design, Mapping) else None
    if not isinstance(entries, list | tuple):
        raise InputError(f"The design has no {key!r} list; give a result of a backup problem.")
    placed = [(f"The design's {key}, entry {n}", entry) for n, entry in enumerate(entries, 1)]
    for place, entry in placed:
        if not isinstance(entry, Mapping) or any(name not in entry for name in needs):
            raise InputError(f"{place}: give an object with {', '.join(needs)}.")
    return placed
