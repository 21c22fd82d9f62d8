import pickle
import re

import networkx as nx
import pytest
from protection_oracles import CASES, YEAR, Instance, all_states, network1

from metaheur import InputError, solve
from problems.protection.problem import Protection

LINKS = "id,source,target,length\nAB,A,B,100\nBC,B,C,200\nCA,C,A,400\nCD,C,D,300\n"


def spur(tmp_path, demands=None, links=LINKS, **options):
    """A triangle, and a bridge from it to D."""
    (tmp_path / "links.csv").write_text(links)
    if demands is not None:
        options["demands"] = tmp_path / "demands.csv"
        options["demands"].write_text("id,source,target,rate,route\n" + demands)
    return Protection(tmp_path / "links.csv", **options)


def cables(tree):
    return [tree.link] if tree.link else [link for event in tree.inputs for link in cables(event)]


def test_the_default_is_a_full_mesh_on_the_fewest_hops_and_then_the_least_length(tmp_path):
    square = "id,source,target,length\nAB,A,B,900\nBC,B,C,50\nCD,C,D,100\nDA,D,A,100\n"
    problem = spur(tmp_path, links=square)
    routes = [cables(problem.fault_tree(f"D{number}")) for number in range(1, 7)]
    assert routes == [["AB"], ["DA", "CD"], ["DA"], ["BC"], ["BC", "CD"], ["CD"]]
    assert problem.evaluate().details["lightpaths"][0]["loss"] == pytest.approx(
        10 * YEAR * 900 * 24 / (450 * 8760)
    )


def test_the_default_mesh_of_network_1_is_the_published_one():
    mesh = Protection(CASES / "networks" / "network1.csv")
    assert mesh.evaluate().objective == pytest.approx(network1().evaluate().objective, rel=1e-14)


@pytest.mark.parametrize("scheme", ["link", "path"])
@pytest.mark.parametrize("most", [None, 2])
def test_weighted_losses_match_brute_force_and_add_up(scheme, most):
    instance = Instance(2, nodes=6, links=10, demands=8)
    problem = instance.problem(scheme=scheme, max_failures=most, budget="50%")
    result, states = solve(problem, "sa", evaluations=500), all_states(instance.failure, most)
    backups = {int(k[1:]): [int(x[1:]) for x in v] for k, v in result.design["backups"].items()}
    assert result.objective == pytest.approx(instance.loss(states, backups, scheme == "link"))
    assert result.details["probability_covered"] == pytest.approx(states[1].sum())
    for part in ("lightpaths", "riskiest_links"):
        assert sum(entry["loss"] for entry in result.details[part]) == pytest.approx(
            result.objective
        )
    assert problem.summarise(result).tables[0].rows


def test_the_riskiest_link_of_network_1_is_the_one_cut_most_often():
    assert network1().evaluate().details["riskiest_links"][0]["id"] == "L2"


@pytest.mark.parametrize(("scheme", "stranded"), [("link", "CD"), ("path", "far")])
def test_what_cannot_be_protected_is_listed_with_its_risk(tmp_path, scheme, stranded):
    problem = spur(tmp_path, "near,A,B,10,\nfar,C,D,40,\n", scheme=scheme, budget="100%")
    result = solve(problem, "milp", time_limit=60)
    risk = pytest.approx(40 * YEAR * 300 * 24 / (450 * 8760))
    assert result.details["unprotectable"] == [{"id": stranded, "loss": risk}]
    assert list(result.design["backups"].values()) == [["CA", "BC"]]
    assert (result.status, result.cost) == ("optimal", pytest.approx(0.6))
    assert "No backup is possible for 1 of" in problem.summarise(result).notes[0]
    assert {(s.link, s.role, s.weight) for s in problem.strokes(result.design)} == {
        ("CA", "backup", 10),
        ("BC", "backup", 10),
        ("AB", "protected", 10),
    }


@pytest.mark.parametrize("engine", ["auto", "milp", "sa", "ga", "tabu", "greedy-iterative"])
@pytest.mark.parametrize("scheme", ["link", "path"])
@pytest.mark.parametrize(("graph", "failure"), [("path", 0.1), ("cycle", 0), ("cycle", 1)])
def test_networks_where_nothing_helps(engine, scheme, graph, failure):
    network = getattr(nx, f"{graph}_graph")(4)
    problem = Protection(network, scheme=scheme, failure=failure, budget="50%")
    result = solve(problem, engine, evaluations=200)
    assert result.objective == pytest.approx(problem.evaluate().objective)
    assert problem.summarise(result).facts


def test_spare_capacity_is_priced_by_the_key_unless_a_column_says_otherwise(tmp_path):
    links = "id,source,target,length,spare_cost\nAB,A,B,100,\nBC,B,C,200,5\nCA,C,A,400,\n"
    problem = spur(tmp_path, "d,A,B,20,\n", links, spare_cost=3)
    assert problem.full_cost == pytest.approx(2 * (0.2 * 5 + 0.4 * 3))


