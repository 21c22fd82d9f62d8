"""The certified bound, and each step of its proof, against the truth table of every design."""

import itertools
import math
import os
from functools import reduce
from operator import xor

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom

from metaheur import Tuning, solve
from metaheur.run import Run
from problems import Reliability
from problems.elements import Link, Node
from problems.network import Network
from problems.topology.bounds.certificate import combine
from problems.topology.bounds.charges import Charges
from problems.topology.bounds.engine import CutBound
from problems.topology.bounds.forms import BudgetForm
from problems.topology.bounds.relaxation import Relaxation

SEEDS = st.integers(0, 2**32)
EXAMPLES = int(os.environ.get("HUNT_BOUNDS", "25"))


def random_problem(rng, *, shocks):
    """Up to 12 links, with parallel, existing, perfect and alternative ones, in an odd unit."""
    nodes = int(rng.integers(2, 9))
    pairs = [(int(rng.integers(max(0, v - 2), v)), v) for v in range(1, nodes)]
    tree = len(pairs)
    pairs += [rng.choice(nodes, 2, replace=False) for _ in range(rng.integers(2, 14 - nodes))]
    low, high = np.sort(rng.uniform(math.log(1e-9), math.log(0.5), 2))
    low, high = [(low, high), (high - 1, high), (-2.5, math.log(0.5))][rng.integers(3)]
    unit, is_whole = rng.choice([1, 1, 0.1, 1e-7, math.pi * 1e9]), rng.random() < 0.6
    links, taken = [], set()
    for e, (a, b) in enumerate(pairs):
        group = f"G{rng.integers(2)}" if e >= tree and rng.random() < 0.25 else None
        existing = rng.random() < 0.15 and group not in taken
        if existing and group:
            taken.add(group)
        links.append(
            Link(
                id=f"L{e}",
                source=f"N{a}",
                target=f"N{b}",
                cost=float(unit * (rng.integers(10) if is_whole else rng.uniform(1, 9))),
                failure=0.0 if rng.random() < 0.05 else math.exp(rng.uniform(low, high)),
                existing=bool(existing),
                one_of=group,
            )
        )
    options = {}
    if shocks:
        options["shocks"] = [
            {
                "links": [f"L{e}" for e in rng.choice(len(pairs), rng.integers(1, 4), False)],
                "probability": math.exp(rng.uniform(2 * low, high)),
                "only_if_built": bool(rng.random() < 0.3),
            }
            for _ in range(rng.integers(1, 4))
        ]
        options["node_failures"] = {"N0": math.exp(rng.uniform(3 * low, high))}
    network = Network(nodes=tuple(Node(name=f"N{v}") for v in range(nodes)), links=tuple(links))
    return lambda **limit: Reliability(network, **options, **limit)


class Table:
    """Every design of a problem, as a row of flags, with its cost and its unreliability."""

    def __init__(self, problem):
        links, ends = problem.network.links, problem.graph.ends.tolist()
        masks = np.arange(1 << len(links))
        flags = (masks[:, None] >> np.arange(len(links))) & 1
        reached = np.ones(len(masks), int)
        for _, (e, (a, b)) in itertools.product(problem.network.nodes, enumerate(ends)):
            both = 1 << a | 1 << b
            reached |= both * (flags[:, e] & (reached & both > 0))
        parted = reached != (1 << len(problem.network.nodes)) - 1
        lost = parted.astype(float)
        for e, q in enumerate(problem.failures.link):
            lost = np.where(flags[:, e], (1 - q) * lost + q * lost[masks & ~(1 << e)], lost)
        shocks, total = problem.failures.shocks, np.zeros(len(masks))
        for happened in itertools.product((0, 1), repeat=len(shocks.chance)):
            left = masks
            for shock in np.flatnonzero(happened):
                hits, needs = (mask_of(lists, shock) for lists in (shocks.hits, shocks.needs))
                left = np.where(masks & needs == needs, left & ~hits, left)
            total += np.prod(np.where(happened, shocks.chance, 1 - shocks.chance)) * lost[left]
        allowed = ~parted
        for name in {link.one_of or link.id for link in links}:
            group = [e for e, link in enumerate(links) if (link.one_of or link.id) == name]
            count = flags[:, group].sum(axis=1)
            allowed &= (count <= 1) & (count >= any(links[e].existing for e in group))
        self.built, self.lost = flags[allowed].astype(np.uint8), total[allowed]
        self.cost = self.built @ problem.costs


def mask_of(lists, index):
    return sum(1 << e for e in lists.items[lists.start[index] : lists.start[index + 1]].tolist())


