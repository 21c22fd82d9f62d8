import networkx as nx
import pytest
from command_line import metaheur
from protection_oracles import CASES, Instance, network1

from metaheur import solve
from metaheur.checking import check_problem
from metaheur.errors import InfeasibleError, InputError
from problems import Demand, Protection
from problems.inputs.messages import InputWarning
from problems.protection.targets.levels import availability_text

TRIANGLE = nx.Graph([(*pair, {"length": 1000, "failure": 0.01}) for pair in ("AB", "BC", "CA")])


def table(folder, *cells):
    rows = [
        f"D{i},{a},{b},10,{cell}"
        for i, ((a, b), cell) in enumerate(zip(("AB", "BC"), cells, strict=True))
    ]
    (folder / "demands.csv").write_text("\n".join(["id,source,target,rate,availability", *rows]))
    return folder / "demands.csv"


@pytest.mark.parametrize("written", ["0.999", "99.9%"])
def test_a_column_asks_for_targets_and_wins_over_the_key(tmp_path, written):
    own = Protection(TRIANGLE, scheme="path", demands=table(tmp_path, written, ""))
    result = solve(own, evaluations=100)
    assert (result.status, result.objective, list(result.design["backups"])) == (
        "optimal",
        2,
        ["D0"],
    )
    assert own.objective_label == "Cost"
    both = Protection(TRIANGLE, demands=table(tmp_path, "0.9", ""), min_availability=0.999)
    assert solve(both, evaluations=100).objective == 2


def test_a_target_that_is_just_met_needs_no_backup():
    result = solve(Protection(TRIANGLE, min_availability=0.99), evaluations=100)
    assert (result.status, result.objective, result.design) == ("optimal", 0, {"backups": {}})


def test_a_demand_with_no_traffic_keeps_its_target():
    demand = Demand(id="idle", source="A", target="B", rate=0, availability=0.999)
    for scheme in ("link", "path"):
        problem = Protection(TRIANGLE, scheme=scheme, demands=[demand])
        assert len(solve(problem, evaluations=100).design["backups"]) == 1


def test_a_budget_wins_over_the_column_with_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="only checked"):
        problem = Protection(TRIANGLE, demands=table(tmp_path, "0.999", "0.9"), budget=0)
    result = solve(problem, evaluations=100)
    assert result.details["targets"] == {"demands": 2, "missed": ["D0"]}
    assert "Below their availability target: D0." in problem.summarise(result).notes


@pytest.mark.parametrize(
    "keys", [{"budget": 1, "min_availability": 0.9}, {"min_availability": 99.9}]
)
def test_bad_targets_are_refused(keys):
    with pytest.raises(InputError, match="min_availability"):
        network1(**keys)


@pytest.mark.parametrize("scheme", ["link", "path"])
def test_a_target_out_of_reach_names_the_best_and_that_can_be_met(scheme):
    with pytest.raises(InfeasibleError, match=r"'D1' .* needs 0.9999, and can have 0.999801 at"):
        solve(Protection(TRIANGLE, scheme=scheme, min_availability=0.9999))
    assert solve(Protection(TRIANGLE, scheme=scheme, min_availability=0.999801)).objective == 6


def test_the_command_exits_with_1_and_says_what_stands_in_the_way(tmp_path):
    (tmp_path / "line.csv").write_text("source,target,length,failure\nA,B,10,0.01\n")
    ran = metaheur("solve", "protection", tmp_path / "line.csv", "--min-availability", "0.999")
    assert ran.code == 1
    assert "0.99 at best: link 'L1' can have no backup" in " ".join(ran.err.split())


def test_an_availability_is_rounded_down():
    texts = [availability_text(down) for down in (0, 1, 0.01, 1.23411e-5, 1e-20)]
    assert texts == ["1", "0", "0.99", "0.99998765", "0." + "9" * 20]


def test_a_budget_turns_the_problem_back_into_one_of_least_loss():
    twin = network1(min_availability=0.995).with_budget(12)
    assert twin.max_unreliability is None
    assert twin.objective_label == network1().objective_label
    assert twin.evaluate().objective == network1().evaluate().objective


def test_a_start_that_misses_a_target_is_refused():
    with pytest.raises(InputError, match="starting design"):
        solve(Protection(TRIANGLE, min_availability=0.999), start={"backups": {}})


@pytest.mark.parametrize("scheme", ["link", "path"])
def test_the_search_state_keeps_the_protocol(scheme):
    graph = Instance(7, nodes=7, links=14).graph
    check_problem(Protection(graph, scheme=scheme, failure=0.01, min_availability=0.985))


@pytest.mark.parametrize("engine", ["ga", "grasp", "tabu", "sa"])
def test_searches_come_near_the_proved_optimum(engine):
    problem = Protection(CASES / "networks" / "nsfnet.csv", min_availability=0.985)
    proof = solve(problem, "milp", time_limit=60)
    result = solve(problem, engine, evaluations=50_000, target=proof.objective * 1.02)
    assert proof.status == "optimal"
    assert proof.objective * (1 - 1e-9) <= result.objective <= proof.objective * 1.02
