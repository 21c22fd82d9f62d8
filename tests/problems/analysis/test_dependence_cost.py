import json

import pytest

from metaheur import InputError
from problems.analysis.dependence_cost import compare_with_independent
from problems.network import Demand, Link, Network, Node
from problems.protection.problem import Protection
from problems.reliability.problem import Reliability
from problems.topology.exact.saa import SampleAverage

DUCT = [{"links": ["a", "b"], "probability": 0.1}]
MARGINAL = 1 - 0.99 * 0.9


def three_routes(**keys):
    """Two sound links that share a duct, and a worse and dearer one that goes its own way."""
    links = [("a", 0.01, 10.0), ("b", 0.01, 11.0), ("c", 0.15, 12.0)]
    network = Network(
        nodes=(Node(name="S"), Node(name="T")),
        links=tuple(Link(id=e, source="S", target="T", failure=q, cost=c) for e, q, c in links),
    )
    return Reliability(network, **keys)


def test_the_table_shows_the_promise_and_the_truth():
    comparison = compare_with_independent(three_routes(budget=22, shocks=DUCT), evaluations=500)
    assert comparison.independent.objective == pytest.approx(MARGINAL**2)
    assert comparison.actual.value == pytest.approx(0.1 + 0.9 * 0.01**2)
    assert comparison.result.objective == pytest.approx(MARGINAL * 0.15)
    naive, aware = comparison.table().rows
    assert naive[:4] == ["independent failures", 21, "0.988119", "0.899910"]
    assert aware[:4] == ["the real model", 22, "0.983650", "0.983650"]
    summary = comparison.summary()
    assert [links for _, links in summary.facts] == ["b", "c"]
    assert "adds 30.6 days" in summary.notes[0]
    assert json.loads(json.dumps(comparison.to_dict()))["design"] == {"links": ["a", "b"]}


def test_a_sample_average_promises_its_samples_value():
    problem = three_routes(budget=22, shocks=DUCT)
    comparison = compare_with_independent(problem, SampleAverage(samples=1000), evaluations=500)
    promised = comparison.to_dict()["promised_unreliability"]
    assert promised == comparison.independent.details["milp"]["value"]


def test_a_missed_target_is_named():
    problem = three_routes(min_reliability=0.98, shocks=DUCT)
    comparison = compare_with_independent(problem, evaluations=500)
    assert (comparison.independent.cost, comparison.result.cost) == (21, 22)
    assert "misses min_reliability" in comparison.summary().notes[0]


def test_without_dependence_there_is_nothing_to_compare():
    with pytest.raises(InputError, match="no dependence to ignore"):
        compare_with_independent(three_routes(budget=22))


@pytest.mark.parametrize("goal", [{"budget": 1}, {"min_availability": 0.98}])
def test_protection_that_ignores_a_duct_lays_its_backup_in_it(goal):
    demands = [Demand(id="D", source="S", target="T", rate=10)]
    problem = Protection(three_routes().network, demands=demands, shocks=DUCT, **goal)
    comparison = compare_with_independent(problem, "sa", evaluations=500)
    year = 10 * 31_536_000
    naive, aware = comparison.table().rows
    assert naive[2:] == pytest.approx([year * MARGINAL**2, year * (0.1 + 0.9 * 0.01**2)])
    assert aware[2:] == pytest.approx([year * MARGINAL * 0.15] * 2)
    assert comparison.summary().facts == [("On another backup route", "a")]
    missed = json.loads(json.dumps(comparison.to_dict()))["missed"]
    assert missed == ([] if "budget" in goal else ["D"])
