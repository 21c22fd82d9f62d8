"""The tests of a report, against enumeration and textbook formulas."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chi2

from runs.comparison.results import Contest, Results, Trial
from runs.comparison.statistics import duels, holm, ranking


def results(*settings):
    """Each setting maps engines to an objective per seed; None is a missing run."""

    def contest(setting):
        trials = {
            engine: [
                Trial(digest="", engine=engine, seed=seed, status="feasible", objective=value)
                for seed, value in enumerate(values)
                if value is not None
            ]
            for engine, values in setting.items()
        }
        blank = {
            "optimum": None,
            "published": None,
            "published_gap": {},
            "missing": 0,
            "errors": [],
        }
        engines = {engine: {} for engine in setting}
        return Contest(
            problem="p", group="p", swept={}, facts={}, engines=engines, trials=trials, **blank
        )

    return Results(
        **{"folder": Path(), "title": "", "description": "", "samples": 1, "versions": {}},
        seeds=list(range(max(len(v) for setting in settings for v in setting.values()))),
        target_gap=0,
        contests=[contest(setting) for setting in settings],
        engines=list({engine: None for setting in settings for engine in setting}),
    )


@given(st.lists(st.integers(-5, 5), min_size=1, max_size=9))
def test_wilcoxon_equals_the_enumeration_of_all_signs(leads):
    (duel,) = duels(results({"a": [1.0] * len(leads), "b": [2.0**lead for lead in leads]}))
    untied = [lead for lead in leads if lead]
    ranks = [
        sum(abs(y) < abs(x) for y in untied) + (sum(abs(y) == abs(x) for y in untied) + 1) / 2
        for x in untied
    ]
    seen = np.dot(ranks, np.sign(untied))
    flips = [np.dot(ranks, signs) for signs in itertools.product((-1, 1), repeat=len(untied))]
    assert duel.p == pytest.approx(np.mean(np.abs(flips) >= abs(seen)))
    assert duel.effect == pytest.approx(seen / sum(ranks) if untied else 0)
    assert (duel.wins, duel.ties) == (sum(lead > 0 for lead in leads), leads.count(0))


def test_holm_steps_down_and_never_reorders():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.6, 0.9]) == [1, 1]


@pytest.mark.parametrize(
    ("first", "second", "sentence"),
    [
        ([2] * 6, [1] * 6, "b is better than a: it wins 6, ties 0 and loses 0 of 6 paired runs"),
        (
            [2] * 5,
            [1] * 5,
            "too few runs to compare a and b: 5 paired runs, where the test needs at least 6",
        ),
        ([2] * 6, [1] * 5 + [None], "too few runs"),
        ([1, 2] * 4, [2, 1] * 4, "no evidence of a difference between a and b: a wins 4"),
        ([0.3] * 8, [0.1 + 0.2] * 8, "they tie in all 8"),
        ([9] * 7, [math.inf] * 7, "a is better than b"),
        ([math.inf] * 7, [math.inf] * 7, "they tie in all 7"),
        ([-2] * 7, [0] * 7, "a is better than b"),
        ([1e-66] * 7, [2e-66] * 7, "a is better than b"),
    ],
)
def test_the_verdict_is_a_plain_sentence(first, second, sentence):
    (duel,) = duels(results({"a": first, "b": second}))
    assert sentence in duel.verdict


def test_more_engines_need_more_runs():
    tested = duels(results({"a": [1] * 6, "b": [2] * 6, "c": [3] * 6}))
    assert [(d.adjusted, d.needed, d.finding) for d in tested] == [(3 / 32, 7, "too few runs")] * 3


def test_among_many_settings_each_counts_once():
    setting = {"a": [1, 1, None], "b": [2, 2, 0.001]}
    assert [(d.pairs, d.unit) for d in duels(results(*[setting] * 9))] == [(18, "run")]
    assert [(d.wins, d.unit) for d in duels(results(*[setting] * 10))] == [(10, "setting")]


def test_friedman_equals_the_textbook_formula():
    ranks = np.array([[1, 2, 3]] * 5 + [[2, 1, 3], [1, 3, 2]])
    columns = dict(zip("abc", (10.0 * ranks.T).tolist(), strict=True))
    columns["a"].append(None)  # an incomplete block is left out
    columns["b"].append(1)
    found = ranking(results(columns))
    statistic = 12 / (7 * 3 * 4) * (ranks.sum(axis=0) ** 2).sum() - 3 * 7 * 4
    assert found.p == pytest.approx(chi2.sf(statistic, 2))
    assert found.ranks == pytest.approx({"a": 8 / 7, "b": 2, "c": 20 / 7})
    assert "a has the best mean rank" in found.verdict


def test_friedman_with_ties_few_runs_and_engines_that_skip_a_problem():
    tied = ranking(results({name: [5] * 6 for name in "abc"}))
    assert (tied.p, set(tied.ranks.values())) == (1, {2})
    assert "no evidence" in tied.verdict
    assert "too few runs" in ranking(results({"a": [1], "b": [2], "c": [3]})).verdict
    assert ranking(results({"a": [1], "b": [2]})) is None
    three = {"a": [1], "b": [2], "c": [3]}
    uneven = ranking(results(three, three | {"d": [0.5]}, {"a": [1]}))
    assert (list(uneven.ranks), uneven.blocks) == (["a", "b", "c"], 2)
