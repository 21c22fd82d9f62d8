"""The loss that is counted twice when one shock defeats several links of the same lightpaths.

A link is defeated when it is cut and has no backup that is up. Each option's loss counts all the
traffic on its link, but a lightpath is lost only once. The lightpaths that meet a shock on the
same links are one *bundle*, which is counted too often by one less than its defeated links.
"""

from typing import Any, NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Indices, Lists, owners, pack, transpose
from evaluators.protection.model import cut_counts, hazards, row, totals
from evaluators.protection.threats import Threats, events_on
from metaheur.compilation.jit import compiled, inner, kernel, operation
from problems.protection.model.assets import Assets


@operation
def overlap_change(shocks: Any, chosen: Indices, link: int, option: int) -> float:
    """How much more would be counted twice if `link` had this option."""
    return 0.0


@operation
def overlap_total(shocks: Any, chosen: Indices) -> float:
    """How much is counted twice."""
    return 0.0


class NoOverlaps(NamedTuple):
    """For path protection, and for links that fail independently. It compiles to nothing."""


@compiled
class ShockOverlaps(NamedTuple):
    """A *slot* is one event on one link, numbered as in `Threats.of_link`."""

    first_slot: Indices
    link: Indices
    """By slot."""
    bundles: Lists
    """By slot."""
    slots: Lists
    """By bundle."""
    loss: Floats
    """By bundle."""
    offset: Indices
    """By option: what to add to a slot of its link for the place in `defeated`."""
    defeated: Flags

    def overlap_change(self, chosen: Indices, link: int, option: int) -> float:
        total, old, new = 0.0, self.offset[chosen[link]], self.offset[option]
        for slot in range(self.first_slot[link], self.first_slot[link + 1]):
            if self.defeated[old + slot] != self.defeated[new + slot]:
                for bundle in row(self.bundles, slot):
                    if _defeats(self, chosen, bundle) > self.defeated[old + slot]:
                        total += self.loss[bundle] * (1.0 - 2.0 * self.defeated[old + slot])
        return total

    def overlap_total(self, chosen: Indices) -> float:
        total = 0.0
        for bundle in range(len(self.loss)):
            total += self.loss[bundle] * max(_defeats(self, chosen, bundle) - 1, 0)
        return total


@inner
def _defeats(shocks: ShockOverlaps, chosen: Indices, bundle: int) -> int:
    count = 0
    for slot in row(shocks.slots, bundle):
        count += int(shocks.defeated[shocks.offset[chosen[shocks.link[slot]]] + slot])
    return count


def shock_overlaps(assets: Assets, asset: Indices, routes: Lists) -> ShockOverlaps:
    """The overlaps among these options, each a route for a link."""
    threats = assets.threats
    slots, loss = _bundles(assets)
    first = threats.of_link.start
    start = np.r_[0, np.diff(first)[asset].cumsum()]
    offset = (start[:-1] - first[asset]).astype(np.int32)
    defeated = _defeated(threats, asset, routes, offset, int(start[-1]))
    bundles = transpose(slots, len(threats.of_link.items))
    return ShockOverlaps(first, owners(threats.of_link), bundles, slots, loss, offset, defeated)


def _bundles(assets: Assets) -> tuple[Lists, Floats]:
    threats, paths = assets.threats, assets.paths
    hazard = hazards(threats.chance)
    # A shock adds less than its hazard to a lightpath that is often down anyway.
    whole = np.maximum(totals(events_on(threats, paths.routes), hazard), 1e-300)
    traffic = paths.traffic * -np.expm1(-whole) / whole
    if paths.max_failures:
        hazard = np.expm1(hazard)
        traffic = paths.traffic * cut_counts(threats.chance, 0)[0]
    slots_of = Lists(
        threats.hits.start, np.argsort(threats.of_link.items, kind="stable").astype("i4")
    )
    # Sums of random codes tell sets of links apart. A clash would only mislead the steering.
    codes = np.random.default_rng(0).integers(1 << 40, size=len(paths.failure))
    members, losses = [], [np.zeros(0)]
    for event in np.flatnonzero(np.diff(threats.hits.start) > 1).tolist():
        links, slots = row(threats.hits, event), row(slots_of, event)
        uses = np.zeros((len(links), len(traffic)), np.bool_)
        for place, link in enumerate(links.tolist()):
            uses[place, row(assets.users, link)] = True
        twice = np.flatnonzero(uses.sum(axis=0) > 1)
        _, sample, bundle = np.unique(codes[links] @ uses[:, twice], True, True)
        members += [slots[used].tolist() for used in uses[:, twice[sample]].T]
        losses.append(hazard[event] * np.bincount(bundle, traffic[twice]))
    return pack(members), np.concatenate(losses)


@kernel
def _defeated(threats: Threats, asset: Indices, routes: Lists, offset: Indices, size: int) -> Flags:
    defeated, last = np.zeros(size, np.uint8), np.full(len(threats.chance), -1, np.int32)
    for option in range(len(asset)):
        route = row(routes, option)
        for link in route:
            for event in row(threats.of_link, link):
                last[event] = option
        for slot in range(
            threats.of_link.start[asset[option]], threats.of_link.start[asset[option] + 1]
        ):
            hit = last[threats.of_link.items[slot]] == option
            defeated[offset[option] + slot] = hit or not len(route)
    return defeated
