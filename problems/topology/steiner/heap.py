"""A binary heap of nodes whose keys can fall, for Dijkstra's algorithm in compiled code."""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Indices
from metaheur.compilation.jit import inner


class Heap(NamedTuple):
    """A node keeps its key after it is popped, until `clear` makes every key infinite again."""

    key: Floats
    items: Indices
    place: Indices
    """Where each node is in `items`, or -1."""
    keyed: Indices
    """The nodes with a finite key, so that clearing costs no more than the search did."""
    sizes: Indices
    """How many entries of `items` and of `keyed` are in use."""


def new_heap(nodes: int) -> Heap:
    """An empty heap."""
    items, place, keyed = np.full((3, nodes), -1, np.int32)
    return Heap(np.full(nodes, math.inf), items, place, keyed, np.zeros(2, np.int32))


@inner
def lowest(heap: Heap) -> float:
    """The least key in the heap; infinite if it is empty."""
    return heap.key[heap.items[0]] if heap.sizes[0] else math.inf


@inner
def push(heap: Heap, v: int, key: float) -> None:
    """Put `v` in with a finite key, or lower the key that it has there."""
    if heap.key[v] == math.inf:
        heap.keyed[heap.sizes[1]] = v
        heap.sizes[1] += 1
    at = int(heap.place[v])
    if at < 0:
        at = int(heap.sizes[0])
        heap.sizes[0] += 1
    while at and heap.key[heap.items[(at - 1) >> 1]] > key:
        parent = heap.items[(at - 1) >> 1]
        heap.items[at], heap.place[parent] = parent, at
        at = (at - 1) >> 1
    heap.items[at], heap.place[v], heap.key[v] = v, at, key


@inner
def pop(heap: Heap) -> int:
    """Take out the node with the least key."""
    first, size, at = heap.items[0], heap.sizes[0] - 1, 0
    last = heap.items[size]
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += heap.key[heap.items[child + 1]] < heap.key[heap.items[child]]
        if heap.key[heap.items[child]] >= heap.key[last]:
            break
        heap.items[at], heap.place[heap.items[child]] = heap.items[child], at
        at = child
    heap.items[at], heap.place[last] = last, at
    heap.place[first], heap.sizes[0] = -1, size
    return int(first)


@inner
def clear(heap: Heap) -> None:
    """Forget every node."""
    for i in range(heap.sizes[1]):
        heap.key[heap.keyed[i]], heap.place[heap.keyed[i]] = math.inf, -1
    heap.sizes[0] = heap.sizes[1] = 0
