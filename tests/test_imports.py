"""Imports run one way and in no circle, folders stay small, and help imports nothing heavy."""

import ast
import importlib
import subprocess
import sys
from pathlib import Path

import networkx as nx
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
MOST_MODULES = 13
# The protocol names `Run` only in an annotation.
ALLOWED_CIRCLE = ("metaheur.protocol", "metaheur.run")
MODULES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts): file
    for package in MAY_IMPORT
    for file in sorted((ROOT / package).rglob("*.py"))
    if file.name != "__init__.py"
}
FOLDERS = sorted({file.parent for file in MODULES.values()})


def imported_by(source):
    """Every top-level package that a module imports, inside functions too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield "a relative import" if node.level else node.module.split(".")[0]


def module_imports():
    """Which of our modules imports which, with lazy and type-only imports."""
    graph = nx.DiGraph()
    for module, file in MODULES.items():
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                named = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                named = [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
            else:
                continue
            graph.add_edges_from((module, name) for name in named if name in MODULES)
    graph.remove_edge(*ALLOWED_CIRCLE)
    return graph


def folder_of(module):
    """A module at the top of a package, or beside subfolders, counts alone."""
    folder = MODULES[module].parent
    is_alone = folder.parent == ROOT or any(other.parent == folder for other in FOLDERS)
    return module if is_alone else module.rpartition(".")[0]


def circles(graph):
    return [sorted(part) for part in nx.strongly_connected_components(graph) if len(part) > 1]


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


def test_no_modules_import_each_other_in_a_circle():
    assert circles(module_imports()) == []


def test_no_folders_import_each_other_in_a_circle():
    assert circles(nx.relabel_nodes(module_imports(), folder_of)) == []


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: str(folder.relative_to(ROOT)))
def test_a_folder_is_small_and_states_its_job(folder):
    assert sum(file.parent == folder for file in MODULES.values()) <= MOST_MODULES
    opening = ast.parse((folder / "__init__.py").read_text(encoding="utf-8"))
    assert ast.get_docstring(opening)
    assert folder.parent == ROOT or len(opening.body) == 1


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


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_every_public_name_exists(package):
    module = importlib.import_module(package)
    assert [name for name in module.__all__ if not hasattr(module, name)] == []
    assert not hasattr(module, "no_such_name")
