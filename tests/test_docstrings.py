"""`help()` is enough to use any public name, and the reference pages leave none out."""

import importlib
import inspect
import re
from pathlib import Path

import pytest

from problems.registry import PROBLEMS, problem_keys

REFERENCE = Path(__file__).parent.parent / "docs" / "reference"
PACKAGES = ("metaheur", "evaluators", "problems", "runs")
PUBLIC = {
    f"{package}.{name}": getattr(module, name)
    for package in PACKAGES
    for module in [importlib.import_module(package)]
    for name in module.__all__
}


def is_ours(thing):
    return getattr(thing, "__module__", "").partition(".")[0] in PACKAGES


def undocumented(thing, label):
    """Its parameters that no section of its docstring names."""
    text = inspect.getdoc(thing) or ""
    if not text:
        yield f"{label} has no docstring"
    is_plain_error = inspect.isclass(thing) and issubclass(thing, BaseException)
    sections = text.partition("\n---")[2]
    for name in () if is_plain_error else inspect.signature(thing).parameters:
        if name not in ("self", "cls") and not re.search(
            rf"^\S.*\b{name}\b|^{name}\b", sections, re.M
        ):
            yield f"{label}: {name}"


@pytest.mark.parametrize("label", PUBLIC)
def test_a_public_name_and_its_methods_describe_every_parameter(label):
    thing = PUBLIC[label]
    faults = [*undocumented(thing, label)]
    for name, member in (
        inspect.getmembers(thing, inspect.isroutine) if inspect.isclass(thing) else ()
    ):
        if not name.startswith("_") and is_ours(member) and callable(member):
            faults += undocumented(member, f"{label}.{name}")
    assert faults == []


@pytest.mark.parametrize("package", PACKAGES)
def test_the_api_page_lists_the_public_names(package):
    listed = re.findall(r"^::: (\S+)", (REFERENCE / "api" / f"{package}.md").read_text(), re.M)
    assert sorted(listed) == sorted(name for name in PUBLIC if name.startswith(f"{package}."))


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_page_of_keys_lists_every_key(problem):
    page = (REFERENCE / "keys.md").read_text(encoding="utf-8")
    assert [key.name for key in problem_keys(problem) if f"`{key.name}`" not in page] == []
