"""What a user is told when the solver's process dies."""

import signal

import pytest
from toy_programs import Cover, Covering

from metaheur import InfeasibleError, solve
from metaheur.engines.sa import SA
from metaheur.errors import TooLargeError
from metaheur.mip import highs_process

ENDINGS = {
    "segfault": (f"os.kill(os.getpid(), {signal.SIGSEGV:d})", "crash", "crashed .SIGSEGV"),
    "exit": ("os._exit(3)", "crash", "exit status 3"),
    "exception": ("raise ValueError('vector::reserve')", "crash", "vector::reserve"),
    "allocation": ("raise MemoryError", "memory", "out of memory"),
    "kill": (f"os.kill(os.getpid(), {signal.SIGKILL:d})", "killed", "from outside"),
}


@pytest.fixture
def die_by(monkeypatch, tmp_path):
    """Put a worker in place that runs one statement instead of each solve."""

    def install(statement):
        source = highs_process._WORKER.read_text().replace("import scipy.optimize", "pass")
        doom = "import resource\nresource.setrlimit(resource.RLIMIT_CORE, (0, 0))\n"
        doom += f"def _solve(*_):\n    {statement}\nif __name__"
        (tmp_path / "worker.py").write_text(source.replace("if __name__", doom))
        monkeypatch.setattr(highs_process, "_WORKER", tmp_path / "worker.py")
        monkeypatch.setattr(highs_process, "_idle", [])
        monkeypatch.setattr(highs_process, "_memory_kills", lambda: 0)

    yield install
    highs_process._end_idle()


class Planned(Covering):
    def plan(self):
        return (Cover(), 0.9), (SA(), 1.0)


@pytest.mark.parametrize("ending", ENDINGS)
def test_the_design_is_kept_and_the_cause_is_told(die_by, ending):
    statement, cause, words = ENDINGS[ending]
    die_by(statement)
    with pytest.warns(RuntimeWarning, match=words):
        result = solve(Covering(), Cover(), time_limit=300, start={"chosen": [1] * 12})
    assert (result.status, result.design["chosen"]) == ("feasible", [1] * 12)
    assert result.details["milp"]["failure"]["cause"] == cause


def test_a_kill_is_put_down_to_memory_only_if_the_system_counted_one(die_by, monkeypatch):
    die_by(ENDINGS["kill"][0])
    monkeypatch.setattr(highs_process, "_memory_kills", iter(range(99)).__next__)
    with pytest.raises(TooLargeError, match="lack of memory"):
        solve(Covering(), Cover(), time_limit=300)


def test_a_crash_without_a_design_claims_no_infeasibility(die_by):
    die_by(ENDINGS["segfault"][0])
    with (
        pytest.warns(RuntimeWarning, match="one may exist"),
        pytest.raises(InfeasibleError, match="was found"),
    ):
        solve(Covering(), Cover(), time_limit=300)


@pytest.mark.parametrize("ending", ["segfault", "allocation"])
def test_auto_tells_of_it_and_searches_on(die_by, ending):
    statement, cause, words = ENDINGS[ending]
    die_by(statement)
    problem = Planned()
    with pytest.warns(RuntimeWarning, match=words):
        result = solve(problem, time_limit=2, start={"chosen": [1] * 12})
    assert result.objective < problem.price.sum()
    assert result.details["milp"]["failure"]["cause"] == cause
