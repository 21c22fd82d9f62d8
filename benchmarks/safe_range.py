"""Count the false claims of `milp` against brute force, by how widely the coefficients range.

    python -m benchmarks.safe_range [--problems N] [--first-seed N] [--unguarded]

`--unguarded` lifts the limits of `metaheur.mip.safe_range`, to show where HiGHS goes wrong. A claim
is false if a bound exceeds the optimum by a relative 1e-9, or a feasible problem is called
infeasible. No run has a warm start, so nothing hides a wrong answer. Nothing is timed.
"""

import argparse
import itertools
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import networkx as nx
import numpy as np
from numpy.random import Generator

from metaheur import MILP, Formulation, InfeasibleError, Model, Run, SimpleProblem, solve
from metaheur.mip import safe_range
from problems import Backup
from problems.backup.milp import BackupMILP
from problems.network import Link, Network, Node

ITEMS = 12
PAIRS = ("ab", "bc", "ca", "cd", "da", "ba")
CHOICES = np.array(list(itertools.product((0, 1), repeat=ITEMS)), float)
Case = tuple[Any, MILP, float]
"""A problem, its engine and its optimum."""


class Listed(SimpleProblem, Formulation):
    """A model that begins with `ITEMS` binaries, and the true objective of each choice of them."""

    def __init__(self, model: Model, objectives: np.ndarray) -> None:
        self.model, self.objectives = model, objectives

    def construct(self, rng: Generator, noise: float) -> None:
        self.solution = np.ones(ITEMS, int)

    def objective(self) -> float:
        return self.score(self.solution)

    def decode(self, values: np.ndarray) -> np.ndarray:
        return values[:ITEMS].astype(int)

    def score(self, solution: np.ndarray) -> float:
        return float(self.objectives[solution @ 2 ** np.arange(ITEMS)[::-1]])


@dataclass(frozen=True, kw_only=True)
class Cold(MILP):
    warm_start: float = 0.0

    def formulate(self, run: Run) -> Any:
        return run.problem


def mixed(rng: Generator, shape: Any, digits: int) -> np.ndarray:
    """Numbers over so many orders of magnitude: either evenly, or at the two ends."""
    power = rng.random(shape) if rng.random() < 0.5 else rng.integers(2, size=shape)
    return rng.uniform(0.5, 1, shape) * 10.0 ** (digits * power)


def covering(price: np.ndarray, size: np.ndarray, demand: np.ndarray) -> Case:
    model = Model()
    model.rows(np.broadcast_to(model.variables(ITEMS, cost=price), size.shape), size, lower=demand)
    fits = (demand <= CHOICES @ size.T).all(axis=1)
    objectives = np.where(fits, CHOICES @ price, math.inf)
    return Listed(model, objectives), Cold(), objectives.min()


def wide_rows(rng: Generator, digits: int) -> Case:
    size = mixed(rng, (2, ITEMS), digits) * rng.choice([1, 1, -1], (2, ITEMS))
    met = size @ rng.integers(2, size=ITEMS)
    return covering(rng.uniform(1, 9, ITEMS), size, met - 0.2)


def wide_costs(rng: Generator, digits: int) -> Case:
    size = rng.uniform(1, 9, (2, ITEMS))
    return covering(mixed(rng, ITEMS, digits), size, size.sum(axis=1) * rng.uniform(0.2, 0.7))


def close_costs(rng: Generator, digits: int) -> Case:
    size = rng.uniform(1, 9, (2, ITEMS))
    price = rng.integers(1, 4, ITEMS) * (1 + 10.0**-digits * rng.integers(10, size=ITEMS))
    return covering(price, size, size.sum(axis=1) * rng.uniform(0.2, 0.7))


def close_budget(rng: Generator, digits: int) -> Case:
    """A knapsack whose budget is just under, or just over, what its best design costs."""
    gain, cost = rng.uniform(1, 9, ITEMS), rng.uniform(1, 9, ITEMS)
    if rng.random() < 0.5:
        cost = np.rint(cost) * (1 + 10.0**-digits * rng.integers(4, size=ITEMS))
    best = CHOICES[np.argmax(CHOICES @ gain * (CHOICES @ cost <= 0.5 * cost.sum()))]
    budget = best @ cost * (1 + rng.choice([-0.3, 0.3]) * 10.0**-digits)
    return covering(-gain, -cost[None], np.array([-budget]))


