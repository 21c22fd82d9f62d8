"""Random small protection problems against brute force, in any units and at any probability."""

import copy
import math
import random
import re
from decimal import Decimal

import numpy as np
import pytest
from hunting import each_seed
from protection_oracles import Instance, unavailabilities

from metaheur import solve
from metaheur.errors import InfeasibleError

SEARCHES = ("auto", "ga", "grasp", "tabu", "sa", "greedy-risk", "greedy-ratio", "greedy-iterative")
SPANS = ((1e-12, 0.9), (1e-12, 1e-9), (1e-4, 1e-2), (0.05, 0.9))


def close(value):
    return pytest.approx(value, rel=2e-9, abs=0)


class Case:
    """A problem whose probabilities lie anywhere from 1e-12 to 0.9.

    Each 32 seeds try every combination of scheme, shocks, risk groups, nodes and correlations.
    """

    def __init__(self, seed, spans=SPANS):
        kinds = seed // 2 * 7 % 16
        self.rng = rng = random.Random(seed)
        self.by_link, self.most = seed % 2 == 0, rng.choice((None, None, None, 1, 2, 3))
        nodes, links = rng.choice(((4, 5), (5, 6)) if self.by_link else ((4, 6), (5, 7), (5, 8)))
        self.instance = instance = Instance(seed, nodes=nodes, links=links, demands=4)
        self.span = rng.choice(spans)
        instance.failure = [self.chance() for _ in instance.failure]
        if rng.random() < 0.3:
            instance.rate = [10 ** rng.uniform(-3, 4) for _ in instance.rate]
        self.keys = {"scheme": "link" if self.by_link else "path", "max_failures": self.most}
        if kinds & 1:
            instance.shocks = [self.shock() for _ in range(rng.choice((1, 3, 12)))]
        if kinds & 2:
            instance.groups = {f"duct {number}": self.shock() for number in range(2)}
        if kinds & 4:
            instance.node_failure = {node: self.chance() for node in range(nodes)}
        if rng.random() < 0.2:
            instance.failure[0] = rng.choice((0.0, 0.0, 1.0))
            instance.weight[0] = rng.choice((0, 1))
        if rng.random() < 0.2:
            asset, own = rng.choice(list(enumerate(instance.choices(self.by_link))))
            instance.protected = {asset: own[-1][0]} if len(own) > 1 else {}
        self.oracle = copy.copy(instance)
        if kinds & 8:
            self.correlate()

    def shock(self):
        links = range(len(self.instance.pairs))
        return self.rng.sample(links, self.rng.choice((1, 2, 2, 3, 4))), self.chance()

    def correlate(self):
        """Give two links a correlation, and the oracle the one shock that it amounts to."""
        own, (a, b) = self.instance.failure, self.rng.sample(range(1, len(self.instance.pairs)), 2)
        shock = 0.5 * min(own[a], own[b])
        covariance = (1 - own[a]) * (1 - own[b]) * shock / (1 - shock)
        rho = covariance / math.sqrt(own[a] * (1 - own[a]) * own[b] * (1 - own[b]))
        self.keys["correlations"] = {(f"L{a}", f"L{b}"): rho}
        self.oracle.shocks = [*self.instance.shocks, ([a, b], shock)]
        self.oracle.failure = [
            (chance - shock) / (1 - shock) if link in (a, b) else chance
            for link, chance in enumerate(own)
        ]

    def chance(self):
        return math.exp(self.rng.uniform(*map(math.log, self.span)))

    def budget_and_optimum(self):
        """Half of the budgets are just what some design costs."""
        designs = self.oracle.designs(self.by_link, self.most)
        budget = self.rng.choice(designs)[0] * self.rng.choice((1, self.rng.uniform(0.5, 1.5)))
        return budget, min(loss for cost, loss in designs if cost <= budget * (1 + 1e-12))

    def loss(self, design):
        instance = self.oracle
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


@each_seed(16, 320)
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


@each_seed(16, 320)
def test_every_engine_meets_the_targets_or_names_the_best_there_is(seed):
    case = Case(seed)
    instance, oracle, rng = case.instance, case.oracle, case.rng
    costs, down = oracle.outcomes(case.by_link, case.most)
    # Targets near what one design gives, or each near what a different one gives.
    rows = [rng.randrange(len(costs))] * 4 if seed % 3 else rng.choices(range(len(costs)), k=4)
    factors = rng.choice(((1.0001, 1.5), (1.0001,), (0.7, 1.0001, 1.0001, 10)))
    targets = [max(1 - down[row, p] * rng.choice(factors), 0.0) for p, row in enumerate(rows)]
    instance.availability = [None if p and rng.random() < 0.2 else t for p, t in enumerate(targets)]
    allowed = np.array([float(1 - Decimal(repr(float(t or 0)))) for t in instance.availability])
    allowed *= 1 + 1e-11
    scale = 10.0 ** rng.randint(-9, 12)
    problem = instance.problem(shuffle=seed, spare_cost=scale, **case.keys)
    optimum = scale * costs[(down <= allowed).all(axis=1)].min(initial=math.inf)
    if optimum == math.inf:
        with pytest.raises(InfeasibleError, match=r"No (protection|design) meets") as refusal:
            run(problem, "milp")
        named = dict(re.findall(r"'D(\d)'.* can have ([\d.]+) at best", str(refusal.value)))
        least = down.min(axis=0)
        assert set(map(int, named)) == set(np.flatnonzero(least > allowed))
        for path, best in named.items():
            assert float(1 - Decimal(best)) == pytest.approx(least[int(path)], rel=1.1e-3, abs=0)
        return
    for engine in ("milp", *SEARCHES):
        try:
            result = run(problem, engine, seed)
        except InfeasibleError as error:
            assert engine.startswith("greedy") and "was found" in str(error)
            continue
        backups = oracle.backups_of(result.design)
        found = unavailabilities(oracle.states(case.most), oracle.routes, backups, case.by_link)
        assert (found <= allowed * (1 + 1e-9)).all()
        assert result.objective == result.cost == close(scale * case.cost(result.design))
        assert result.details["loss"] == close(case.loss(result.design))
        assert (result.bound or 0) <= optimum * (1 + 2e-9)
        if result.status == "optimal" or engine == "milp":
            assert result.objective == close(optimum)


@each_seed(8, 128)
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


@each_seed(6, 64)
def test_the_sampled_interval_covers_the_exact_loss(seed):
    case = Case(seed, ((1e-6, 0.01), (1e-3, 0.1), (0.05, 0.9), (0.99, 0.9999)))
    problem = case.instance.problem(budget=case.rng.choice(("0%", "50%", "100%")), **case.keys)
    design, samples = run(problem, "greedy-ratio").design, case.rng.choice((30, 1000, 5000))
    exact = case.loss(design)
    intervals = [
        problem.evaluate(design, method="monte-carlo", samples=samples, seed=draw).interval
        for draw in range(200)
    ]
    # An interval that covers 95 times in 100 misses 23 of 200 about once in 5,000 tries.
    assert sum(low * (1 - 1e-12) <= exact <= high * (1 + 1e-12) for low, high in intervals) > 177
