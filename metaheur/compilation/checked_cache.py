"""Numba's disk cache, with a checksum on each file, so that a damaged one is compiled again.

Numba unpickles its files and runs the machine code in them unchecked, so one flipped byte can
abort the process or change a result. Here each file ends with a digest of the rest.

`metaheur` and `evaluators` do not import each other, so each has a copy of this module. A test
keeps the two the same.
"""

import hashlib
import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

_DIGEST_BYTES = hashlib.sha256().digest_size
_METHODS = ("load", "save", "_load_index", "_load_data", "_data_path", "_open_for_write")
_ATTRIBUTES = ("_index_path", "_source_stamp", "_version")


def enable_caching(compiled: Any) -> None:
    """Keep a Numba function or C callback on disk, if there is anywhere to write.

    A Numba whose private parts differ from those used here keeps its own, unchecked cache.
    """
    try:
        compiled.enable_caching()
    except RuntimeError:  # neither the package's folder nor the user's cache is writable
        return
    files = getattr(getattr(compiled, "_cache", None), "_cache_file", None)
    if files is not None and all(hasattr(files, name) for name in _METHODS + _ATTRIBUTES):
        files.__class__ = _checked(files.__class__)


def _is_whole(path: str) -> bool:
    data = Path(path).read_bytes()
    return hashlib.sha256(data[:-_DIGEST_BYTES]).digest() == data[-_DIGEST_BYTES:]


@cache
def _checked(files: Any) -> type:
    class CheckedFiles(files):
        def save(self, key: Any, data: Any) -> None:
            with suppress(OSError):  # a full disk costs the next process time, and nothing else
                super().save(key, (self._label(key), data))

        def load(self, key: Any) -> Any:
            # A new index numbers its files afresh, so it may for a moment name another's code.
            label, data = super().load(key) or (None, None)
            return data if label == self._label(key) else None

        def _label(self, key: Any) -> Any:
            return self._version, self._source_stamp, key

        def _load_index(self) -> Any:
            with suppress(Exception):  # also a whole file that names a class which is gone
                if _is_whole(self._index_path):
                    return super()._load_index()
            return {}

        def _load_data(self, name: str) -> Any:
            with suppress(Exception):
                if _is_whole(self._data_path(name)):
                    return super()._load_data(name)
            return None

        @contextmanager
        def _open_for_write(self, path: str) -> Iterator[io.BytesIO]:
            yield (buffer := io.BytesIO())
            with super()._open_for_write(path) as file:  # pickle ignores what follows its data
                file.write(buffer.getvalue() + hashlib.sha256(buffer.getvalue()).digest())

    return CheckedFiles
