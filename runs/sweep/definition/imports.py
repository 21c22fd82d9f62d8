"""The source files of the user's modules, and of all that they import. Nothing is run."""

import ast
import dis
import hashlib
import importlib.util
import sys
import sysconfig
import types
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

OUR_PACKAGES = ("metaheur", "evaluators", "problems", "runs")
_IMPORTERS = {"import_module", "__import__"}

_first_seen: dict[str, tuple[ModuleSpec | None, str]] = {}
"""By file: the import of it that was in memory when it was last known to be current, if any, and
the digest of its source then."""


def is_installed_at(path: str) -> bool:
    """Whether a file or folder belongs to an installed package."""
    place = Path(path)
    return place.is_relative_to(sysconfig.get_path("purelib")) or "site-packages" in place.parts


def is_users(name: str) -> bool:
    """Whether a module is the user's own, rather than Python's, ours or an installed one."""
    package = name.partition(".")[0]
    if package in (*OUR_PACKAGES, "__main__") or package in sys.stdlib_module_names:
        return False
    places = _places(find_module(package))
    return any(not is_installed_at(p) and "dist-packages" not in Path(p).parts for p in places)


def find_module(name: str) -> ModuleSpec | None:
    """Where a module would be imported from, without importing its parents."""
    if spec := getattr(sys.modules.get(name), "__spec__", None):
        return spec
    parent, _, last = name.rpartition(".")
    with suppress(ImportError, ValueError):
        if not parent:
            return importlib.util.find_spec(name)
        if (above := find_module(parent)) and (folders := above.submodule_search_locations):
            found = PathFinder.find_spec(last, list(folders))
            if found and not found.has_location:  # a bare folder looks itself up by its last name
                inside = [str(Path(folder, last)) for folder in folders]
                found.submodule_search_locations = inside
            return found
    return None


def imported_in(function: types.FunctionType) -> Iterator[str]:
    """The modules that a function imports when it runs; see `source_digests` for their form."""
    return _imports(function.__code__, function.__globals__.get("__package__") or "")


def source_digests(names: Iterable[str], *, also: str = "") -> list[tuple[str, str]]:
    """A digest for each of the user's modules among `names` and among all that they import.

    A name that ends in ".*" stands for a package with every module in it, since an attribute can
    reach any. Other names that are no modules are passed over. The package `also` counts even if
    it is installed.
    """
    digests: dict[str, str] = {}
    waiting, seen = list(names), {""}
    while waiting:
        if (name := waiting.pop()) in seen:
            continue
        seen.add(name)
        if not (name.partition(".")[0] == also or is_users(name)):
            continue
        waiting.append(name.rpartition(".")[0])
        spec = find_module(name.removesuffix(".*"))
        if spec and name.endswith(".*"):
            waiting += (f"{name[:-1]}{inside}.*" for inside in _contents(spec))
        elif spec and spec.has_location and spec.origin:
            package = name if spec.submodule_search_locations else name.rpartition(".")[0]
            digest, imported = _parsed(_source(spec), package)
            digests[name] = _as_loaded(name, spec.origin, digest)
            waiting += imported
    return sorted(digests.items())


def _places(spec: ModuleSpec | None) -> list[str]:
    if spec is None:
        return []
    if spec.has_location and spec.origin:
        return [spec.origin]
    return list(spec.submodule_search_locations or ())


def _contents(package: ModuleSpec) -> set[str]:
    return {
        path.name.partition(".")[0]
        for folder in package.submodule_search_locations or ()
        for path in Path(folder).glob("*")
        if path.name.partition(".")[0].isidentifier()
        and not path.name.startswith("__")
        and (path.suffix in (".py", ".so", ".pyd") or (path.is_dir() and not path.is_symlink()))
    }


def _source(spec: ModuleSpec) -> bytes:
    try:
        return spec.loader.get_data(spec.origin)  # type: ignore[union-attr]
    except (OSError, AttributeError):
        return b""


@cache
def _parsed(source: bytes, package: str) -> tuple[str, tuple[str, ...]]:
    """A digest that comments and layout do not change, and the modules imported."""
    try:
        tree = ast.parse(source)
        code = compile(tree, "module", "exec", dont_inherit=True)
    except (SyntaxError, ValueError):  # compiled code, or a fault that importing it will report
        return hashlib.sha256(source).hexdigest(), ()
    return hashlib.sha256(ast.dump(tree).encode()).hexdigest(), tuple(_imports(code, package))


def _as_loaded(name: str, file: str, digest: str) -> str:
    """Results of a module that was edited but not reloaded must not pass for the new code's."""
    loaded = getattr(sys.modules.get(name), "__spec__", None)
    then, earlier = _first_seen.get(file, (None, digest))
    if loaded is None or earlier == digest or (then is not None and then is not loaded):
        _first_seen[file] = loaded, digest
        return digest
    return earlier + digest


def _imports(code: types.CodeType, package: str) -> Iterator[str]:
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for at, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            level, taken = steps[at - 2].argval, steps[at - 1].argval
            yield from _named("." * level + step.argval, taken or ["*"], package)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _imports(constant, package)
        elif (
            isinstance(constant, str)
            and _IMPORTERS.intersection(code.co_names)
            and constant.replace(".", "").isidentifier()
        ):
            yield from _named(constant, ["*"], package)


def _named(module: str, taken: Iterable[str], package: str) -> Iterator[str]:
    with suppress(ImportError):  # relative, in no package
        module = importlib.util.resolve_name(module, package)
        yield from (f"{module}.*" if name == "*" else f"{module}.{name}.*" for name in taken)
