"""The moves on a tree, each of which takes some paths out and joins the parts up again.

A key node is a terminal or a node where the tree forks, and a key path runs from one to the next.
Taking out one key path is key-path exchange, and taking out all those at a fork is key-vertex
elimination. A move may also bring in a node, which alone is vertex insertion and with an
elimination is a swap. Uchoa and Werneck (2012) describe these neighbourhoods.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags, Indices
from metaheur.compilation.jit import inner
from problems.topology.steiner.graph import SteinerGraph
from problems.topology.steiner.heap import clear, lowest, pop, push
from problems.topology.steiner.trees import (
    EDGES,
    NODES,
    OUTSIDE,
    Draft,
    add_edge,
    add_node,
    forget,
    span,
)

# The entries of a tree's sizes.
ORDER, KEYS, INDUCED = range(3)
# What a move does to a node: nothing, part it from its parent, or take it out.
_STAYS, _PARTED, _GONE = range(3)
_BARRED = -2
"""The part of a node that the new paths must avoid, or they would often be the old ones."""
_WIDER = 0.3
"""The chance that a move goes on to take out paths at a neighbouring key node. Not tuned."""
_NOISE = 0.3
"""The most by which a move raises costs at random, as a share. Most moves use far less."""


class Tree(NamedTuple):
    """The current tree, rooted at a terminal."""

    held: Flags
    """One flag per edge."""
    degree: Indices
    parent: Indices
    order: Indices
    """Its nodes, each after its parent."""
    keys: Indices
    """Its key nodes."""
    induced: Indices
    """All edges between its nodes, the cheapest first."""
    sizes: Indices
    fate: Flags
    part_size: Indices
    fresh: Indices
    """Room for the edges at a move's new nodes."""
    dice: NDArray[np.int64]


def new_tree(graph: SteinerGraph) -> Tree:
    """A tree that is only its root."""
    nodes, edges = len(graph.terminal), len(graph.cost)
    degree, parent, order, keys, part_size = np.zeros((5, nodes), np.int32)
    order[0] = graph.terminal.argmax()
    induced, fresh = np.zeros((2, edges), np.int32)
    held, fate = np.zeros(edges, np.uint8), np.zeros(nodes, np.uint8)
    sizes, dice = np.zeros(3, np.int32), np.zeros(1, np.int64)
    return Tree(held, degree, parent, order, keys, induced, sizes, fate, part_size, fresh, dice)


@inner
def adopt(graph: SteinerGraph, tree: Tree, draft: Draft) -> None:
    """Make the draft's edges the current tree."""
    tree.held[:] = 0
    tree.degree[:] = 0
    for i in range(draft.sizes[EDGES]):
        tree.held[draft.edges[i]] = 1
    done, size, keys, induced = 0, 1, 0, 0
    tree.parent[tree.order[0]] = tree.order[0]
    while done < size:
        v = tree.order[done]
        done += 1
        for arc in range(graph.start[v], graph.start[v + 1]):
            u = graph.neighbour[arc]
            if tree.held[graph.edge[arc]]:
                tree.degree[v] += 1
                if u != tree.parent[v]:
                    tree.parent[u], tree.order[size] = v, u
                    size += 1
        tree.keys[keys] = v
        keys += graph.terminal[v] > 0 or tree.degree[v] > 2
    for e in range(len(graph.cost)):
        tree.induced[induced] = e
        induced += (tree.degree[graph.ends[e, 0]] > 0) & (tree.degree[graph.ends[e, 1]] > 0)
    tree.sizes[ORDER], tree.sizes[KEYS], tree.sizes[INDUCED] = size, keys, induced


@inner
def draft_move(
    graph: SteinerGraph, tree: Tree, draft: Draft, seed: int, key: int, new: int
) -> float:
    """Draft the tree with paths at `key` exchanged and `new` brought in; -1 stands for neither.

    Return its cost, which is infinite if the move fails or changes no node.
    """
    tree.dice[0] = seed
    barred = _take_out(graph, tree, key) if key >= 0 else -1
    parts = _find_parts(tree, draft)
    kept = draft.sizes[NODES]
    if new >= 0:
        add_node(draft, new, parts)
        tree.part_size[parts] = 1
        parts += 1
    if barred >= 0:
        draft.part[barred] = _BARRED
    is_joined = _join_parts(graph, tree, draft, parts, new >= 0)
    if barred >= 0:
        draft.part[barred] = OUTSIDE
    fresh, is_same = 0, draft.sizes[NODES] == tree.sizes[ORDER]
    for v in draft.nodes[kept : draft.sizes[NODES]]:
        if tree.degree[v]:
            continue
        is_same = False
        for arc in range(graph.start[v], graph.start[v + 1]):
            u, e, at = graph.neighbour[arc], graph.edge[arc], fresh
            if draft.part[u] >= 0 and (tree.degree[u] > 0 or u < v):
                while at and tree.fresh[at - 1] > e:
                    tree.fresh[at] = tree.fresh[at - 1]
                    at -= 1
                tree.fresh[at] = e
                fresh += 1
    if is_same or not is_joined:
        return math.inf
    _offer_in_order(graph, tree, draft, fresh)
    return span(graph, draft)


