import threading
from dataclasses import make_dataclass
from functools import cached_property

import numpy as np
import pytest
from sweep_toys import Partition, python

from metaheur import GA, InputError
from metaheur.exports import added_field
from runs.sweep.definition.fingerprint import fingerprint
from runs.sweep.definition.study import Study
from runs.sweep.plan import Plan

SOURCE = """
import functools, numpy as np
WEIGHTS = np.array([1, 2])
@functools.cache
def helper(x):
    return sum(WEIGHTS[i] * 3 for i in x)
class Mine:
    size = 4
    def objective(self, scale=5):
        return helper(self.x) + 6 if isinstance(self, Mine) else None
def make(shift):
    mine = Mine()
    mine.x, mine.self, mine.extra = [7], mine, lambda: shift
    return mine
value = make(8)
"""


def defined(source):
    names = {"__name__": "script"}
    exec(source, names)
    return fingerprint(names["value"])


@pytest.mark.parametrize("digit", "2345678")
def test_any_change_to_a_users_data_or_code_shows(digit):
    assert defined(SOURCE.replace(digit, "9")) != defined(SOURCE)


def test_comments_and_blank_lines_do_not_show():
    assert defined("# mine\n" + SOURCE.replace("\ndef", "\n\n\ndef")) == defined(SOURCE)


def test_what_an_object_derives_on_first_use_does_not_show():
    class Lazy:
        @cached_property
        def table(self):
            return np.ones(3)

    used = Lazy()
    assert used.table.sum() == 3
    assert fingerprint(used) == fingerprint(Lazy())


def test_it_is_the_same_in_another_process(tmp_path):
    expected = fingerprint((Partition(), GA(), {"a", "b", "c", "d"}))
    script = (
        "from sweep_toys import *; from runs.sweep.definition.fingerprint import fingerprint\n"
        f"assert fingerprint((Partition(), GA(), set('dcba'))) == {expected!r}"
    )
    with python("-c", script, cwd=tmp_path, PYTHONHASHSEED="7") as process:
        assert process.wait(240) == 0, (tmp_path / "stderr").read_text()


def test_a_problem_that_cannot_travel_is_bad_input():
    problem = Partition()
    problem.lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be copied to a worker"):
        Plan(Study(problems=[problem], evaluations=1))


@pytest.mark.parametrize("slots", [False, True])
def test_a_field_added_since_a_release_counts_only_when_it_is_used(slots):
    def made(*added, **values):
        fields = [("old", int), *((name, int, added_field(0)) for name in added)]
        kind = make_dataclass("Ours", fields, frozen=True, slots=slots)
        kind.__module__ = "problems.network"
        return fingerprint(kind(old=1, **values))

    assert made() == made("new") != made("new", new=2)
