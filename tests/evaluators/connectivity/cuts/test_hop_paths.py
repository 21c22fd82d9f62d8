"""The store of short paths, run uncompiled beside networkx."""

import networkx as nx
import numpy as np

from evaluators.connectivity.cuts.hop_paths import begin_pair, find_path, new_paths, stored
from evaluators.connectivity.exact.reduce import new_core
from evaluators.connectivity.graph import Graph
from evaluators.connectivity.hops.reduce import new_lengths, reduce_by_length
from evaluators.failures.model import independent


def test_a_path_is_found_whenever_one_exists_and_a_full_store_stays_in_order():
    ends = np.array(nx.convert_node_labels_to_integers(nx.grid_2d_graph(6, 6)).edges, np.int32)
    graph = Graph(ends, np.isin(np.arange(36), [7, 28]).astype(np.uint8), 8)
    failures, built = independent(np.full(60, 0.1)), np.ones(60, np.uint8)
    core, lengths, paths = new_core(graph, failures), new_lengths(graph), new_paths(graph, failures)
    reduce_by_length(core, lengths, graph, failures, built, built)
    links = {e for v in range(36) for e in core.incident[core.start[v] :][: core.degree[v]]}

    def is_near(chosen):
        left = nx.MultiGraph([(*core.ends[e], {"weight": lengths.length[e]}) for e in chosen])
        left.add_node(7)
        return 28 in nx.single_source_dijkstra_path_length(left, 7, cutoff=8)

    begin_pair(paths, core, lengths, 1, 0)
    rng, found = np.random.default_rng(1), 0
    for _ in range(200):
        paths.down[:] = rng.random(60) < 0.3
        expected = is_near(e for e in links if not paths.down[e])
        assert find_path(paths, core, lengths) == expected
        found += expected
    assert len(paths.size) < found < 200
    assert int(stored(paths)).bit_count() == len(paths.size)
    for slot, size in enumerate(paths.size):
        assert is_near(paths.events[slot, :size])
        assert set(paths.events[slot, :size]) == set(np.flatnonzero(paths.through >> slot & 1))
