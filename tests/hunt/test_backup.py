"""Random small backup problems against brute force, in awkward units and with rare failures."""

import itertools
import math
import random

import networkx as nx
import pytest
from backup_oracle import capacity_for, load_of, network, optimum, overflow, price_of, users
from hunting import each_seed
from scipy.stats import binom

from metaheur import InfeasibleError, solve
from metaheur.run import Run
from problems import Backup
from problems.backup.bound import RouteBound
from problems.backup.milp import BackupMILP
from problems.backup.search.schemes import hamiltonian_cycle

HEURISTICS = ("auto", "sa", "tabu", "ga", "grasp", "paper-sa")
SCHEMES = ("one-hop", "two-hop", "cycle")
CLOSE = {"rel": 2e-9, "abs": 0}


def amounts(rng, count, kinds=("equal", "whole", "real", "wide", "close")):
    draw = {
        "equal": lambda: 1,
        "whole": lambda: rng.randint(1, 9),
        "real": lambda: rng.uniform(1, 9),
        "wide": lambda: rng.randint(0, 9) * 10 ** rng.choice([0, 0, 3, 6, 9, 12]),
        "close": lambda: rng.randint(1, 2) * (1 + 1e-8 * rng.randint(0, 9)),
    }[rng.choice(kinds)]
    return [draw() for _ in range(count)]


def chance(rng):
    return rng.choice([rng.uniform(0.02, 0.9), 0.9 * 10 ** rng.uniform(-12, 0)])


def draw(seed, **kinds):
    """Pairs of nodes, the columns of their links, the problem's options, and its epsilon."""
    rng = random.Random(seed)
    pairs = ["ab", "bc", "ca", *rng.choices(["cd", "da", "ba", "bd", "ac"], k=rng.randint(1, 2))]
    typical, count = chance(rng), len(pairs)
    columns = {
        "capacity": amounts(rng, count, **kinds),
        "length": [length or 1 for length in amounts(rng, count, **kinds)],
        "failure": [rng.choice([chance(rng), typical * rng.random()]) for _ in pairs],
    }
    extras = {
        "failure": (0.6, typical),
        "unit_cost": (0.4, "length"),
        "max_hops": (0.2, 2),
        "capacity_rule": (0.2, "exact"),
        "backup_failure": (0.25, rng.choice([chance(rng), rng.uniform(0.02, 0.4)])),
        "groups": (
            0.2,
            [
                {"links": [f"L{e + 1}" for e in rng.sample(range(count), 3)], "probability": p}
                for p in (0.3, 0.6)[: rng.randint(1, 2)]
            ],
        ),
    }
    options = {key: value for key, (share, value) in extras.items() if rng.random() < share}
    epsilon = min(0.9, typical ** rng.choice([1, 1, 2]) * 10 ** rng.uniform(-1, 0.4))
    if "backup_failure" in options:
        columns["capacity"] = [load or 1 for load in columns["capacity"]]
    return pairs, columns, options, epsilon


def build(pairs, columns):
    return network(" ".join(pairs), directed=True, **columns)


def true_score(net, options, epsilon, design):
    return math.fsum(
        capacity_for(links, options, epsilon) * price_of(net, options, hop)
        for hop, links in users(net, design["routes"]).items()
    )


def check(result, best, score):
    assert result.objective == pytest.approx(score, **CLOSE)
    assert result.bound is None or result.bound <= best * (1 + 2e-9)
    if result.status == "optimal":
        assert result.objective == pytest.approx(best, **CLOSE)


@each_seed(12, 150)
def test_every_engine_agrees_with_brute_force(seed):
    pairs, columns, options, epsilon = draw(seed)
    net = build(pairs, columns)
    problem, best = Backup(net, epsilon=epsilon, **options), optimum(net, options, epsilon)
    programs = (BackupMILP(), BackupMILP(warm_start=0), BackupMILP(warm_start=0, model="cuts"))
    for engine in (*HEURISTICS, *SCHEMES, *programs):
        try:
            result = solve(problem, engine, seed=seed, evaluations=1500)
        except InfeasibleError as error:
            is_claim = "No design meets" in str(error) or "any route" in str(error)
            assert best == math.inf or not (is_claim or engine in programs or engine == "auto")
            continue
        check(result, best, true_score(net, options, epsilon, result.design))
        if engine in programs and result.status != "optimal" and result.stopped != "evaluations":
            assert result.details["milp"]["withheld"]


@each_seed(20, 200)
def test_no_design_is_below_the_relaxation(seed):
    pairs, columns, options, epsilon = draw(seed)
    net = build(pairs, columns)
    problem, best = Backup(net, epsilon=epsilon, **options), optimum(net, options, epsilon)
    run = Run(problem, None, seconds=2)
    run.offer([0], 2 * best)  # a poor design, so that the ascent aims past the optimum
    RouteBound().search(run)
    assert run.bound is None or run.bound <= best * (1 + 1e-12)


