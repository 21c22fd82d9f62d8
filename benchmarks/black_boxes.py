"""Eight kinds of black-box problem, with functions that Numba compiles."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy.random import Generator

from metaheur import BitProblem, IntegerProblem, PermutationProblem


def excess_over(needs: np.ndarray, limits: np.ndarray) -> Any:
    """The violation of `needs @ x <= limits`, in shares of the limits."""

    @numba.njit
    def excess(x: np.ndarray) -> float:
        total = 0.0
        for row in range(len(limits)):
            used = 0
            for i in range(len(x)):
                used += needs[row, i] * x[i]
            total += max(used - limits[row], 0) / limits[row]
        return total

    return excess


def knapsack(rng: Generator) -> BitProblem:
    """100 items and 5 resources, with profits that follow the weights."""
    weights = rng.integers(1, 1001, (5, 100))
    profits = weights.sum(axis=0) // 5 + rng.integers(0, 501, 100)

    @numba.njit
    def profit(x: np.ndarray) -> float:
        total = 0
        for i in range(len(x)):
            total += profits[i] * x[i]
        return total

    return BitProblem(profit, 100, True, excess_over(weights, weights.sum(axis=1) // 4))


def pair_sum(pairs: np.ndarray, weights: np.ndarray, *, alike: bool) -> Any:
    """The total weight of the pairs whose entries are alike, or else differ."""
    first, second = np.ascontiguousarray(pairs.T.astype(np.uint32))

    @numba.njit
    def total_weight(x: np.ndarray) -> float:
        total = 0
        for k in range(len(weights)):
            total += weights[k] * ((x[first[k]] == x[second[k]]) == alike)
        return total

    return total_weight


def maxcut(rng: Generator) -> BitProblem:
    """100 nodes, with a tenth of the pairs joined."""
    pairs = np.argwhere(np.triu(rng.random((100, 100)) < 0.1, 1))
    return BitProblem(pair_sum(pairs, rng.integers(1, 11, len(pairs)), alike=False), 100, True)


def nk(rng: Generator) -> BitProblem:
    """Kauffman's landscape on 60 bits, each scored with four others."""
    others = [rng.choice(np.delete(np.arange(60), i), 4, replace=False) for i in range(60)]
    reads, tables = np.column_stack([np.arange(60), others]), rng.integers(0, 1000, (60, 32))

    @numba.njit
    def fitness(x: np.ndarray) -> float:
        total = 0
        for i in range(60):
            pattern = 0
            for k in range(5):
                pattern = 2 * pattern + x[reads[i, k]]
            total += tables[i, pattern]
        return total

    return BitProblem(fitness, 60, True)


def tsp(rng: Generator) -> PermutationProblem:
    """A tour of 50 cities in a square."""
    cities = rng.uniform(0, 1000, (50, 2))
    apart = np.linalg.norm(cities[:, None] - cities, axis=2).round()

    @numba.njit
    def length(x: np.ndarray) -> float:
        total = 0.0
        for i in range(50):
            total += apart[x[i - 1], x[i]]
        return total

    return PermutationProblem(length, 50)


def qap(rng: Generator) -> PermutationProblem:
    """20 departments on a grid of 4 by 5, with flows between half of the pairs."""
    flows = rng.integers(1, 11, (20, 20)) * (rng.random((20, 20)) < 0.5)
    places = np.indices((4, 5)).reshape(2, 20).T
    apart = np.abs(places[:, None] - places).sum(axis=2)

    @numba.njit
    def traffic(x: np.ndarray) -> float:
        total = 0
        for i in range(20):
            for j in range(i):
                total += flows[i, j] * apart[x[i], x[j]]
        return total

    return PermutationProblem(traffic, 20)


def flowshop(rng: Generator) -> PermutationProblem:
    """The makespan of 20 jobs on 5 machines."""
    times = rng.integers(1, 100, (20, 5))

    @numba.njit
    def makespan(x: np.ndarray) -> float:
        free = np.zeros(5, np.int64)
        for job in x:
            done = 0
            for machine in range(5):
                done = free[machine] = max(done, free[machine]) + times[job, machine]
        return free[4]

    return PermutationProblem(makespan, 20)


def redundancy(rng: Generator) -> IntegerProblem:
    """14 subsystems in series: a make of part for each, then how many in parallel."""
    failure = rng.integers(1, 26, (14, 4)) / 100
    cost, weight = rng.integers(1, 4, (14, 4)) + 3 * (failure < 0.1), rng.integers(3, 10, (14, 4))
    up = 1 - failure[:, :, None] ** np.arange(7)

    @numba.njit
    def reliability(x: np.ndarray) -> float:
        product = 1.0
        for i in range(14):
            product *= up[i, x[i], x[14 + i]]
        return product

    @numba.njit
    def excess(x: np.ndarray) -> float:
        spent = carried = 0
        for i in range(14):
            spent += cost[i, x[i]] * x[14 + i]
            carried += weight[i, x[i]] * x[14 + i]
        return max(spent / 110 - 1, 0.0) + max(carried / 170 - 1, 0.0)

    return IntegerProblem(reliability, [0] * 14 + [1] * 14, [3] * 14 + [6] * 14, True, excess)


def colouring(rng: Generator) -> IntegerProblem:
    """The conflicts of 5 colours on 60 nodes. A hidden colouring has none."""
    hidden = rng.integers(0, 5, 60)
    pairs = np.argwhere(np.triu((rng.random((60, 60)) < 0.25) & (hidden[:, None] != hidden), 1))
    return IntegerProblem(pair_sum(pairs, np.ones(len(pairs), np.int64), alike=True), 0, [4] * 60)


MAKERS: dict[str, Callable[[Generator], Any]] = {
    make.__name__: make
    for make in (knapsack, maxcut, nk, tsp, qap, flowshop, redundancy, colouring)
}
