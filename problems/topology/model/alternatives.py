"""Links that exclude one another: aerial or buried, one route or another, keep or replace."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Indices, transpose, unpack
from evaluators.failures.model import Failures
from metaheur.errors import InputError, quoted
from problems.network import Network, name_links


class Upgrades(NamedTuple):
    """The alternatives as a forest, in which each link is a step up in cost from its parent."""

    order: Indices
    """The alternatives worth having, each after its parent."""
    parent: Indices
    """Per link, the alternative that it is a step up from, or -1."""
    covers: Flags
    """Whether the link is at least as reliable as its parent in every design."""
    pointless: Flags
    """Whether an alternative that costs no more is at least as reliable in every design."""


class Alternatives:
    """The groups of links that share a `one_of`. A design holds at most one link of each.

    If a group has an existing link, that is its default: it stays unless another replaces it.
    """

    def __init__(self, network: Network, existing: Flags) -> None:
        named: dict[str, list[int]] = {}
        for e, link in enumerate(network.links):
            if link.one_of is not None:
                named.setdefault(link.one_of, []).append(e)
        self._network, self._existing = network, existing
        self.groups = [members for members in named.values() if len(members) > 1]
        self.rival = np.arange(len(existing), dtype=np.int32)
        """The next link of the group, in a ring; a link without alternatives is its own."""
        self.default = np.full(len(existing), -1, np.int32)
        """The existing link of each link's group, or -1."""
        for members in self.groups:
            self.rival[members] = np.roll(members, 1)
            present = [e for e in members if existing[e]]
            if len(present) > 1:
                raise self._too_many(present, "exists", "Mark only one as existing")
            self.default[members] = present[0] if present else -1

    @property
    def share_ends(self) -> bool:
        """Whether the links of every group join the same two nodes."""
        pairs = np.sort(self._network.ends, axis=1)
        return bool((pairs == pairs[self.rival]).all())

    def completed(self, links: Flags) -> Flags:
        """`links` with every existing link that none of them replaces."""
        built = links | self._existing
        for members in self.groups:
            chosen = [e for e in members if links[e]]
            if len(chosen) > 1:
                raise self._too_many(chosen, "is in the design", "Keep one")
            if chosen:
                built[members] = links[members]
        return built

    def one_of_each(self, links: Flags, rank: Floats) -> Flags:
        """`links` with only the lowest in `rank` left of each group."""
        built = links.copy()
        for members in self.groups:
            offered = sorted((e for e in members if links[e]), key=lambda e: rank[e])
            built[offered[1:]] = 0
        return built

    def dearest(self, costs: Floats) -> float:
        """The cost of every link, counting only the dearest of each group."""
        return math.fsum(costs[self.one_of_each(np.ones(len(costs), np.uint8), -costs) > 0])

    def upgrades(self, links: Flags, costs: Floats, failures: Failures) -> Upgrades:
        """Arrange the alternatives among `links` for branch and bound."""
        order, parent = [], np.full(len(costs), -1, np.int32)
        covers, pointless = np.zeros((2, len(costs)), np.uint8)
        is_as_good = _Dominance(self._network.ends, failures)
        for members in self.groups:
            offered = (e for e in members if links[e])
            cheaper: list[int] = []
            for e in sorted(offered, key=lambda e: (-int(self._existing[e]), costs[e])):
                if any(is_as_good(f, e) for f in cheaper):
                    pointless[e] = 1
                    continue
                covered = [f for f in cheaper if is_as_good(e, f)]
                if covered:
                    parent[e], covers[e] = covered[-1], 1
                elif self.default[e] != e:
                    parent[e] = self.default[e]
                cheaper.append(e)
            order += cheaper
        return Upgrades(np.array(order, np.int32), parent, covers, pointless)

    def _too_many(self, links: Iterable[int], fault: str, fix: str) -> InputError:
        named = [self._network.links[e] for e in links]
        return InputError(
            f"{self._network.name}: of the alternatives with one_of = {quoted(named[0].one_of)}, "
            f"more than one {fault}: {name_links(named)}. {fix}, "
            "or give them different names in `one_of`."
        )


class _Dominance:
    """Tells whether putting one link in place of another can never make a design worse."""

    def __init__(self, ends: Indices, failures: Failures) -> None:
        shocks, causes = failures.shocks, failures.causes
        self._pairs, self._own = np.sort(ends, axis=1).tolist(), failures.link
        self._shocks = [set(hit) for hit in unpack(transpose(shocks.hits, len(ends)))]
        # A link that affects others, or is affected by them, is compared with none.
        self._entangled = set(np.r_[shocks.needs.items, causes.source, causes.target].tolist())

    def __call__(self, better: int, worse: int) -> bool:
        return (
            self._pairs[better] == self._pairs[worse]
            and self._own[better] <= self._own[worse]
            and self._shocks[better] <= self._shocks[worse]
            and not self._entangled & {better, worse}
        )