@each_seed(4, 40)
def test_fixed_gamma_proves_only_what_is_true(seed):
    pairs, columns, _, _ = draw(seed)
    net, gamma, options = build(pairs, columns), 1 + seed % 2, {"unit_cost": "length"}
    best = optimum(net, options, 0, lambda links, *_: sum(sorted(map(load_of, links))[-gamma:]))
    problem = Backup(net, failure=0.2, epsilon=0.01, **options)
    result = solve(problem, BackupMILP(warm_start=0, gamma=gamma), evaluations=1500)
    found = result.details["milp"]
    assert found["bound"] <= best * (1 + 2e-9)
    if result.proved:
        assert found["value"] == pytest.approx(best, **CLOSE)


@each_seed(8, 66)
def test_units_names_and_the_order_of_rows_do_not_matter(seed):
    pairs, columns, options, epsilon = draw(seed, kinds=("equal", "whole", "real"))
    options |= {"unit_cost": "length"}
    options.pop("groups", None)
    best = optimum(build(pairs, columns), options, epsilon)
    rng = random.Random(seed)
    units = {"capacity": 10.0 ** (seed * 7 % 22 - 9), "length": 10.0 ** rng.randint(-9, 12)}
    order = rng.sample(range(len(pairs)), len(pairs))
    names = str.maketrans("abcd", "".join(rng.sample("wxyz", 4)))
    net = build(
        [pairs[e].translate(names) for e in order],
        {key: [column[e] * units.get(key, 1) for e in order] for key, column in columns.items()},
    )
    problem = Backup(net, epsilon=epsilon, **options)
    for engine in ("auto", BackupMILP(warm_start=0), BackupMILP(warm_start=0, model="cuts")):
        if best == math.inf:
            with pytest.raises(InfeasibleError):
                solve(problem, engine, evaluations=5000)
            continue
        result = solve(problem, engine, evaluations=20_000)
        assert result.objective == pytest.approx(best * math.prod(units.values()), **CLOSE)
        assert result.status == "optimal" or engine == "auto"


@each_seed(20, 400)
def test_no_cycle_is_claimed_only_where_there_is_none(seed):
    graph = nx.gnm_random_graph(6, 7 + seed % 4, seed=seed)
    graph.remove_nodes_from(list(nx.isolates(graph)))
    exists = any(
        nx.is_path(graph, [*order, order[0]]) for order in itertools.permutations(graph.nodes)
    )
    try:
        found = bool(hamiltonian_cycle(Backup(graph, failure=0.1, epsilon=0.01).instance.layout))
    except InfeasibleError:
        found = False
    assert found == exists


@each_seed(4, 24)
def test_sampled_intervals_cover_the_exact_probability(seed):
    # At a sixth of an event in a sample, Wilson's interval would cover only 84% of the time.
    samples, trials = 1000, 200
    expected = (0.17, 1e-6, 2.0, 150.0)[seed % 4]
    options = {"failure": math.sqrt(expected / samples), "backup_failure": 0}
    net = network("ab ab bc", directed=True, capacity=[3, 2 + seed, 1])
    problem = Backup(net, epsilon=1.01 * options["failure"] ** 2, **options)
    capacity = problem.evaluate().design["capacities"][0]["capacity"]
    exact = overflow(net.links[:2], options, capacity)
    assert exact == pytest.approx(expected / samples)
    covered = 0
    for trial in range(seed * trials, (seed + 1) * trials):
        details = problem.evaluate(samples=samples, seed=trial).details
        for low, high in (details["backup_links"][0]["interval"], details["network_risk_interval"]):
            covered += (low <= exact <= high) / 2
            assert high - low < 0.05
    assert covered >= binom.ppf(1e-4, trials, 0.95)


@pytest.mark.parametrize(
    ("pairs", "loads", "unit", "failure", "epsilon", "best"),
    [
        ("ab ac ad bd cd", [9, 9, 1, 9, 2], 1e9, 0.05, 0.01, 42),
        ("ac ad bc bd cd", [9, 6, 9, 8, 9], 1e7, 0.075, 0.05, 36),
        ("ab ad bc bd cd", [7, 8, 5, 4, 1], 1e14, 0.1, 0.05, 36),
    ],
)
def test_capacities_in_bits_per_second_get_true_proofs(pairs, loads, unit, failure, epsilon, best):
    net = network(pairs, capacity=[load * unit for load in loads])
    problem = Backup(net, failure=failure, epsilon=epsilon)
    result = solve(problem, BackupMILP(warm_start=0), time_limit=600)
    assert (result.status, result.objective) == ("optimal", best * unit)
