"""What one link changes in the cuts of three links and more.

A link matters only to the cuts that part its ends. Take paths between those ends that share no
link, until there is no more. A cut holds an odd number of the links of each path. With k paths, a
cut of k links has one on each, and a cut of k + 1 has one more that lies on none, which its label
finds. Larger cuts are left out; they are less likely by two factors of a link's probability.
"""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats
from evaluators.connectivity.local.classes import Words, partners
from evaluators.connectivity.local.labels import LABEL, SIDE, Labelled
from evaluators.connectivity.local.paths import Places, bar, bar_only, path_around
from evaluators.jit import inner

_MOST_PATHS = 8
"""Ends that are joined by more paths than this count as never parted."""
_PLACE = 2


class Bundle(NamedTuple):
    """Room for the paths, and for choosing one link of each."""

    links: Places
    stops: Words
    chosen: Words
    """Per path: the label and side of the links chosen before it, and the next one to try."""
    chance: Floats
    ahead: Floats
    """Per path: the most probability that a choice from it and all later paths can have."""


def new_bundle(links: int) -> Bundle:
    """Room for any design of so many links."""
    rows = _MOST_PATHS + 2
    return Bundle(
        links=np.zeros(links, np.uint32),
        stops=np.zeros(rows, np.int64),
        chosen=np.zeros((rows, 3), np.int64),
        chance=np.ones(rows),
        ahead=np.ones(rows),
    )


@inner
def gain_in_larger_cuts(design: Labelled, bundle: Bundle, e: int, negligible: float) -> float:
    """How far building `e` would lower the sum over cuts of three links and more.

    The design must not hold `e`. Cuts that are together under `negligible` may be left out.
    """
    graph, unit, stops = design.graph, design.classes.unit, bundle.stops
    bar_only(graph, e)
    paths, most = 0, 1.0
    while paths < min(graph.degree[graph.ends[e, 0]], graph.degree[graph.ends[e, 1]]):
        stop = path_around(graph, e, bundle.links, stops[paths])
        if stop == stops[paths]:
            break
        weight = 0
        for i in range(stops[paths], stop):
            bar(graph, bundle.links[i])
            weight += design.weight[bundle.links[i]]
        most *= weight * unit
        if most < negligible or paths == _MOST_PATHS:
            return 0.0
        bundle.ahead[paths], stops[paths + 1] = weight * unit, stop
        paths += 1
    if paths < 2:
        return 0.0
    bundle.ahead[paths] = 1.0
    for k in range(paths - 1, -1, -1):
        bundle.ahead[k] *= bundle.ahead[k + 1]
    smallest, next_smallest = _sum_cuts(design, bundle, paths, 0.01 * negligible)
    failure = design.weight[e] * unit
    return smallest * ((paths > 2) - failure) + next_smallest * (1 - failure)


@inner
def _sum_cuts(design: Labelled, bundle: Bundle, paths: int, least: float) -> tuple[float, float]:
    """The sums over the cuts of as many links as there are paths, and of one more."""
    chosen, classes = bundle.chosen, design.classes
    smallest = next_smallest = 0.0
    k = chosen[0, _PLACE] = 0
    while k >= 0:
        if chosen[k, _PLACE] == bundle.stops[k + 1]:
            k -= 1
            continue
        f = bundle.links[chosen[k, _PLACE]]
        chosen[k, _PLACE] += 1
        chance = bundle.chance[k] * design.weight[f] * classes.unit
        if chance * bundle.ahead[k + 1] < least:
            continue
        label = chosen[k, LABEL] ^ design.labels[f, LABEL]
        side = chosen[k, SIDE] ^ design.labels[f, SIDE]
        if k + 1 < paths:
            k += 1
            chosen[k, LABEL], chosen[k, SIDE], chosen[k, _PLACE] = label, side, bundle.stops[k]
            bundle.chance[k] = chance
        elif label:
            next_smallest += chance * partners(classes, label, side)
        elif side:
            smallest += chance
    return smallest, next_smallest * classes.unit