def fixed_charges(rng: Generator, digits: int) -> Case:
    """Open plants of very different sizes, and meet a demand with continuous output."""
    size, price = mixed(rng, ITEMS, digits), np.sort(rng.uniform(1, 9, ITEMS))
    demand = size @ rng.integers(2, size=ITEMS) + 0.2 * size.min()
    charge = rng.uniform(0.1, 1, ITEMS) * demand
    model = Model()
    opened = model.variables(ITEMS, cost=charge)
    made = model.variables(ITEMS, cost=price, upper=math.inf, integer=False)
    model.rows(np.c_[made, opened], np.c_[np.ones(ITEMS), -size], upper=0)
    model.row(made, lower=demand)
    so_far = np.minimum(np.cumsum(CHOICES * size, axis=1), demand)
    total = CHOICES @ charge + np.diff(so_far, prepend=0) @ price
    objectives = np.where(so_far[:, -1] >= demand, total, math.inf)
    return Listed(model, objectives), Cold(), objectives.min()


def close_peaks(rng: Generator, digits: int) -> Case:
    """Split nearly equal items in two, to minimise a continuous variable: the heavier side."""
    size = rng.integers(1, 9, ITEMS) * (1 + 10.0**-digits * rng.integers(10, size=ITEMS))
    model = Model()
    side = model.variables(ITEMS)
    columns = np.r_[model.variables(1, cost=1, upper=math.inf, integer=False), side]
    model.row(columns, np.r_[1, -size], lower=0)
    model.row(columns, np.r_[1, size], lower=size.sum())
    objectives = np.maximum(CHOICES @ size, (1 - CHOICES) @ size)
    return Listed(model, objectives), Cold(), objectives.min()


@cache
def sharings() -> set[tuple[tuple[int, ...], ...]]:
    """For every choice of routes, the users of each backup link."""
    graph, found = nx.Graph(map(tuple, PAIRS)), set()
    for paths in itertools.product(*(nx.all_simple_paths(graph, *pair) for pair in PAIRS)):
        users: dict[tuple[str, str], tuple[int, ...]] = {}
        for primary, path in enumerate(paths):
            for hop in itertools.pairwise(path):
                users[hop] = (*users.get(hop, ()), primary)
        found.add(tuple(sorted(users.values())))
    return found


def backup(rng: Generator, loads: np.ndarray) -> Case:
    links = [
        Link(id=pair, source=pair[0], target=pair[1], capacity=float(load))
        for pair, load in zip(PAIRS, loads, strict=True)
    ]
    nodes = tuple(Node(name=name) for name in "abcd")
    failure = rng.uniform(0.06, 0.25)

    @cache
    def capacity(users: tuple[int, ...]) -> float:
        n = len(users)
        mass = [math.comb(n, k) * failure**k * (1 - failure) ** (n - k) for k in range(n + 1)]
        covered = next(g for g in range(n + 1) if sum(mass[g + 1 :]) <= 0.05)
        return sum(sorted(loads[list(users)])[::-1][:covered])

    best = min(sum(map(capacity, sharing)) for sharing in sharings())
    network = Network(nodes=nodes, links=tuple(links), directed=True)
    engine = BackupMILP(warm_start=0, model=str(rng.choice(["robust", "cuts"])))
    return Backup(network, failure=failure, epsilon=0.05), engine, best


def wide_loads(rng: Generator, digits: int) -> Case:
    return backup(rng, mixed(rng, 6, digits))


def close_loads(rng: Generator, digits: int) -> Case:
    return backup(rng, rng.integers(1, 3, 6) * (1 + 10.0**-digits * rng.integers(10, size=6)))


FAMILIES = (
    wide_rows,
    wide_costs,
    fixed_charges,
    wide_loads,
    close_costs,
    close_budget,
    close_peaks,
    close_loads,
)


def verdict(family: Callable[[Generator, int], Case], digits: int, seed: int) -> str:
    problem, engine, optimum = family(np.random.default_rng([seed, digits]), digits)
    try:
        result = solve(problem, engine, evaluations=5000)
    except InfeasibleError as error:
        if "No design meets" not in str(error):
            return "open"
        return "proved" if optimum == math.inf else "false"
    if result.bound is not None and result.bound > optimum + 1.001e-9 * abs(optimum):
        return "false"
    return "proved" if result.status == "optimal" else "open"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=30, help="in each cell of the table")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--digits", type=int, nargs="+", default=[2, 5, 6, 7, 8, 9, 12])
    parser.add_argument("--families", nargs="+", default=[f.__name__ for f in FAMILIES])
    parser.add_argument("--unguarded", action="store_true")
    options = parser.parse_args()
    if options.unguarded:
        safe_range.ROW_SPREAD = math.inf
        safe_range._fine_rows = lambda program: np.zeros(len(program.row_lower), bool)
    seeds = range(options.first_seed, options.first_seed + options.problems)
    print(f"False claims / proofs, of {options.problems} problems")
    print("| Digits |", " | ".join(map(str, options.digits)), "|")
    print("|---|" + "--:|" * len(options.digits))
    for family in (f for f in FAMILIES if f.__name__ in options.families):
        counts = [Counter(verdict(family, d, seed) for seed in seeds) for d in options.digits]
        cells = " | ".join(f"{count['false']} / {count['proved']}" for count in counts)
        print(f"| {family.__name__} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
