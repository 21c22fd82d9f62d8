"""Declaring the public surface: names that load lazily, and fields added since a release."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import field
from importlib import import_module
from typing import Any, TypeVar

Value = TypeVar("Value")


def lazy(package: str, homes: Mapping[str, str]) -> Callable[[str], Any]:
    """Return a module `__getattr__` that imports each name from its home on first use.

    Importing a package then imports neither Numba nor SciPy. The package also gets a `__dir__`,
    so that `dir()` and completion show those names.
    """
    module = sys.modules[package]
    vars(module)["__dir__"] = lambda: sorted({*vars(module), *homes})

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f"{package}.{homes[name]}"), name)

    return find


def added_field(default: Value) -> Value:
    """Declare a dataclass field that release 0.1.0 did not have.

    At its default it is left out of a sweep's fingerprints, so that stored runs are still found.
    """
    return field(default=default, metadata={"added": True})
