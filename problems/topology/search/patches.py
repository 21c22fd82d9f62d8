"""The pieces into which the difference of two designs falls, for a child to take one by one.

The links that only one parent has form a graph. Its connected components can be swapped almost
independently, as in partition crossover (Whitley, Hains and Howe, 2009). A large component is also
cut into trails that alternate between the parents, as in edge assembly crossover (Nagata and
Kobayashi, 1997). Swapping a trail leaves every node along it with as many links as before.
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from evaluators.arrays import Flags
from evaluators.connectivity.graph import Graph


def patches(graph: Graph, first: Flags, second: Flags, rng: Generator) -> Iterator[list[int]]:
    """Lists of links: the components of the difference, then its other alternating trails."""
    differing = rng.permutation(np.flatnonzero(first != second))
    links = dict(zip(differing.tolist(), graph.ends[differing].tolist(), strict=True))
    around: dict[int, list[int]] = {}
    for link, pair in links.items():
        for node in pair:
            around.setdefault(node, []).append(link)
    components = list(_components(links, around))
    yield from components
    whole = set(map(frozenset, components))
    owner = dict(zip(links, first[differing].tolist(), strict=True))
    for trail, tips in _trails(links, around, owner):
        # A trail that ends at a mere waypoint could leave a dead end there.
        if frozenset(trail) not in whole and graph.terminal[tips].all():
            yield trail


def _components(links: dict[int, list[int]], around: dict[int, list[int]]) -> Iterator[list[int]]:
    left = set(links)
    for link in links:
        if link in left:
            left.remove(link)
            component = [link]
            for reached in component:
                for node in links[reached]:
                    fresh = [other for other in around[node] if other in left]
                    left.difference_update(fresh)
                    component += fresh
            yield component


def _trails(
    links: dict[int, list[int]], around: dict[int, list[int]], owner: dict[int, int]
) -> Iterator[tuple[list[int], list[int]]]:
    """Each with its end nodes, if it has any. It grows both ways until it closes or is stuck."""
    left = set(links)
    for link, pair in links.items():
        if link not in left:
            continue
        left.remove(link)
        trail, tips, is_closed = [link], [], False
        for node in pair:
            last = link
            while not is_closed:
                onward = [e for e in around[node] if e in left and owner[e] != owner[last]]
                if not onward:
                    break
                last = onward[0]
                left.remove(last)
                trail.append(last)
                node = sum(links[last]) - node
                is_closed = node == pair[1] and owner[last] != owner[link]
            tips.append(node)
        yield trail, [] if is_closed else tips