def node_sets(problem):
    """One side of every cut: the smaller."""
    nodes = range(len(problem.network.nodes))
    sizes = range(1, len(nodes) // 2 + 1)
    return [set(side) for size in sizes for side in itertools.combinations(nodes, size)]


def charges_of(problem, side, built):
    """The charge of a node set in each design, as the manual defines it."""
    ends, q = problem.graph.ends.tolist(), problem.failures.link
    graph = nx.MultiGraph(ends)
    within = [
        [q[e] for e, pair in enumerate(ends) if v in pair and side >= set(pair)] for v in side
    ]
    inside = math.prod(sorted(1 - max(each, default=0) for each in within)[1:])
    factors, across = [], [e for e, pair in enumerate(ends) if len(side & set(pair)) == 1]
    for e in across:
        hops = nx.shortest_path_length(graph, (set(ends[e]) - side).pop())
        far = np.array([min(hops[a], hops[b]) for a, b in ends])
        factors.append(q[e] * math.prod(1 - q[far <= j].max() for j in range(len(side))))
    flags = built[:, across]
    several = inside * np.where(flags, factors, 1).prod(axis=1)
    count = flags.sum(axis=1)
    return np.select([count == 1, count <= 3], [flags @ -np.log1p(-q[across]), several])


def always():
    return True


@settings(max_examples=EXAMPLES)
@given(SEEDS)
def test_the_charges_of_all_node_sets_stay_under_the_unreliability(seed):
    problem = random_problem(np.random.default_rng(seed), shocks=False)(budget="100%")
    table, nodes = Table(problem), len(problem.network.nodes)
    sides = [side for side in node_sets(problem) if 2 * len(side) < nodes or 0 in side]
    total = sum(charges_of(problem, side, table.built) for side in sides)
    risk = -np.log1p(-table.lost)
    assert (total <= (risk + risk**2 + 2 * risk**3) * (1 + 1e-12)).all()
    charges = Charges(problem.graph, problem.failures)
    for charge, lost in zip(total[::50], table.lost[::50], strict=True):
        assert charges.least_unreliability(charge) <= lost
        assert charges.least_unreliability(charges.most_charge(lost)) == pytest.approx(
            lost, 1e-9, 0
        )


@settings(max_examples=EXAMPLES)
@given(SEEDS)
def test_every_row_and_every_weighted_sum_of_rows_holds_for_every_design(seed):
    rng = np.random.default_rng(seed)
    problem = random_problem(rng, shocks=False)(budget="60%")
    table = Table(problem)
    form = BudgetForm(problem, rng.choice(table.lost) or 0.1)
    relaxation = Relaxation(form, table.built[0], rng)
    for relaxation.most in (2, 2, 3, 3, 3):
        relaxation.at.value[:] = rng.uniform(-0.3, 1.3, len(problem.costs)).clip(0, 1)
        relaxation.add_rows(3, 10, always)
    keys, charged = relaxation._cuts.key.tolist(), {}
    for side in node_sets(problem):
        key = reduce(xor, (keys[v] for v in side))
        name, charge = min(key, key ^ reduce(xor, keys)), charges_of(problem, side, table.built)
        charged[name] = np.maximum(charged.get(name, 0), charge / form.unit)
    shortfalls = relaxation._least[:, None] - relaxation._matrix @ table.built.T
    for key, shortfall in zip(relaxation._key.tolist()[1:], shortfalls[1:], strict=True):
        assert (shortfall <= charged.get(key, 0)).all()
    weight = np.r_[0, rng.uniform(-1, 3, len(shortfalls) - 1)]
    known = combine(relaxation._rows, weight, len(problem.costs))
    assert (known.constant - table.built @ known.gain <= sum(charged.values())).all()


@pytest.mark.parametrize("shocks", [False, True])
@pytest.mark.parametrize("form", ["budget", "min_reliability"])
@settings(max_examples=EXAMPLES)
@given(SEEDS)
def test_no_design_is_below_the_bound_and_a_closed_gap_is_the_optimum(form, shocks, seed):
    rng = np.random.default_rng(seed)
    new = random_problem(rng, shocks=shocks)
    table = Table(new(budget="100%"))
    some = rng.integers(len(table.lost))
    if form == "budget":
        problem = new(budget=float(table.cost[some]))
        objective = np.where(table.cost <= problem.budget * (1 + 1e-10), table.lost, math.inf)
    else:
        problem = new(min_reliability=float(1 - min(0.99, table.lost[some] * 1.01 + 1e-15)))
        objective = np.where(table.lost <= problem.max_unreliability, table.cost, math.inf)
    if objective.min() == math.inf:
        return
    # From a poor design, so that the best one's own value does not hold the bound down.
    start = rng.choice(np.flatnonzero(objective < math.inf))
    run = Run(problem, rng)
    run.tuning = Tuning()
    run.offer(table.built[start], objective[start])
    CutBound().search(run)
    assert run.bound <= objective.min() * (1 + 1e-12)
    found = objective[(table.built == run.best).all(axis=1)]
    assert found == pytest.approx([run.best_objective], rel=1e-9, abs=0)


def test_the_bound_of_a_ring_with_chords_to_spare_meets_the_closed_form():
    graph = nx.circulant_graph(7, [1, 2])
    problem = Reliability(graph, budget=7, failure=1e-5)
    result = solve(problem, CutBound(), time_limit=60)
    assert result.status == "optimal"
    assert result.bound == pytest.approx(binom.sf(1, 7, 1e-5), rel=1e-9)


@pytest.mark.parametrize("limit", [{"budget": "65%"}, {"min_reliability": 0.999993}])
def test_auto_proves_a_backbone_optimal_and_the_tree_alone_finds_the_same(limit):
    problem = Reliability("topohub:sndlib/germany50", **limit)
    result = solve(problem, time_limit=60)
    assert (result.status, result.stopped) == ("optimal", "proof")
    poor = solve(problem, "sa", evaluations=50)
    alone = solve(problem, CutBound(), time_limit=60, start=poor)
    assert poor.objective > alone.objective == result.objective
    assert alone.status == "optimal"


def test_a_callback_stops_the_bound_and_leaves_a_true_one():
    problem = Reliability("topohub:sndlib/germany50", budget="65%")
    poor = solve(problem, "sa", evaluations=50)
    result = solve(problem, CutBound(), start=poor, time_limit=60, callback=lambda _: True)
    assert (result.stopped, result.status) == ("callback", "feasible")
    assert (result.bound or 0) < result.objective


def test_the_bound_is_left_out_where_it_does_not_hold_or_would_not_repeat():
    graph = nx.grid_2d_graph(6, 7)
    few = Reliability(graph, budget="80%", failure=0.01, terminals=list(graph)[:5])
    assert not any(isinstance(engine, CutBound) for engine, _ in few.plan())
    counted = solve(Reliability(graph, budget="80%", failure=0.01), evaluations=500)
    assert "bound" not in counted.details
