"""Small integer programs for the milp engine."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from metaheur import Assessment, Problem, solve
from metaheur.engines.milp import MILP
from metaheur.mip.linear import Formulation, Model


class Covering(Problem):
    """Choose the cheapest items whose sizes reach every demand."""

    def __init__(self, items=12, demands=3, *, seed=0, price_unit=1.0, size_unit=1.0):
        rng = np.random.default_rng(seed)
        size = rng.integers(1, 1000, (demands, items))
        self.price = price_unit * (size.mean(axis=0) + 200 * rng.random(items))
        self.size = size_unit * size
        self.demand = size_unit * (size.sum(axis=1) // 2 + 0.5)

    def value(self, chosen):
        return float(self.price @ chosen) if (self.size @ chosen >= self.demand).all() else math.inf

    def optimum(self):
        choices = np.array(list(itertools.product((0, 1), repeat=len(self.price))))
        return (choices @ self.price)[(choices @ self.size.T >= self.demand).all(axis=1)].min()

    def new_search(self, rng):
        return CoveringSearch(self)

    def assess(self, solution, rng, seconds):
        return Assessment(objective=self.value(solution), design={"chosen": solution.tolist()})

    def encode(self, design):
        return np.array(design["chosen"])


class CoveringSearch:
    def __init__(self, problem):
        self.problem = problem
        self.solution = np.ones(len(problem.price), np.int64)

    def construct(self, rng, noise):
        self.solution[:] = 1

    def objective(self):
        return self.problem.value(self.solution)

    def propose(self, rng):
        return rng.integers(len(self.solution))

    def price(self, move, limit):
        other = self.solution.copy()
        other[move] ^= 1
        return self.problem.value(other) - self.objective()

    def apply(self, move):
        self.solution[move] ^= 1


class CoveringModel(Formulation):
    def __init__(self, problem, lazy=False):
        self.problem = problem
        self.model = Model()
        self.model.reserve(problem.size.size)
        self.chosen = self.model.variables(len(problem.price), cost=problem.price)
        if not lazy:
            columns = np.broadcast_to(self.chosen, problem.size.shape)
            self.model.rows(columns, problem.size, lower=problem.demand)

    def decode(self, values):
        return values[self.chosen].astype(np.int64)

    def score(self, solution):
        return self.problem.value(solution)

    def separate(self, values):
        short = self.problem.demand - self.problem.size @ values[self.chosen]
        worst = short.argmax()
        if short[worst] > 1e-9 * self.problem.demand[worst]:
            self.model.row(self.chosen, self.problem.size[worst], lower=self.problem.demand[worst])


@dataclass(frozen=True, kw_only=True)
class Cover(MILP):
    warm_start: float = 0.0
    lazy: bool = False
    lp_rounds: int = 0
    scope: str | None = None
    sampled: bool = False
    step: float = 0.0

    def formulate(self, run):
        formulation = CoveringModel(run.problem, self.lazy)
        formulation.scope, formulation.sampled = self.scope, self.sampled
        formulation.lp_rounds, formulation.model.step = self.lp_rounds, self.step
        return formulation


def hard_covering():
    """HiGHS finds solutions at once, and no proof in hours."""
    return Covering(300, 30)


def solve_covering(seed):
    result = solve(Covering(seed=seed), Cover(), time_limit=120)
    return result.status, result.objective
