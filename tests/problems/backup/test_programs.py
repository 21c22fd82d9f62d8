import pytest
from backup_oracle import NETWORKS, load_of, network, optimum

from metaheur import InputError, solve
from problems import Backup
from problems.backup.milp import BackupMILP

PAIRS = "ab bc ca cd da ba"
LOADS = [4, 1, 3, 2.5, 1, 2]
GROUPS = [
    {"links": ["L1", "L2", "L5"], "probability": 0.5, "failure": 0.3},
    {"links": ["L3", "L4", "L5", "L6"], "probability": 0.4, "failure": 0.2},
]


def tiny(**columns):
    return network(PAIRS, directed=True, length=[3, 1, 2, 2, 5, 3], **columns)


def prove(problem, **parameters):
    # Without a warm start, the design itself comes from the program.
    return solve(problem, BackupMILP(warm_start=0, **parameters), time_limit=600)


@pytest.mark.parametrize(
    ("model", "columns", "options"),
    [
        ("unit", {}, {"failure": 0.1}),
        ("unit", {}, {"failure": 0.2, "unit_cost": "length"}),
        ("unit", {}, {"failure": 0.1, "backup_failure": 0.2, "max_hops": 2}),
        ("robust", {}, {"failure": 0.1}),
        ("robust", {"capacity": LOADS}, {"failure": 0.1}),
        ("robust", {"capacity": LOADS}, {"failure": 0.2, "unit_cost": "length"}),
        ("robust", {"capacity": LOADS}, {"failure": 0.1, "backup_failure": 0.2}),
        ("auto", {"capacity": LOADS, "failure": [0.1, 0.2, 0.03, 0.15, 0.1, 0.3]}, {}),
        ("auto", {"capacity": LOADS}, {"groups": GROUPS, "backup_failure": 0.15}),
        ("auto", {"capacity": LOADS}, {"failure": 0.2, "capacity_rule": "exact"}),
    ],
)
def test_programs_match_brute_force(model, columns, options):
    net = tiny(**columns)
    result = prove(Backup(net, epsilon=0.05, **options), model=model)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum(net, options, 0.05))


def test_the_series_table_agrees_with_the_cuts():
    net = tiny(capacity=LOADS, failure=[0.1, 0.2, 0.03, 0.15, 0.1, 0.3])
    problem = Backup(net, epsilon=0.05, tail="series")
    results = [prove(problem, model=model) for model in ("robust", "cuts")]
    assert [result.status for result in results] == ["optimal"] * 2
    assert results[0].objective == results[1].objective >= optimum(net, {}, 0.05)


@pytest.mark.parametrize("gamma", [1, 2])
def test_fixed_gamma_matches_brute_force_and_claims_only_that(gamma):
    net = tiny(capacity=LOADS)
    problem = Backup(net, failure=0.2, epsilon=0.01)
    result = prove(problem, gamma=gamma)
    best = optimum(net, {}, 0, lambda links, *_: sum(sorted(map(load_of, links))[-gamma:]))
    assert result.details["milp"]["value"] == pytest.approx(best)
    assert result.status == "feasible"
    assert f"sized for {gamma} failure" in result.proved
    assert result.objective == problem.evaluate(result.design).objective


@pytest.mark.parametrize(("failure", "best"), [(0.1, 14), (0.25, 20)])
def test_optima_of_table_ii(failure, best):
    result = prove(Backup(NETWORKS / "complete5.csv", failure=failure, epsilon=0.01))
    assert (result.objective, result.status) == (best, "optimal")


def test_a_model_that_does_not_fit_names_one_that_does():
    with pytest.raises(InputError, match="robust"):
        prove(Backup(tiny(capacity=LOADS), failure=0.1, epsilon=0.05), model="unit")
    with pytest.raises(InputError, match="cuts"):
        prove(Backup(tiny(), groups=GROUPS, epsilon=0.05), model="robust")
