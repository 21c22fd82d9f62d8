"""Where a study's problems come from: files, the generator, objects and functions."""

import glob
import hashlib
import inspect
import os
import uuid
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from metaheur.errors import InputError, check_count, check_table, suggest
from metaheur.protocol import Problem
from problems.files.keys import TOPOHUB
from problems.registry import PROBLEMS, problem_keys
from problems.spec import build_problem, input_files, read_toml
from runs.sweep.definition.checks import check_list, check_text
from runs.sweep.definition.fingerprint import fingerprint
from runs.sweep.definition.imports import OUR_PACKAGES, is_users, source_digests
from runs.sweep.definition.own_code import load_reference, split_reference, users_errors
from runs.sweep.definition.study_folder import StudyFolder


class Instance(NamedTuple):
    """A digest of all that defines a problem, and a way to build it."""

    digest: str
    build: Callable[[], Problem]
    imports: StudyFolder | None = None
    """Where a worker finds the modules of a problem that the study names by its function."""


class Source(NamedTuple):
    """A problem that awaits its keys."""

    name: str
    instance: Callable[[dict[str, Any]], Instance]
    group: str | None = None


@dataclass
class Sources:
    """Reads the entries of one study, and each of their files once."""

    folder: Path
    _digest_file: Callable[[Path], str] = field(default_factory=lambda: cache(_digest_file))
    _token: str = field(default_factory=lambda: uuid.uuid4().hex)

    def of(self, entry: Mapping[str, Any]) -> Iterator[Source]:
        """The problems that an entry stands for."""
        source = entry.get("source")
        if "profiles" in entry:
            if source is not None:
                raise InputError("a problem has both source and profiles; keep one.")
            yield from _generated(entry["profiles"], entry.get("instances", 5))
        elif "instances" in entry:
            raise InputError('instances counts generated problems; add profiles = "all".')
        elif isinstance(source, str) and (reference := self._reference(source)):
            yield self._from_module(*reference)
        elif isinstance(source, str | os.PathLike):
            yield from map(self._from_file, self._matches(os.fspath(source)))
        elif isinstance(source, Problem):
            yield Source(_name_of(source), partial(_as_is, source))
        elif callable(source):
            yield Source(getattr(source, "__name__", "problem"), partial(_called, source))
        elif source is None and "problem" in check_table("keys", entry.get("keys", {})):
            yield Source(str(entry["keys"]["problem"]), partial(self._instance, {}, self.folder))
        else:
            raise InputError(
                f"a problem's source is {source!r}; give a problem file, or "
                '"module:function", or profiles, or keys '
                "with `problem` and `network`."
            )

    def _reference(self, text: str) -> tuple[str, str] | None:
        is_file = os.path.exists(self.folder / text) and not text.endswith(".py")
        return None if is_file else split_reference(text)

    def _from_module(self, module: str, name: str) -> Source:
        folder = StudyFolder(os.path.abspath(self.folder), self._token)
        found, package = load_reference(module, name, folder), module.partition(".")[0]
        # Installed code counts only by name in a fingerprint, but this is the problem itself.
        is_covered = package in OUR_PACKAGES or is_users(module)
        sources = [] if is_covered else source_digests([module], also=package)

        def instance(keys: dict[str, Any]) -> Instance:
            with users_errors(f"{module}:{name}"):
                made = _as_is(found, keys) if isinstance(found, Problem) else _called(found, keys)
            digest = fingerprint((made.digest, sources)) if sources else made.digest
            return Instance(digest, made.build, folder)

        return Source(name, instance)

    def _matches(self, pattern: str) -> list[Path]:
        if (self.folder / pattern).exists() or not set(pattern) & set("*?["):
            return [self.folder / pattern]
        names = sorted(glob.glob(pattern, root_dir=self.folder))
        if not names:
            raise InputError(f"no file in {self.folder} matches {pattern}; check the pattern.")
        return [self.folder / name for name in names]

    def _from_file(self, path: Path) -> Source:
        return Source(path.stem, partial(self._instance, read_toml(path), path.parent))

    def _instance(self, stated: dict[str, Any], folder: Path, keys: dict[str, Any]) -> Instance:
        spec = stated | keys
        if is_on_hub := _is_on_hub(spec.get("network")):
            spec["network"] = TOPOHUB + str(spec["network"]).strip()[len(TOPOHUB) :]
        paths = _path_keys(spec)
        # A path in the study is relative to the study, and one in a problem file to that file.
        spec |= {key: str((self.folder / spec[key]).absolute()) for key in paths if key in keys}
        # Files count by content, so that moving a study repeats nothing and editing one does.
        facts = sorted((spec | {key: Path(spec[key]).suffix for key in paths}).items())
        contents = [self._digest_file(path) for path in input_files(spec, folder)]
        if is_on_hub:
            contents.append(_topohub_version())
        build = partial(build_problem, spec, folder=folder, origin="")
        return Instance(fingerprint((facts, contents)), build)


def _path_keys(spec: Mapping[str, Any]) -> list[str]:
    name = spec.get("problem")
    if not isinstance(name, str) or name not in PROBLEMS:
        return []  # building it will say what is wrong
    return [
        key.name
        for key in problem_keys(name)
        if key.kind == "path"
        and isinstance(spec.get(key.name), str | os.PathLike)
        and not _is_on_hub(spec[key.name])
    ]


def _is_on_hub(value: Any) -> bool:
    return isinstance(value, str | os.PathLike) and str(value).strip().lower().startswith(TOPOHUB)


def _digest_file(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path.") from None


@cache
def _topohub_version() -> str:
    return metadata.version("topohub")


def _generated(profiles: Any, instances: Any) -> Iterator[Source]:
    from problems.diameter.profiles import PROFILES, diameter_instance

    check_count("instances", instances, 1, 1000)
    for profile in PROFILES if profiles == "all" else check_list("profiles", profiles):
        if check_text("a profile", profile) not in PROFILES:
            raise InputError(f"there is no profile {profile!r}. {suggest(profile, PROFILES)}")
        for number in range(1, instances + 1):
            make = partial(diameter_instance, profile, number)
            yield Source(f"{profile}-{number}", partial(_called, make), profile)


def _name_of(problem: Problem) -> str:
    return type(problem).__name__ if problem.name == Problem.name else problem.name


def _as_is(problem: Problem, keys: dict[str, Any]) -> Instance:
    if keys:
        raise InputError(
            f"{', '.join(keys)} cannot be set on a finished Problem object; list its class, or a "
            "function that takes those keys and returns the problem."
        )
    return Instance(fingerprint(problem), lambda: problem)


def _called(function: Callable[..., Any], keys: dict[str, Any]) -> Instance:
    try:
        inspect.signature(function).bind(**keys)
    except TypeError as error:
        raise InputError(f"its keys do not fit its function: {error}.") from None
    problem = function(**keys)
    if not isinstance(problem, Problem):
        raise InputError(f"its function returned {problem!r}; return a Problem.")
    return _as_is(problem, {})