@inner
def _roll(tree: Tree) -> float:
    """The next number in [0, 1) from a linear congruential generator, so a move can be replayed."""
    tree.dice[0] = tree.dice[0] * 6364136223846793005 + 1442695040888963407
    return (tree.dice[0] >> 24 & (1 << 40) - 1) / (1 << 40)


@inner
def _take_out(graph: SteinerGraph, tree: Tree, key: int) -> int:
    """Set the fates of key paths at `key`, and maybe nearby. Return a node to avoid, or -1."""
    barred, seen = -1, 0
    while True:
        takes_all = _roll(tree) < (0.3 if graph.terminal[key] else 0.7)
        chosen, further = int(_roll(tree) * tree.degree[key]), key
        if takes_all and not graph.terminal[key]:
            tree.fate[key] = _GONE
            if barred < 0:
                barred, seen = key, 1 << 30
        for arc in range(graph.start[key], graph.start[key + 1]):
            if not tree.held[graph.edge[arc]]:
                continue
            chosen -= 1
            if chosen != -1 and not takes_all:
                continue
            last, v = key, int(graph.neighbour[arc])
            while tree.degree[v] == 2 and not graph.terminal[v]:
                tree.fate[v] = _GONE
                seen += 1
                if _roll(tree) * seen < 1:
                    barred = v
                step = graph.start[v]
                while not tree.held[graph.edge[step]] or graph.neighbour[step] == last:
                    step += 1
                last, v = v, int(graph.neighbour[step])
            child = v if tree.parent[v] == last else last
            tree.fate[child] = max(tree.fate[child], _PARTED)
            if chosen == -1:
                further = v
        if _roll(tree) > _WIDER:
            return barred
        key = further


@inner
def _find_parts(tree: Tree, draft: Draft) -> int:
    """Draft the nodes that stay, and count the parts that they fall into."""
    forget(draft)
    parts = 0
    for v in tree.order[: tree.sizes[ORDER]]:
        fate, part = tree.fate[v], int(draft.part[tree.parent[v]])
        tree.fate[v] = _STAYS
        if fate == _GONE:
            continue
        if fate == _PARTED or part < 0:
            part, tree.part_size[parts] = parts, 0
            parts += 1
        add_node(draft, int(v), part)
        tree.part_size[part] += 1
    return parts


@inner
def _join_parts(graph: SteinerGraph, tree: Tree, draft: Draft, parts: int, has_new: bool) -> bool:
    """Join parts to their nearest others, never searching from the largest."""
    size, largest = tree.part_size, 0
    for part in range(parts):
        if size[part] > size[largest]:
            largest = part
    noise = _NOISE * _roll(tree) ** 4 + 1e-9
    source = parts - 1 if has_new else int(_roll(tree) * parts)
    for _ in range(parts - 1):
        while source == largest or not size[source]:
            source = (source + 1) % parts
        target = _join_nearest(graph, tree, draft, source, noise)
        if target < 0:
            return False
        for v in draft.nodes[: draft.sizes[NODES]]:
            if draft.part[v] == source:
                draft.part[v] = target
        size[source] = 0
        source = target if target != largest else int(_roll(tree) * parts)
    return True


@inner
def _join_nearest(graph: SteinerGraph, tree: Tree, draft: Draft, source: int, noise: float) -> int:
    """Add the shortest path from part `source` to another. Return that part, or -1."""
    heap, part = draft.heap, draft.part
    best, target, last, listed = math.inf, -1, -1, 0
    while listed < draft.sizes[NODES] or lowest(heap) < best:
        if listed < draft.sizes[NODES]:
            v, distance = int(draft.nodes[listed]), 0.0
            listed += 1
            if part[v] != source:
                continue
        else:
            v = pop(heap)
            distance = heap.key[v]
        for arc in range(graph.start[v], graph.start[v + 1]):
            u, cost = int(graph.neighbour[arc]), graph.cost[graph.edge[arc]]
            if distance + cost >= best:
                break
            if part[u] == source or part[u] == _BARRED:
                continue
            through = distance + cost * (1 + noise * _roll(tree))
            if through < best and part[u] >= 0:
                best, target, last = through, int(part[u]), v
            elif through < min(best, heap.key[u]):
                draft.previous[u] = v
                push(heap, u, through)
    clear(heap)
    while target >= 0 and part[last] < 0:
        add_node(draft, last, source)
        last = int(draft.previous[last])
    return target


@inner
def _offer_in_order(graph: SteinerGraph, tree: Tree, draft: Draft, fresh: int) -> None:
    """Merge the fresh edges with the old ones whose ends are still there."""
    done = 0
    for e in tree.induced[: tree.sizes[INDUCED]]:
        while done < fresh and tree.fresh[done] < e:
            add_edge(draft, tree.fresh[done])
            done += 1
        if draft.part[graph.ends[e, 0]] >= 0 and draft.part[graph.ends[e, 1]] >= 0:
            add_edge(draft, e)
    for e in tree.fresh[done:fresh]:
        add_edge(draft, e)
