"""Random small protection problems against brute force, in any units and at any probability."""

import math
import random

import pytest
from hunting import each_seed
from protection_oracles import Instance

from metaheur import solve

SEARCHES = ("auto", "ga", "grasp", "tabu", "sa", "greedy-risk", "greedy-ratio", "greedy-iterative")


def close(value):
    return pytest.approx(value, rel=2e-9, abs=0)


class Case:
    """A problem whose probabilities lie anywhere from 1e-12 to 0.9."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.by_link, self.most = seed % 2 == 0, rng.choice((None, None, None, 1, 2, 3))
        nodes, links = rng.choice(((4, 5), (5, 6)) if self.by_link else ((4, 6), (5, 7), (5, 8)))
        self.instance = instance = Instance(seed, nodes=nodes, links=links, demands=4)
        self.span = rng.choice(((1e-12, 0.9), (1e-12, 1e-9), (1e-4, 1e-2), (0.05, 0.9)))
        instance.failure = [self.chance() for _ in instance.failure]
        if rng.random() < 0.3:
            instance.rate = [10 ** rng.uniform(-3, 4) for _ in instance.rate]
        self.keys = {"scheme": "link" if self.by_link else "path", "max_failures": self.most}

    def chance(self):
        return math.exp(self.rng.uniform(*map(math.log, self.span)))

    def budget_and_optimum(self):
        """Half of the budgets are just what some design costs."""
        designs = self.instance.designs(self.by_link, self.most)
        budget = self.rng.choice(designs)[0] * self.rng.choice((1, self.rng.uniform(0.5, 1.5)))
        return budget, min(loss for cost, loss in designs if cost <= budget * (1 + 1e-12))

    def loss(self, design):
        instance = self.instance
        return instance.loss(instance.states(self.most), instance.backups_of(design), self.by_link)

    def cost(self, design):
        choices = self.instance.choices(self.by_link)
        return math.fsum(
            next(cost for route, cost in choices[asset] if set(route) == set(links))
            for asset, links in self.instance.backups_of(design).items()
        )


def run(problem, engine, seed=1):
    if engine == "milp":
        return solve(problem, engine, time_limit=60, seed=seed)
    return solve(problem, engine, evaluations=1500, seed=seed)


@each_seed(12, 400)
def test_every_engine_tells_the_truth(seed):
    case = Case(seed)
    budget, optimum = case.budget_and_optimum()
    problem = case.instance.problem(budget=budget, **case.keys)
    for engine in ("milp", *SEARCHES):
        result = run(problem, engine, seed)
        assert result.interval is None
        assert result.objective == close(case.loss(result.design))
        assert result.cost == close(case.cost(result.design))
        assert result.cost <= budget * (1 + 1e-9)
        assert (result.bound or 0) <= optimum * (1 + 2e-9)
        if result.status == "optimal" or engine == "milp":
            assert result.objective == close(optimum)


@each_seed(8, 200)
def test_units_names_and_the_order_of_rows_do_not_matter(seed):
    case = Case(seed)
    instance, (budget, optimum) = case.instance, case.budget_and_optimum()
    plain = instance.problem(budget=budget, **case.keys)
    rate, length, price = (10.0 ** case.rng.randint(-9, 12) for _ in range(3))
    instance.rate = [value * rate for value in instance.rate]
    instance.length = [value * length for value in instance.length]
    budget *= rate * length * price
    problem = instance.problem(shuffle=seed, budget=budget, spare_cost=price, **case.keys)
    assert run(problem, "greedy-ratio").objective == close(
        run(plain, "greedy-ratio").objective * rate
    )
    for result in (run(problem, "milp"), solve(problem, time_limit=60)):
        assert result.objective == close(optimum * rate)
        assert result.cost <= budget * (1 + 1e-9)
        assert (result.bound or 0) <= optimum * rate * (1 + 2e-9)


@each_seed(6, 100)
def test_the_sampled_interval_covers_the_exact_loss(seed):
    case = Case(seed)
    case.span = case.rng.choice(((1e-6, 0.01), (1e-3, 0.1), (0.05, 0.9), (0.99, 0.9999)))
    case.instance.failure = [case.chance() for _ in case.instance.failure]
    problem = case.instance.problem(budget=case.rng.choice(("0%", "50%", "100%")), **case.keys)
    design, samples = run(problem, "greedy-ratio").design, case.rng.choice((30, 1000, 5000))
    exact = case.loss(design)
    intervals = [
        problem.evaluate(design, method="monte-carlo", samples=samples, seed=draw).interval
        for draw in range(200)
    ]
    # An interval that covers 95 times in 100 misses 23 of 200 about once in 5,000 tries.
    assert sum(low * (1 - 1e-12) <= exact <= high * (1 + 1e-12) for low, high in intervals) > 177
