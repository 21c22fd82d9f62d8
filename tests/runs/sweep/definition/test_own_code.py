"""A study file that names a user's own problem as "module:function"."""

import sys

import pytest
from command_line import metaheur

from runs import run_sweep
from runs.sweep.definition.study_folder import StudyFolder, import_from

MODEL = """\
from sweep_toys import Partition

class Mine(Partition):
    def heavier(self, solution):
        import my_offset

        return my_offset.VALUE

def make(size=4):
    return Mine(size)

ready = Mine(3)
number = 3

def faulty():
    return 1 / 0
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))

    def study(source, folder=tmp_path, more="", offset=1):
        folder.mkdir(exist_ok=True)
        (folder / "my_model.py").write_text(MODEL)
        (folder / "my_offset.py").write_text(f"VALUE = {offset}.0\n")
        text = f'problems = ["{source}"]\nengines = ["sa"]\nevaluations = 20\n{more}'
        (folder / "study.toml").write_text(text)
        return folder / "study.toml"

    yield study
    import_from(StudyFolder(str(tmp_path / "none"), ""))


def outcome(study, out, jobs=1):
    sweep = run_sweep(study, out, jobs=jobs)
    return sweep.ran, {row["objective"] for row in sweep.rows}


@pytest.mark.parametrize("jobs", [1, 2])
def test_it_runs_resumes_and_notices_an_edit(write, tmp_path, jobs):
    grid, out = "[grid]\nsize = [4, 6]", tmp_path / "out"
    study = write("my_model:make", more=grid)
    assert outcome(study, out, jobs) == (2, {1})
    assert outcome(study, out, jobs) == (0, {1})
    write("my_model:make", more=grid, offset=2)
    assert outcome(study, out) == (2, {2})


@pytest.mark.parametrize("source", ["my_model:ready", "my_model:Mine", "my_model.py:make"])
def test_an_object_a_class_or_a_file_name_will_do(write, tmp_path, source):
    assert outcome(write(source), tmp_path / "out") == (1, {1})


def test_modules_of_one_name_beside_two_studies_stay_apart_and_moving_repeats_nothing(
    write, tmp_path
):
    for name, offset, ran in [("a", 1, 1), ("b", 2, 1), ("moved", 1, 0)]:
        study = write("my_model:make", tmp_path / name, offset=offset)
        assert outcome(study, tmp_path / "out") == (ran, {offset})


def test_an_edit_to_an_installed_module_is_noticed(write, tmp_path):
    installed = tmp_path / "site-packages"
    sys.path.append(str(installed))
    study = tmp_path / "elsewhere.toml"
    for offset in (1, 20):
        study.write_text(write("my_model:make", installed).read_text())
        (installed / "my_model.py").write_text(MODEL.replace(".VALUE", f".VALUE * {offset}"))
        assert outcome(study, tmp_path / "out") == (1, {offset})
        del sys.modules["my_model"], sys.modules["my_offset"]


@pytest.mark.parametrize(
    ("source", "code", "words"),
    [
        ("my_modle:make", "", ["no module 'my_modle'", "beside the study"]),
        ("my_model:mak", "", ["has no 'mak'", "make"]),
        ("my_model:number", "", ["of type int"]),
        ("my_model:faulty", "", ["my_model.py, line 16", "ZeroDivisionError"]),
        ("my_model.py", "", ['"module:function"']),
        ("other:make", "def make(:", ["SyntaxError", "other.py, line 1"]),
        ("other:make", "\nimport not_there", ["other.py, line 2", "not_there"]),
        ("other:make", "raise SystemExit(3)", ["SystemExit"]),
        ("other:make", "def make(): pass", ["returned None"]),
        ("other:make", "def make(size): pass", ["size"]),
        ("problems:make", "def make(): pass", ["problems.py is hidden", "rename"]),
    ],
)
def test_a_fault_is_named_with_its_place(write, tmp_path, source, code, words):
    study = write(source)
    if code:
        (tmp_path / f"{source.split(':')[0]}.py").write_text(code)
    done = metaheur("sweep", str(study), "--out", str(tmp_path / "out"))
    assert done.code == 2
    assert all(word in " ".join(done.err.split()) for word in ["study.toml", *words]), done.err
    assert not (tmp_path / "out").exists()
