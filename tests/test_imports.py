"""Imports run one way between the packages, and asking for help imports nothing heavy."""

import ast
import importlib
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
MAY_IMPORT = {
    "metaheur": set(),
    "evaluators": set(),
    "problems": {"metaheur", "evaluators"},
    "runs": {"metaheur", "problems"},
}
NOT_SHIPPED = {"tests", "benchmarks", "examples"}
FOR_RUNS_ONLY = {"matplotlib", "rich", "typer"}
HEAVY = {"numba", "llvmlite", "scipy", "matplotlib", "networkx", "deap"}


def imported_by(source):
    """Every top-level package that a module imports, inside functions too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield "a relative import" if node.level else node.module.split(".")[0]


def heavy_modules_after(code):
    code += "\nimport sys\nprint(*{name.split('.')[0] for name in sys.modules}, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stderr
    return HEAVY & set(done.stderr.split())


def test_imports_are_found_wherever_they_stand():
    source = "import a.b, c\ndef f():\n    from d.e import g\n    from . import h"
    assert set(imported_by(source)) == {"a", "c", "d", "a relative import"}


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_run_one_way(package):
    forbidden = set(MAY_IMPORT) - MAY_IMPORT[package] - {package}
    forbidden |= NOT_SHIPPED | {"a relative import"}
    forbidden |= set() if package == "runs" else FOR_RUNS_ONLY
    files = sorted((ROOT / package).rglob("*.py"))
    assert files
    faults = [
        f"{file.relative_to(ROOT)}: {name}"
        for file in files
        for name in forbidden.intersection(imported_by(file.read_text(encoding="utf-8")))
    ]
    assert not faults


def test_help_imports_nothing_heavy():
    code = """
from runs.cli import app, main
assert main(["--help"]) == 0
for command in app.registered_commands:
    assert main([command.name or command.callback.__name__.replace("_", "-"), "--help"]) == 0
"""
    assert heavy_modules_after(code) == set()


def test_importing_the_packages_imports_nothing_heavy():
    assert heavy_modules_after(f"import {', '.join(MAY_IMPORT)}") == set()


def test_the_probe_sees_a_heavy_import():
    assert "numba" in heavy_modules_after("from metaheur import solve")


@pytest.mark.parametrize("package", ["metaheur", "problems", "runs"])
def test_every_public_name_exists(package):
    module = importlib.import_module(package)
    assert [name for name in module.__all__ if not hasattr(module, name)] == []
    assert not hasattr(module, "no_such_name")
