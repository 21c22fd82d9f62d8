"""A user's own problem, named in a study file as "module:function"."""

import importlib
import os
import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from metaheur.errors import InputError, suggest
from metaheur.protocol import Problem
from runs.sweep.definition.imports import OUR_PACKAGES, find_module, is_installed_at
from runs.sweep.definition.study_folder import StudyFolder, import_from

_NAME = r"[^\W\d]\w*(?:\.[^\W\d]\w*)*"
_REFERENCE = re.compile(f"({_NAME}):({_NAME})")
_OUR_ROOT = Path(__file__).parents[3]


def split_reference(text: str) -> tuple[str, str] | None:
    """The module and the name in it, or None if the text is meant as a file."""
    if match := _REFERENCE.fullmatch(text):
        return match[1].removesuffix(".py"), match[2]
    if text.endswith((".py", ".py:")) or ".py:" in text:
        raise InputError(
            f'{text} is not of the form "module:function". For make() in models/mine.py beside '
            'the study, write "models.mine:make".'
        )
    return None


def load_reference(module_name: str, name: str, folder: StudyFolder) -> Any:
    """Import the module, which runs it, and return its function, class or problem."""
    import_from(folder)
    _check_found(module_name, folder.path)
    with users_errors(f"importing {module_name}"):
        found: Any = importlib.import_module(module_name)
    for part in name.split("."):
        if not hasattr(found, part):
            own = [k for k, v in vars(found).items() if _is_offered(v, module_name)]
            hint = suggest(part, own) if own else "Define a function that returns the problem."
            raise InputError(f"module {module_name} has no {name!r}. {hint}")
        found = getattr(found, part)
    if not callable(found) and not isinstance(found, Problem):
        raise InputError(
            f"{module_name}:{name} is of type {type(found).__name__}; name a function that "
            "returns a Problem."
        )
    return found


@contextmanager
def users_errors(doing: str) -> Iterator[None]:
    """Report an exception from the user's code as bad input, with its last line of theirs."""
    try:
        yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        places = [f" at {f.filename}, line {f.lineno}" for f in frames if _is_theirs(f.filename)]
        place = "" if isinstance(error, SyntaxError) or not places else places[-1]
        cause = f"{type(error).__name__}: {error}".rstrip(".: ")
        raise InputError(f"{doing} failed{place}, with {cause}. Correct that code.") from error


def _is_theirs(file: str) -> bool:
    ours = any(Path(file).is_relative_to(_OUR_ROOT / package) for package in OUR_PACKAGES)
    is_pythons = Path(file).is_relative_to(Path(os.__file__).parent)
    return not (file.startswith("<") or ours or is_pythons or is_installed_at(file))


def _is_offered(value: Any, module: str) -> bool:
    return isinstance(value, Problem) or (
        callable(value) and getattr(value, "__module__", None) == module
    )


def _check_found(module: str, folder: str) -> None:
    package = module.partition(".")[0]
    beside, used = PathFinder.find_spec(package, [folder]), find_module(package)
    if beside and beside.origin and used and not _is_same(beside.origin, used.origin):
        raise InputError(
            f"{beside.origin} is hidden by another module called {package}, at {used.origin}; "
            "rename yours."
        )
    if find_module(module) is None:
        raise InputError(
            f"there is no module {module!r} in {folder}, and none is installed. Check the name, "
            f"or put {module.replace('.', '/')}.py beside the study file."
        )


def _is_same(file: str, other: str | None) -> bool:
    return os.path.realpath(file) == os.path.realpath(other or "")