@pytest.mark.parametrize(
    ("row", "complaint"),
    [
        ("bad,A,D,10,A>D", "link between 'A' and 'D'"),
        ("bad,A,X,10,", "no node 'X'"),
        ("bad,A,C,10,A>X>C", "no node 'X'"),
        ("bad,A,C,-10,", "rate"),
        ("bad,A,C,10,A>B", "route"),
        ("bad,A,D,10,A>C>B>C>D", "'C'"),
        ("good,A,C,10,", "'good'"),
        ("bad,A,E,10,", "no route joins"),
    ],
)
def test_a_bad_demand_names_its_row(tmp_path, row, complaint):
    with pytest.raises(InputError, match=rf"demands\.csv, row 3.*{complaint}"):
        spur(tmp_path, f"good,A,B,10,\n{row}\n", LINKS + "EF,E,F,100\n")


@pytest.mark.parametrize(
    "option",
    [
        {"scheme": "links"},
        {"max_failures": 0},
        {"budget": -1},
        {"spare_cost": -1},
        {"protected": 3},
    ],
)
def test_a_bad_option_is_named(option):
    with pytest.raises(InputError, match=next(iter(option))):
        network1(**option)


@pytest.mark.parametrize(
    ("backups", "complaint"),
    [
        ({"LP1": ["L2", "L4"]}, "no link 'LP1'"),
        ({"L1": ["L2", "L9"]}, "no link 'L9'"),
        ({"L1": ["L1"]}, "must protect"),
        ({"L1": ["L2"]}, "no path"),
        ({"L1": ["L2", "L4", "L5"]}, "no path"),
        ({"L1": ["L2", "L4", "L4"]}, "no path"),
        ({"L1": ["L2", "L4", "L5", "L6", "L7"]}, "no path"),
        ({"L1": 2}, "no route"),
        (None, "no table of backups"),
    ],
)
def test_a_bad_design_is_refused(backups, complaint):
    with pytest.raises(InputError, match=complaint):
        network1().evaluate({"backups": backups})


def test_a_truth_table_too_large_says_what_would_fit():
    problem = Protection(nx.cycle_graph(60), failure=0.001)
    with pytest.raises(InputError, match="max_failures to 5"):
        problem.evaluate(method="truth-table")


@pytest.mark.parametrize("engine", ["milp", "sa", "greedy-iterative"])
def test_existing_protection_stays_and_is_not_charged(engine, tmp_path):
    detour = ["L1", "L3", "L5", "L7"]
    problem = network1(protected={"L2": "L7, L5,L3,L1"}, budget=2)
    result = solve(problem, engine, evaluations=2000)
    assert result.design["backups"] == {"L2": detour, "L6": ["L3", "L4"]}
    assert result.cost == pytest.approx(1.8)
    assert problem.evaluate().cost == 0
    with pytest.raises(InputError, match="cannot be moved"):
        problem.evaluate({"backups": {"L2": ["L1", "L4"]}})
    result.save(tmp_path / "first.json")
    later = network1(protected_from=tmp_path / "first.json")
    assert later.evaluate().objective == result.objective


def test_a_solved_problem_pickles_and_solves_alike():
    problem = network1(budget="60%")
    result = solve(problem, "ga", evaluations=1000)
    assert (
        solve(pickle.loads(pickle.dumps(problem)), "ga", evaluations=1000).design == result.design
    )


@pytest.mark.parametrize("scheme", ["link", "path"])
def test_a_fault_tree_fails_in_just_the_states_that_lose_the_lightpath(scheme):
    instance = Instance(4, nodes=6, links=9, demands=4)
    problem = instance.problem(scheme=scheme, budget="60%")
    design, (cut, chance) = (
        solve(problem, "sa", evaluations=300).design,
        all_states(instance.failure),
    )

    def occurs(tree, state):
        if tree.gate is None:
            return state[int(tree.link[1:])]
        return (all if tree.gate == "AND" else any)(occurs(event, state) for event in tree.inputs)

    trees = [problem.fault_tree(f"D{path}", design) for path in range(4)]
    for tree in trees:
        assert chance[[occurs(tree, state) for state in cut]].sum() == pytest.approx(
            tree.probability
        )
    assert any("[AND]" in tree.text() for tree in trees)


def test_names_stay_text_in_a_fault_tree(tmp_path):
    links = 'id,source,target,length\n"x""]; y [a=\\N&lt;",A,B,100\n'
    dot = spur(tmp_path, links=links).fault_tree("D1").dot()
    assert r'label="Cable x\"]; y [a=\\N&amp;lt; is cut' in dot
    assert "a=" not in re.sub(r'"(\\.|[^"\\])*"', "", dot)
