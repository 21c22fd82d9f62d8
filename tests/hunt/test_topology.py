"""Random small reliability and diameter problems, against going through every design."""

import itertools
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from connectivity_oracle import law, random_graph, works
from hunting import each_seed

from metaheur import InfeasibleError, check_problem, solve
from problems import Diameter, Link, Network, Node, Reliability

HEURISTICS = ("ga", "grasp", "tabu", "sa")


def chance(rng, low):
    return float(10 ** rng.uniform(low, math.log10(0.9)))


def random_case(seed, *, alternatives):
    """A network and its keys, with no limit yet."""
    rng = np.random.default_rng([seed, alternatives])
    nodes, low = int(rng.integers(3, 7)), rng.choice([-12, -12, -5, -2])
    graph = random_graph(rng, nodes, max(nodes, rng.integers(4, 7) if alternatives else 8))
    rows = [(a, b, None, rng.random() < 0.15) for a, b in graph.ends.tolist()]
    for group in rng.permutation(len(rows))[: 3 * alternatives]:
        a, b, _, _ = rows[group]
        rows[group] = (a, b, f"g{group}", rng.random() < 0.4)
        for _ in range(rng.choice([1, 1, 2])):
            ends = (b, a) if rng.random() < 0.85 else rng.choice(nodes, 2, replace=False)
            rows.append((*ends, f"g{group}", False))
    links = [
        Link(
            id=f"L{e}",
            source=f"N{a}",
            target=f"N{b}",
            cost=float(rng.integers(rng.random() > 0.1, 30)),
            failure=chance(rng, low),
            existing=bool(existing),
            one_of=group,
        )
        for e, (a, b, group, existing) in enumerate(rows)
    ]
    keys = {"terminals": [f"N{v}" for v in np.flatnonzero(graph.terminal)]}
    if rng.random() < 0.4:
        keys["max_hops"] = int(rng.integers(1, 4))
    if rng.random() < 0.5:
        keys["shocks"] = [
            {
                "links": [f"L{e}" for e in rng.choice(len(links), 2, replace=False)],
                "probability": chance(rng, low),
                "only_if_built": bool(rng.random() < 0.3),
            }
            for _ in range(2)
        ]
    if rng.random() < 0.15:
        keys["node_failures"] = {"N0": chance(rng, low)}
    if rng.random() < 0.15:
        keys["causes"] = [{"link": "L0", "affects": ["L1"], "rate": chance(rng, low) * 5}]
    sites = tuple(Node(name=f"N{v}") for v in range(nodes))
    return Network(nodes=sites, links=tuple(links)), keys, rng


def make(network, keys, **limit):
    return (Diameter if "max_hops" in keys else Reliability)(network, **keys, **limit)


def every_design(network, keys):
    """The cost and the unreliability of each design that joins the terminals, by its links."""
    problem, links, choices = make(network, keys), network.links, {}
    graph = problem.graph._replace(max_hops=keys.get("max_hops", 0))
    joined = cache(lambda up: works(graph, up))
    for e, link in enumerate(links):
        choices.setdefault(link.one_of or e, []).append(e)
    options = [[*c, *[None] * (not any(links[e].existing for e in c))] for c in choices.values()]
    table = {}
    for picked in itertools.product(*options):
        chosen = frozenset(picked) - {None}
        if joined(chosen):
            states = law(problem.failures, [e in chosen for e in range(len(links))])
            lost = math.fsum(p for down, p in states.items() if not joined(chosen - down))
            cost = sum(links[e].cost for e in chosen if not links[e].existing)
            table[frozenset(links[e].id for e in chosen)] = cost, lost
    return table


def random_limit(rng, table):
    """A limit on a design's own figure, or just to either side of it."""
    costs, losses = (sorted(column) for column in zip(*table.values(), (1, 0.5), strict=True))
    rank = int(len(costs) * rng.random() ** 3)
    if rng.random() < 0.5:
        return {"budget": max(0, costs[rank] - rng.choice([0, 0, 0.5]))}
    most = losses[rank] * rng.choice([0.99, 1.001, 1.02])
    return {"min_reliability": min(max(1 - most, 0), 1 - 1e-15)}


