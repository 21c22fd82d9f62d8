import pytest
from backup_oracle import network, optimum

from metaheur import InfeasibleError, solve
from problems import Backup


def test_a_stated_capacity_one_unit_short_of_a_large_load_overflows():
    problem = Backup(network("ab", directed=True, capacity=[4e9]), failure=0.1, epsilon=0.01)
    design = problem.evaluate().design
    design["capacities"][0]["capacity"] -= 1
    assert problem.evaluate(design).details["max_overflow"] == pytest.approx(0.1)


@pytest.mark.parametrize("engine", ["sa", "tabu"])
def test_links_that_fail_together_may_share_an_unreliable_backup_link(engine):
    # Sharing adds no risk here, since the second user is down only when the first is.
    net = network("ab ac cb", directed=True, capacity=[1, 1, 1], length=[10, 1, 1])
    group = {"links": ["L1", "L2", "L3"], "probability": 0.2, "failure": 0.99}
    options = {"groups": [group], "backup_failure": 0.1, "unit_cost": "length"}
    result = solve(Backup(net, epsilon=0.021, **options), engine, evaluations=500)
    assert result.objective == optimum(net, options, 0.021) == 4


def test_no_epsilon_is_suggested_that_would_be_refused():
    net = network("ab bc")
    problem = Backup(net, failure=0.9, backup_failure=0.9, epsilon=0.5, guarantee="network")
    with pytest.raises(InfeasibleError, match="It takes more reliable backup links"):
        problem.evaluate()
