"""What somebody meets who tries the package at a prompt."""

from dataclasses import replace

import pytest
from toy_knapsack import Knapsack

import metaheur
from metaheur import GA, Assessment, BitProblem, InputError, solve


def test_dir_shows_the_lazy_names():
    assert set(metaheur.__all__) <= set(dir(metaheur))


def test_an_engines_class_stands_for_its_defaults():
    by_class, by_object = (solve(Knapsack(), ga, evaluations=500) for ga in (GA, GA()))
    assert by_class.details == by_object.details


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([sum], r"solve\(BitProblem\(sum, size\)\)"),
        ([Knapsack], r"solve\(Knapsack\(...\)\)"),
        (["problem.toml"], "load_problem"),
        ([Knapsack(), 5000], 'give a name such as "ga"'),
    ],
)
def test_a_wrong_call_says_what_to_write(arguments, message):
    with pytest.raises(InputError, match=message):
        solve(*arguments)


def test_a_result_is_short_as_text_and_safe_as_a_table():
    problem = BitProblem(sum, 500, maximize=True)
    result = solve(problem, "ga", evaluations=300)
    assert repr(problem) == "BitProblem(sum, size=500, maximize=True)"
    assert len(repr(result)) < 100 and f"objective {result.objective:g}" in repr(result)
    table = replace(result, problem="<script>")._repr_html_()
    assert len(table) < 1000 and "&lt;script&gt;" in table and "maximised" in table


def test_the_trace_becomes_a_data_frame():
    pytest.importorskip("pandas")
    result = solve(Knapsack(), "sa", evaluations=500)
    assert list(result.to_frame().itertuples(index=False, name=None)) == result.trace
    with pytest.raises(AttributeError, match=r"result\.design, which has 'packed'"):
        _ = result.solution


def test_a_callback_sees_the_users_sign():
    seen = []
    solve(
        BitProblem(sum, 9, True),
        time_limit=60,
        callback=lambda p: seen.append(p.objective) or p.objective == 9,
    )
    assert seen[-1] == 9


def test_a_narrow_interval_shows_enough_digits_to_hold_its_value():
    found = Assessment(objective=2.50902e-5, interval=(2.50899e-5, 2.50906e-5), design={})
    assert "2.509e-05 (between 2.509e-05 and 2.5091e-05)" in repr(found)
