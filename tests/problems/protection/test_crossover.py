import itertools

import networkx as nx
import numpy as np
import pytest

from problems import Protection
from problems.protection.search.crossover import BLOCK, mix
from problems.protection.search.loss_state import recount


@pytest.mark.parametrize("seed", range(8))
def test_the_mix_is_the_best_that_the_budget_allows(seed):
    rng, graph = np.random.default_rng(seed), nx.wheel_graph(5)
    nx.set_edge_attributes(graph, {e: int(rng.integers(100, 900)) for e in graph.edges}, "length")
    state = Protection(graph, scheme="path", budget="70%").new_search(rng)
    books, options = state.loss_state, state.loss_state.options
    assert len(state.solution) <= BLOCK
    first, second = options.first[:-1].copy(), rng.integers(options.first[:-1], options.first[1:])
    first[:2] += 1
    mixes = np.array(list(itertools.product(*zip(first, second, strict=True))))
    losses = options.loss[mixes].sum(axis=1)[options.cost[mixes].sum(axis=1) <= books.budget]
    state.solution[:] = first
    recount(books)
    mix(books, second, state.scratch, state.block, rng)
    assert options.cost[state.solution].sum() <= books.budget
    assert options.loss[state.solution].sum() == pytest.approx(losses.min())
