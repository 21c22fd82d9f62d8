"""`milp` on random small reliability, diameter and protection problems, against brute force."""

import dataclasses
import math
import random
from decimal import Decimal

import networkx as nx
import numpy as np
import protection_oracles
import pytest
from hunting import each_seed

from metaheur import InfeasibleError, solve
from metaheur.registry import make_engine
from problems import Diameter, Reliability
from problems.network import Link, Network, Node

CLOSE = {"rel": 2e-9, "abs": 0}
WITHIN = 1 + 1e-10


def chances(rng, count):
    typical = 0.9 * 10 ** rng.uniform(-11, 0)
    draw = rng.choice(
        [
            lambda: 0.9 * 10 ** rng.uniform(-12, 0),
            lambda: rng.uniform(0.01, 0.9) * rng.random(),
            lambda: typical * rng.uniform(0.3, 1),
            lambda: min(0.9, typical * rng.uniform(0.3, 1) * rng.choice([1, 1, 1, 1e4])),
        ]
    )
    return [draw() for _ in range(count)]


def prices(rng, count, *, plain=False):
    kinds = [
        lambda: rng.randint(1, 30),
        lambda: rng.uniform(1, 30),
        lambda: rng.randint(1, 9) * 10 ** rng.choice([0, 0, 4, 9]),
        lambda: rng.randint(1, 3) * (1 + 10.0**-digit * rng.randint(0, 9)),
    ]
    digit, draw = rng.randint(6, 9), rng.choice(kinds[:2] if plain else kinds)
    return [float(draw()) for _ in range(count)]


def near(rng, value):
    """A limit that a design just meets or just misses, or an ordinary one."""
    return value * (1 + rng.choice([0, 0, 0.1, -0.1, -3e-6, -3e-7, -3e-8, -3e-9, 3e-9]))


class Topology:
    """Every design of a small network, as a bit mask, with its cost and its unreliability."""

    def __init__(self, pairs, costs, failures, terminals, max_hops=None):
        self.pairs, self.costs, self.failures = pairs, costs, failures
        self.terminals, self.max_hops = terminals, max_hops
        masks = np.arange(1 << len(pairs))
        bits = masks[:, None] >> np.arange(len(pairs)) & 1
        self.joined = np.array([self._joins(row) for row in bits])
        weight = np.where(bits, 1 - np.array(failures), failures).prod(axis=1)
        self.cost = bits @ np.array(costs, float)
        self.risk = ~self.joined[masks[:, None] & masks] @ weight

    @classmethod
    def draw(cls, rng, **kinds):
        pairs = [(rng.randrange(v), v) for v in range(1, 5)]
        pairs += [tuple(rng.sample(range(5), 2)) for _ in range(4)]
        terminals, hops = rng.sample(range(5), rng.choice([2, 3, 5])), rng.choice([None, 3, 4])
        return cls(pairs, prices(rng, 8, **kinds), chances(rng, 8), terminals, hops)

    def _joins(self, up):
        graph = nx.empty_graph(5)
        graph.add_edges_from(pair for pair, is_up in zip(self.pairs, up, strict=True) if is_up)
        return all(
            nx.single_source_shortest_path_length(graph, v, self.max_hops).keys()
            >= set(self.terminals)
            for v in self.terminals
        )

    def problem(self, *, unit=1.0, order=None, names="ABCDE", **limit):
        links = tuple(
            Link(
                id=str(e),
                source=names[self.pairs[e][0]],
                target=names[self.pairs[e][1]],
                cost=self.costs[e] * unit,
                failure=self.failures[e],
            )
            for e in order or range(len(self.pairs))
        )
        network = Network(nodes=tuple(Node(name=name) for name in sorted(names)), links=links)
        terminals = [names[v] for v in self.terminals]
        if self.max_hops:
            return Diameter(network, terminals=terminals, max_hops=self.max_hops, **limit)
        return Reliability(network, terminals=terminals, **limit)

    def objectives(self, budget=None, min_reliability=None):
        if budget is not None:
            return np.where(self.joined & (self.cost <= budget * WITHIN), self.risk, math.inf)
        allowed = float(1 - Decimal(repr(min_reliability)))
        return np.where(self.joined & (self.risk <= allowed * WITHIN), self.cost, math.inf)

    def limit(self, rng, form):
        design = rng.choice(np.flatnonzero(self.joined).tolist() or [0])
        if form == "budget":
            return {"budget": near(rng, float(self.cost[design]))}
        return {"min_reliability": max(0.0, 1 - near(rng, float(self.risk[design])))}


