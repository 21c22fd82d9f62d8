"""Importing the modules that lie beside a study file, in the command and in its workers."""

import importlib
import os
import sys
from importlib import machinery
from typing import Any, NamedTuple

from runs.sweep.definition.imports import OUR_PACKAGES, is_installed_at


class StudyFolder(NamedTuple):
    """A folder to import from. Its modules are imported afresh for each new `token`."""

    path: str
    token: str


class _Opened(NamedTuple):
    folder: StudyFolder
    was_on_path: bool
    modules_before: frozenset[str]


_opened: list[_Opened] = []
"""The folder in use, if any."""


class _FromSource(machinery.SourceFileLoader):
    """Python's cache of bytecode misses an edit of the same size within one second."""

    def get_code(self, fullname: str) -> Any:
        return self.source_to_code(self.get_data(self.path), self.path)


def import_from(folder: StudyFolder) -> None:
    """Make a folder's modules importable, and forget those of an earlier sweep.

    The folder comes last on the path, so that no file in it can hide a module that we need.
    """
    if _opened and _opened[0].folder == folder:
        return
    if _opened:
        _close(_opened.pop())
    _opened.append(_Opened(folder, folder.path in sys.path, frozenset(sys.modules)))
    if folder.path not in sys.path:
        sys.path.append(folder.path)
    importlib.invalidate_caches()
    sys.path_importer_cache[folder.path] = machinery.FileFinder(
        folder.path,
        (machinery.ExtensionFileLoader, machinery.EXTENSION_SUFFIXES),
        (_FromSource, machinery.SOURCE_SUFFIXES),
    )


def _close(opened: _Opened) -> None:
    path = opened.folder.path
    found = [name for name in set(sys.modules) - opened.modules_before if _is_from(name, path)]
    for name in found:
        del sys.modules[name]
    sys.path_importer_cache.pop(path, None)
    if not opened.was_on_path and path in sys.path:
        sys.path.remove(path)


def _is_from(name: str, folder: str) -> bool:
    """Whether a loaded module was found through this folder, and is the user's to edit."""
    package = name.partition(".")[0]
    if package in OUR_PACKAGES or is_installed_at(folder):
        return False
    spec = getattr(sys.modules.get(package), "__spec__", None)
    places = [spec.origin or "", *(spec.submodule_search_locations or ())] if spec else []
    return any(place and os.path.dirname(place) == folder for place in places)
