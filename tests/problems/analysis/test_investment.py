import itertools

import pytest
from protection_oracles import Instance, network1

from metaheur import InputError
from problems.analysis.investment import even_schedules, invest, risk_curve, schedule_table


def test_the_curve_and_its_benefits_match_brute_force():
    instance = Instance(1, nodes=4, links=6, demands=4, worst=0.02)
    designs, problem = instance.designs(False, None), instance.problem(scheme="path")
    budgets = [problem.full_cost * share / 8 for share in range(13)]
    curve = risk_curve(problem, budgets[::-1], engine="milp", time_limit=60)
    losses = [min(loss for cost, loss in designs if cost <= b * (1 + 1e-10)) for b in budgets]
    assert [result.objective for result in curve.results] == pytest.approx(losses)

    price = 1.1 * problem.full_cost / (losses[0] - losses[-1])
    benefits = [price * (losses[0] - loss) - b for b, loss in zip(budgets, losses, strict=True)]
    analysis = curve.cost_benefit(price)
    assert analysis.benefits == pytest.approx(benefits, abs=1e-9)
    assert analysis.best_budget == budgets[benefits.index(max(benefits))]
    inside = [any(low <= b <= high for low, high in analysis.paying) for b in budgets]
    assert inside == [benefit > 0 for benefit in benefits]
    assert inside[8] and not inside[-1]


def test_nothing_pays_when_lost_traffic_is_cheap():
    analysis = risk_curve(network1(), [3, "100%"], evaluations=500).cost_benefit(1e-12)
    assert (analysis.best_budget, analysis.best_benefit, analysis.paying) == (0, 0, [])


def test_the_curve_never_rises_even_under_a_weak_engine():
    curve = risk_curve(network1(), engine="greedy-risk", evaluations=1000)
    assert len(curve.budgets) == 21
    assert all(a.objective >= b.objective for a, b in itertools.pairwise(curve.results))


def test_unspent_money_is_carried_and_backups_stay():
    periods = invest(network1(), [1.5, 1.5, 1, 1], engine="milp", time_limit=60)
    assert [list(p.result.design["backups"]) for p in periods] == [[], ["L2"], ["L2"], ["L2", "L6"]]
    assert [p.available for p in periods] == pytest.approx([1.5, 3, 1.2, 2.2])
    assert [p.carried for p in periods] == pytest.approx([1.5, 0.2, 1.2, 0.4])
    assert periods[1].result.objective == pytest.approx(19_717_544, abs=1)


def test_spending_at_once_ends_no_worse_than_in_parts():
    problem = network1(budget=8)
    plans = even_schedules(problem)
    made = {
        name: invest(problem, plan, engine="milp", time_limit=60) for name, plan in plans.items()
    }
    annual, half, quarterly = schedule_table(made).rows
    assert [len(set(row[1:5])) for row in (annual, half)] == [1, 2]
    assert annual[4] <= min(half[4], quarterly[4])
    assert annual[5] < half[5] < quarterly[5]
    for periods in made.values():
        assert sum(p.result.cost for p in periods) + periods[-1].carried == pytest.approx(8)


def test_a_schedule_needs_money():
    with pytest.raises(InputError, match="no budget"):
        even_schedules(network1())
    with pytest.raises(InputError, match="one or more"):
        invest(network1(), [])