def run(problem, warm_start):
    engine = dataclasses.replace(make_engine("milp", problem), warm_start=warm_start)
    return solve(problem, engine, evaluations=5000)


def check(problem, best, score):
    """Solve cold and warm, hold each claim against the optimum, and return the statuses."""
    statuses = set()
    for warm_start in (0, 0.1):
        try:
            result = run(problem, warm_start)
        except InfeasibleError:
            assert best == math.inf
            continue
        assert result.objective == pytest.approx(score(result.design), **CLOSE)
        assert result.bound is None or result.bound <= best * (1 + 2e-9)
        if result.status == "optimal":
            assert result.objective == pytest.approx(best, **CLOSE)
        elif result.stopped != "evaluations":
            assert result.details["milp"]["withheld"]
        statuses.add(result.status)
    return statuses


def check_topology(case, limit, *, unit=1.0, **disguise):
    objectives = case.objectives(**limit) * (1 if "budget" in limit else unit)
    scaled = {"budget": limit["budget"] * unit} if "budget" in limit else limit
    return check(
        case.problem(unit=unit, **disguise, **scaled),
        objectives.min(),
        lambda design: objectives[sum(1 << int(link) for link in design["links"])],
    )


@pytest.mark.parametrize("form", ["budget", "target"])
@each_seed(8, 80)
def test_topology_claims_are_true(seed, form):
    rng = random.Random(seed)
    case = Topology.draw(rng)
    check_topology(case, case.limit(rng, form))


@pytest.mark.parametrize("form", ["budget", "target"])
@each_seed(3, 22)
def test_topology_is_proved_in_any_unit_and_order_and_under_any_names(seed, form):
    rng = random.Random(seed)
    case = Topology.draw(rng, plain=True)
    disguise = {"order": rng.sample(range(8), 8), "names": rng.sample("vwxyz", 5)}
    unit = 10.0 ** (seed * 7 % 22 - 9)
    assert check_topology(case, case.limit(rng, form), unit=unit, **disguise) <= {"optimal"}


@pytest.mark.parametrize(
    ("pairs", "costs", "nanos", "terminals", "budget", "best"),
    [
        (
            "AC AD AE BC BD BE CD CE DE",
            [24, 30, 16, 6, 18, 27, 27, 24, 10],
            [2.8, 8000, 2.8, 1.2, 1.1, 2.8, 1.9, 1.7, 1.9],
            range(5),
            125,
            9.16000002639e-18,
        ),
        (
            "AB AC AE BC BD BE CD CE DE",
            [5, 17, 17, 12, 17, 22, 18, 6, 29],
            [2.4, 2.3, 2.6, 2.1, 2.8, 2.1, 2.1, 10_000, 1.5],
            [2, 3],
            124,
            8.82025432588e-27,
        ),
    ],
)
def test_rare_failures_get_true_proofs(pairs, costs, nanos, terminals, budget, best):
    ends = [tuple(map("ABCDE".index, pair)) for pair in pairs.split()]
    case = Topology(ends, costs, [1e-9 * nano for nano in nanos], terminals)
    assert case.objectives(budget).min() == pytest.approx(best, **CLOSE)
    assert check_topology(case, {"budget": budget}) == {"optimal"}


@pytest.mark.parametrize("scheme", ["link", "path"])
@each_seed(5, 60)
def test_protection_claims_are_true_in_any_unit(seed, scheme):
    rng, by_link = random.Random(seed), scheme == "link"
    case = protection_oracles.Instance(seed, nodes=4, links=5, demands=4)
    length_unit, rate_unit = (10.0 ** rng.randint(-9, 12) for _ in range(2))
    case.failure = chances(rng, 5)
    case.length = [length_unit * length for length in prices(rng, 5)]
    case.rate = [rate_unit * rate for rate in prices(rng, 4)]
    designs = case.designs(by_link, None)
    budget = near(rng, rng.choice(designs)[0])
    states = protection_oracles.all_states(case.failure)

    def score(design):
        backups = {
            int(asset[1:]): [int(link[1:]) for link in route]
            for asset, route in design["backups"].items()
        }
        return case.loss(states, backups, by_link)

    best = min(loss for cost, loss in designs if cost <= budget * WITHIN)
    assert check(case.problem(scheme=scheme, budget=budget), best, score)