def objectives(problem, table):
    if problem.max_unreliability is None:
        return {design: lost for design, (cost, lost) in table.items() if cost <= problem.budget}
    most = problem.max_unreliability * (1 + 1e-10)
    return {design: cost for design, (cost, lost) in table.items() if lost <= most}


@pytest.mark.parametrize("alternatives", [False, True])
@each_seed(25, 500)
def test_every_claim_of_every_engine_is_true(seed, alternatives):
    network, keys, rng = random_case(seed, alternatives=alternatives)
    table = every_design(network, keys)
    problem = make(network, keys, **random_limit(rng, table))
    allowed = objectives(problem, table)
    for engine in (*HEURISTICS, "auto", "bnb"):
        evaluations = 1000 if engine in HEURISTICS else 20_000
        if not allowed:
            with pytest.raises(InfeasibleError):
                solve(problem, engine, evaluations=evaluations, seed=seed)
            continue
        result, best = (
            solve(problem, engine, evaluations=evaluations, seed=seed),
            min(allowed.values()),
        )
        true = allowed[frozenset(result.design["links"])]
        assert result.objective == pytest.approx(true, rel=1e-9, abs=0), engine
        assert (result.bound or 0) <= best * (1 + 2e-9), engine
        assert result.status == "optimal" or engine != "bnb"
        assert result.status == "feasible" or true <= best * (1 + 2e-9), engine


@pytest.mark.parametrize("alternatives", [False, True])
@each_seed(10, 200)
def test_a_search_that_is_cut_short_claims_nothing_false(seed, alternatives):
    network, keys, rng = random_case(seed, alternatives=alternatives)
    table = every_design(network, keys)
    problem = make(network, keys, **random_limit(rng, table))
    allowed = objectives(problem, table)
    for evaluations in (3, 15, 60) if allowed else ():
        worst = max(allowed, key=allowed.get)
        start = {"links": sorted(worst)}
        result = solve(problem, "bnb", evaluations=evaluations, start=start)
        true, best = allowed[frozenset(result.design["links"])], min(allowed.values())
        assert (result.bound or 0) <= best * (1 + 2e-9)
        assert true <= (best if result.status == "optimal" else allowed[worst]) * (1 + 2e-9)


@pytest.mark.parametrize("alternatives", [False, True])
@each_seed(11, 220)
def test_units_names_and_the_order_of_rows_do_not_matter(seed, alternatives):
    network, keys, rng = random_case(seed, alternatives=alternatives)
    table = every_design(network, keys)
    limit, factor = random_limit(rng, table), 10.0 ** (seed * 7 % 22 - 9)
    allowed = objectives(make(network, keys, **limit), table)
    name = dict(zip((n.name for n in network.nodes), rng.permutation(list("uvwxyz")), strict=False))
    links = [
        replace(link, source=name[link.target], target=name[link.source], cost=link.cost * factor)
        for link in rng.permutation(network.links)
    ]
    sites = tuple(Node(name=new) for new in sorted(name.values()))
    keys["terminals"] = [name[old] for old in keys["terminals"]]
    keys["node_failures"] = {name[old]: p for old, p in keys.get("node_failures", {}).items()}
    if "budget" in limit:
        limit, factor = {"budget": limit["budget"] * factor}, 1.0
    problem = make(Network(nodes=sites, links=tuple(links)), keys, **limit)
    if not allowed:
        with pytest.raises(InfeasibleError):
            solve(problem, evaluations=20_000)
        return
    result = solve(problem, "bnb", evaluations=20_000)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(min(allowed.values()) * factor, rel=2e-9, abs=0)


@each_seed(8, 60)
def test_a_move_between_alternatives_is_priced_at_the_change_that_it_makes(seed):
    network, keys, _ = random_case(seed, alternatives=True)
    keys.pop("max_hops", None)
    assert check_problem(make(network, keys, budget="80%"), seed=seed) is None
