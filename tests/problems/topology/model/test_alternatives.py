"""What users see of alternatives. tests/hunt compares the searches with brute force."""

import pytest

from metaheur import InfeasibleError, InputError, solve
from problems import Diameter, Reliability, read_network

TABLE = """id,source,target,cost,failure,existing,one_of
old,A,B,0,0.1,yes,AB
new,A,B,5,0.01,no,AB
aerial,B,C,2,0.2,no,BC
buried,B,C,6,0.02,no,BC
"""


@pytest.fixture
def links(tmp_path):
    def write(text=TABLE):
        (tmp_path / "links.csv").write_text(text)
        return tmp_path / "links.csv"

    return write


def test_an_existing_link_stays_unless_the_design_replaces_it(links):
    problem = Reliability(links())
    assert problem.evaluate({"links": ["aerial"]}).design == {"links": ["old", "aerial"]}
    replaced = problem.evaluate({"links": ["aerial", "new"]})
    assert (replaced.cost, replaced.objective) == (7, pytest.approx(1 - 0.99 * 0.8))


def test_everything_means_the_best_of_each_group(links):
    problem = Reliability(links(), budget="100%")
    assert (problem.budget, problem.budget_range()) == (11, (2, 11))
    assert problem.evaluate().design == solve(problem).design == {"links": ["new", "buried"]}


def test_two_of_one_group_are_refused_by_name(links):
    with pytest.raises(InputError, match=r"'BC'.*more than one is in the design.*aerial.*buried"):
        Reliability(links()).evaluate({"links": ["aerial", "buried"]})
    with pytest.raises(InputError, match=r"'AB'.*more than one exists"):
        Reliability(links(), existing=["new"])


@pytest.mark.parametrize("engine", ["milp", "paper-ga", "paper-grasp"])
def test_an_engine_that_cannot_choose_between_them_says_so(links, engine):
    with pytest.raises(InputError, match="one_of"):
        solve(Diameter(links(), max_hops=2, budget=8), engine, time_limit=1)


def test_an_existing_link_is_given_up_where_only_that_joins_the_sites(links):
    rows = "id,source,target,cost,failure,existing,one_of\nab,A,B,0,0.1,yes,x\nbc,B,C,1,0.1,no,x\n"
    problem = Reliability(links(rows + "ab2,A,B,1,0.1,no,\n"), budget=2)
    assert solve(problem, evaluations=100).design == {"links": ["bc", "ab2"]}
    with pytest.raises(InfeasibleError, match="No choice of one link from each group"):
        solve(Reliability(links(rows), budget=2), evaluations=100)


def test_alternatives_are_not_correlated_with_each_other_by_their_distance(links, tmp_path):
    (tmp_path / "sites.csv").write_text("name,longitude,latitude\nA,0,0\nB,9,0\nC,9,9\n")
    network = read_network(links(), nodes=tmp_path / "sites.csv")
    assert not len(Reliability(network, correlation_decay_per_km=0.05).failures.shocks.chance)
