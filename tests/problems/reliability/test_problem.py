import pickle
import re

import networkx as nx
import pytest

from metaheur import InfeasibleError, InputError, solve
from problems import Reliability
from problems.topology.summary import duration


def kite():
    """A triangle with a tail."""
    network = nx.Graph()
    for a, b, cost in [("Oslo", "Bergen", 4), ("Oslo", "Hamar", 2), ("Bergen", "Hamar", 3)]:
        network.add_edge(a, b, id=a[0] + b[0], cost=cost, failure=0.1)
    network.add_edge("Hamar", "Alta", id="HA", cost=10, failure=0.2)
    return network


KITE = 1 - 0.8 * 0.972


@pytest.mark.parametrize("method", Reliability.methods)
def test_every_method_scores_the_kite(method):
    assessment = Reliability(kite()).evaluate(method=method)
    low, high = assessment.interval or (KITE, KITE)
    assert low <= KITE <= high
    assert assessment.objective == pytest.approx(KITE, rel=0.02 if assessment.interval else 1e-12)
    assert next(iter(assessment.details["criticality"])) == "HA"


def test_links_are_ranked_by_what_their_failure_costs():
    ranking = Reliability(kite()).evaluate().details["criticality"]
    assert ranking["HA"] == pytest.approx(KITE - 0.028)
    assert ranking["OB"] == pytest.approx(KITE - (1 - 0.8 * 0.99))


def test_a_shortened_truth_table_states_what_it_leaves_out():
    problem = Reliability(kite(), max_failures=1)
    assessment = problem.evaluate(method="truth-table")
    assert assessment.objective == pytest.approx(0.2 * 0.9**3)
    assert assessment.interval[0] < KITE < assessment.interval[1]
    assert "left out" in problem.summarise(assessment).notes[0]
    with pytest.raises(InputError, match="truth-table"):
        problem.evaluate()


def test_existing_links_are_built_and_free():
    problem = Reliability(kite(), budget=5, existing=["HA"])
    result = solve(problem, evaluations=1000)
    assert (sorted(result.design["links"]), result.cost) == (["BH", "HA", "OH"], 5)
    facts = dict(problem.summarise(result).facts)
    assert facts["Cost"] == "5 of a budget of 5"
    assert facts["Reliability"] == "0.6480"


def test_links_that_serve_no_terminal_are_not_bought():
    result = solve(Reliability(kite(), budget=100, terminals=["Oslo", "Bergen"]), evaluations=1000)
    assert sorted(result.design["links"]) == ["BH", "OB", "OH"]


def test_a_target_met_exactly_is_met():
    problem = Reliability(kite(), min_reliability=0.99 - 0.009, terminals=["Oslo", "Bergen"])
    assert solve(problem, evaluations=1000).objective == 9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"terminals": ["Oslo", "Bergn"]}, "Did you mean 'Bergen'"),
        ({"terminals": ["Oslo"]}, "two nodes or more"),
        ({"terminals": "Oslo"}, "give a list"),
        ({"terminals": ["Oslo", "Oslo"]}, "twice"),
        ({"existing": ["XX"]}, "existing"),
        ({"budget": -1}, "budget is -1"),
        ({"budget": "plenty"}, '"60%"'),
        ({"failure": 1.5}, "1.5"),
        ({"min_reliability": 99}, "from 0 to 1"),
        ({"budget": 5, "min_reliability": 0.5}, "keep one"),
        ({}, "Give a budget"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        solve(Reliability(kite(), **options), evaluations=10)


def test_too_small_a_budget_gives_one_that_will_do():
    with pytest.raises(InfeasibleError, match="costs 15 "):
        solve(Reliability(kite(), budget=14), evaluations=10)
    assert solve(Reliability(kite(), budget=15), evaluations=10).cost == 15


def test_an_unreachable_target_gives_one_that_will_do():
    with pytest.raises(InfeasibleError, match="Lower it to") as refusal:
        solve(Reliability(kite(), min_reliability=0.9), evaluations=10)
    offered = float(re.search(r"Lower it to ([\d.]+),", str(refusal.value))[1])
    assert offered == pytest.approx(1 - KITE, abs=2e-4)
    assert solve(Reliability(kite(), min_reliability=offered), evaluations=10).objective == 19


def test_terminals_that_nothing_joins_are_named():
    network = kite()
    network.add_edge("Lerwick", "Kirkwall", id="LK", cost=1, failure=0.1)
    assert Reliability(network).evaluate().objective == 1
    with pytest.raises(InfeasibleError, match="'Lerwick', 'Kirkwall'"):
        solve(Reliability(network, budget=100), evaluations=10)


def test_ignoring_dependence_keeps_each_links_chance_of_being_down():
    problem = Reliability(kite(), shocks=[{"links": ["OB", "OH"], "probability": 0.5}])
    twin = problem.ignoring_dependence()
    assert twin.failures.link == pytest.approx([0.55, 0.55, 0.1, 0.2])
    assert twin.evaluate().objective < problem.evaluate().objective


def test_a_solved_problem_still_goes_to_a_worker():
    problem = Reliability(kite(), budget=16)
    first = solve(problem, evaluations=100)
    assert solve(pickle.loads(pickle.dumps(problem)), evaluations=100).design == first.design


@pytest.mark.parametrize(
    ("seconds", "text"), [(0.5, "0.5 seconds"), (5400, "90 minutes"), (864_000, "10 days")]
)
def test_downtime_takes_a_handy_unit(seconds, text):
    assert duration(seconds) == text
