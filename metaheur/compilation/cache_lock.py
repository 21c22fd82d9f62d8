"""Compiling each kernel once, however many workers need it at the same moment."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

_turns: list[object] = []


def is_in_turn() -> bool:
    """Whether this process is within `compiling_in_turn`."""
    return bool(_turns)


@contextmanager
def compiling_in_turn() -> Iterator[None]:
    """Let the first process to miss Numba's disk cache compile, while the others wait and load.

    Which kernels a run needs shows only when it runs, so warming up beforehand would miss some.
    The wait falls inside Numba's compiler lock, where a run's clock stands still.
    This wraps private methods of Numba. Where they are missing, each process compiles for itself.
    """
    try:
        from numba.core.caching import Cache

        load, save = Cache.load_overload, Cache.save_overload
    except (ImportError, AttributeError):
        load = save = None
    if load is None or is_in_turn():  # taking turns twice over would wait for itself
        yield
        return
    held: dict[Cache, Any] = {}

    def load_or_claim(cache: Any, *arguments: Any, **named: Any) -> Any:
        found = load(cache, *arguments, **named)
        if found is None and cache not in held:
            from filelock import FileLock  # slow to import, and a warm run never comes here

            with suppress(OSError, AttributeError):  # without a lock, each compiles for itself
                lock = FileLock(Path(cache.cache_path, f"{cache._impl.filename_base}.lock"))
                lock.acquire()
                held[cache] = lock
            found = load(cache, *arguments, **named)
            if found is not None:
                release(cache)
        return found

    def save_and_release(cache: Any, *arguments: Any, **named: Any) -> None:
        save(cache, *arguments, **named)
        release(cache)

    def release(cache: Any) -> None:
        if cache in held:
            held.pop(cache).release()

    Cache.load_overload, Cache.save_overload = load_or_claim, save_and_release
    _turns.append(held)
    try:
        yield
    finally:
        _turns.pop()
        Cache.load_overload, Cache.save_overload = load, save
        for cache in list(held):
            release(cache)
