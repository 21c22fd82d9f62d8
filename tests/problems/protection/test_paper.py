"""Network 1 of Vajanapoom and Tipper."""

import itertools

import numpy as np
import pytest
from protection_oracles import YEAR, all_states, network1
from scipy.optimize import LinearConstraint, milp

from metaheur import solve

TABLE_II = {
    1.5: ([], [4]),
    2: ([6], [4]),
    3: ([2], [3]),
    4.5: ([2], [3, 4]),
    12: ([2, 3, 4, 6], [2, 3, 4, 5, 6, 9]),
    20.5: ([2, 3, 4, 5, 6, 7], range(1, 11)),
    25.5: (range(1, 8), range(1, 11)),
}
ENDS = [(1, 2), (1, 5), (2, 3), (2, 5), (3, 4), (3, 5), (4, 5)]
LENGTH = np.array([600, 700, 1000, 800, 1100, 1200, 1000])
FAILURE = LENGTH * 24 / (np.array([450, 30, 450, 450, 450, 450, 450]) * 8760)
PAIRS = list(itertools.combinations(range(1, 6), 2))
WORKING = [[0], [0, 2], [1, 6], [1], [2], [3, 6], [3], [4], [5], [6]]


@pytest.mark.parametrize("engine", ["milp", "auto", "ga", "grasp", "tabu", "sa"])
@pytest.mark.parametrize("budget", TABLE_II)
def test_table_2(budget, engine):
    for scheme, prefix, numbers in zip(
        ("link", "path"), ("L", "LP"), TABLE_II[budget], strict=True
    ):
        limit = {"time_limit": 60} if engine == "milp" else {"evaluations": 3000}
        result = solve(network1(scheme=scheme, budget=budget), engine, **limit)
        assert list(result.design["backups"]) == [f"{prefix}{number}" for number in numbers]
        assert result.cost <= budget
        assert result.status == "optimal" or engine != "milp"


@pytest.mark.parametrize(
    ("scheme", "budget", "published"),
    [("link", 3, 19_717_544), ("path", 25.5, 994_203), ("link", 25.5, 722_008)],
)
def test_published_losses(scheme, budget, published):
    problem = network1(scheme=scheme, budget=budget)
    result = solve(problem, "milp", time_limit=60)
    assert result.objective == pytest.approx(published, abs=1)
    table = problem.evaluate(result.design, method="truth-table")
    assert table.objective == pytest.approx(published, abs=1)
    assert table.details["states"] == 128
    sampled = problem.evaluate(result.design, method="monte-carlo", samples=400_000)
    assert sampled.interval[0] < published < sampled.interval[1] < 1.3 * sampled.interval[0]


def test_a_cable_under_two_gates_is_counted_once():
    """The worked example of section II.A, on the design of Fig. 2."""
    design = {"backups": {"L1": ["L2", "L3", "L6"], "L4": ["L1", "L2"]}}
    u1, u2, u3, _, _, u6, _ = FAILURE
    expected = 1 - (1 - u1 * (1 - (1 - u2) * (1 - u6))) * (1 - u3)
    entry = network1().evaluate(design).details["lightpaths"][1]
    assert entry["unavailability"] == pytest.approx(expected, rel=1e-12)
    assert entry["downtime_minutes"] == pytest.approx(expected * 525_600, rel=1e-12)


def arc_flow_optimum(scheme, budget):
    """Equations 11 to 33, with the intermediate variables substituted out."""
    cut, chance = all_states(FAILURE)
    by_link = scheme == "link"
    ends, guarded = (ENDS, [[k] for k in range(7)]) if by_link else (PAIRS, WORKING)
    names = itertools.count()
    bp, q, half, z = (
        np.fromiter(names, int, np.prod(shape)).reshape(shape)
        for shape in ((len(ends),), (len(ends), 7), (len(ends), 5), (len(cut), 10))
    )
    size, rows = next(names), []

    def add(terms, lower, upper):
        entries = np.zeros(size)
        for columns, factor in terms:
            entries[columns] += factor
        rows.append((entries, lower, upper))

    for asset, node in itertools.product(range(len(ends)), range(1, 6)):
        touching = [k for k in range(7) if node in ENDS[k]]
        parity = [(bp[asset], -(node in ends[asset])), (half[asset, node - 1], -2)]
        add([(q[asset, touching], 1), *parity], 0, 0)
    for asset in range(len(ends)):
        add([(q[asset, guarded[asset]], 1)], 0, 0)
    for state, path in itertools.product(range(len(cut)), range(10)):
        hit = [k for k in WORKING[path] if cut[state, k]]
        for asset in hit if by_link else [path] * bool(hit):
            add([(z[state, path], 1), (bp[asset], 1)], 1, np.inf)
            for link in np.flatnonzero(cut[state]):
                add([(z[state, path], 1), (q[asset, link], -1)], 0, np.inf)
    rates = [10 * sum(k in route for route in WORKING) for k in range(7)] if by_link else [10] * 10
    add([(q, np.outer(rates, LENGTH) / 1e4)], 0, budget)
    cost, whole = np.zeros(size), np.arange(size) < z.min()
    cost[z] = 10 * YEAR * chance[:, None]
    constraint = LinearConstraint(*map(np.array, zip(*rows, strict=True)))
    options = {"mip_rel_gap": 0}
    return milp(cost, constraints=constraint, integrality=whole, bounds=(0, 1), options=options).fun


@pytest.mark.parametrize("scheme", ["link", "path"])
@pytest.mark.parametrize("budget", [3, 8, 17, 30])
def test_the_route_model_agrees_with_the_arc_flow_model(scheme, budget):
    result = solve(network1(scheme=scheme, budget=budget), "milp", time_limit=60)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(arc_flow_optimum(scheme, budget), rel=1e-7)
