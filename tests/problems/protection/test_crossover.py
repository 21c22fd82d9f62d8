import itertools

import networkx as nx
import numpy as np
import pytest

from metaheur.run import Run
from metaheur.walker import Walker
from problems import Protection
from problems.protection.search.crossover import BLOCK, dearer_option, mix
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


@pytest.mark.parametrize("scheme", ["link", "path"])
def test_a_child_is_affordable_and_priced_as_if_it_had_been_loaded(scheme):
    rng, graph = np.random.default_rng(1), nx.wheel_graph(9)
    nx.set_edge_attributes(graph, {e: int(rng.integers(100, 900)) for e in graph.edges}, "length")
    problem = Protection(graph, scheme=scheme, budget="40%", max_failures=2)
    walker, new = Walker.of(Run(problem, rng)), 0
    for _ in range(30):
        first, second = (walker.construct(rng.random()).solution for _ in range(2))
        child = walker.recombine(first, second)
        assert child.objective == pytest.approx(problem.assess(child.solution, rng, 1).objective)
        spent = walker.state.loss_state.options.cost[child.solution].sum()
        assert spent <= problem.budget * (1 + 1e-9)
        new += not (np.array_equal(child.solution, first) or np.array_equal(child.solution, second))
    assert new > 10


def test_the_option_forced_into_a_child_is_any_dearer_one_of_its_parents():
    rng = np.random.default_rng(0)
    graph = nx.wheel_graph(5)
    nx.set_edge_attributes(graph, 500, "length")
    state = Protection(graph, scheme="path", budget="70%").new_search(rng)
    bare = state.solution.copy()
    first, second = bare.copy(), bare.copy()
    first[0] += 1
    second[[1, 2]] += 1
    state.solution[2] += 1
    drawn = {dearer_option(state.loss_state, first, second, rng) for _ in range(40)}
    assert drawn == {first[0], second[1]}
    assert dearer_option(state.loss_state, bare, state.solution, rng) == -1
