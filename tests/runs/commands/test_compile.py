"""The `compile` command. `benchmarks/startup.py` checks that it leaves nothing to compile."""

from functools import partial

import numba
import pytest

from runs import warm_up
from runs.cli import main

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


def test_it_does_each_part_and_says_so(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(warm_up, "PARTS", {"one": (tmp_path / "done").touch})
    assert main(["compile"]) == 0
    out, err = capsys.readouterr()
    assert (tmp_path / "done").exists()
    assert "1 of 1: one" in err and out.startswith("Everything is compiled")


def test_a_part_that_fails_fails_the_command(monkeypatch, capsys):
    monkeypatch.setattr(warm_up, "PARTS", {"one": partial(int, "x")})
    assert main(["compile", "--jobs", "1"]) == 3
    assert "Compiling one failed. ValueError" in capsys.readouterr().err


def test_it_refuses_bad_jobs_and_a_machine_with_no_cache(monkeypatch, capsys):
    assert main(["compile", "--jobs", "0"]) == 2
    assert "--jobs" in capsys.readouterr().err
    monkeypatch.setattr("metaheur.compilation.jit.enable_caching", lambda dispatcher: None)
    assert main(["compile"]) == 2
    assert "NUMBA_CACHE_DIR" in capsys.readouterr().err
