"""Checks on the arguments of the public functions. Kernels check nothing, not even an index.

Each returns its value in the one form that the kernels are compiled for, without a copy if it has
that form already, or raises a `ValueError` that gives the cause and the fix.
"""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np

from evaluators.arrays import Flags, Floats, Indices, Lists, owners, pack, unpack


def check_count(name: str, value: Any, least: int, most: float = math.inf) -> int:
    """Return a whole number. One written as 1e6 will do."""
    is_whole = isinstance(value, Integral) or (isinstance(value, Real) and value % 1 == 0)
    if not is_whole or isinstance(value, bool) or not least <= value <= most:
        span = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
        raise ValueError(f"`{name}` is {value!r}; give a whole number {span}.")
    return int(value)


def check_amount(name: str, value: Any, *, finite: bool = False) -> float:
    """Return a number of 0 or more."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and value >= 0) or (finite and value == math.inf):
        raise ValueError(f"`{name}` is {value!r}; give a {'finite ' * finite}number of 0 or more.")
    return float(value)


def check_kind(name: str, value: Any, kind: type, fix: str) -> None:
    """Refuse anything but an instance of `kind`."""
    if not isinstance(value, kind):
        raise ValueError(f"`{name}` is of type {type(value).__name__}; give {fix}.")


def check_array(name: str, value: Any, size: int | None = None, *, ndim: int = 1) -> np.ndarray:
    """Return an array of real numbers, with `size` entries if that is given."""
    if type(value) is not np.ndarray and np.ma.is_masked(value):
        raise ValueError(f"`{name}` has masked entries; fill them in.")
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O" and all(isinstance(item, Real) for item in array.flat):
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"`{name}` is not a regular array; give rows of one length.") from None
    if array.dtype.kind not in "biuf":
        raise ValueError(f"`{name}` does not hold real numbers; give a list or array of them.")
    if array.ndim != ndim:
        wanted = "a flat list or array" if ndim == 1 else "a table with rows and columns"
        raise ValueError(f"`{name}` has the shape {array.shape}; give {wanted}.")
    if size is not None and len(array) != size:
        raise ValueError(f"`{name}` has {len(array)} entries; give {size} entries.")
    return array


def check_probabilities(name: str, value: Any, size: int | None = None) -> Floats:
    """Return numbers from 0 to 1."""
    array = check_array(name, value, size)
    _check_range(name, array, 1, "a probability from 0 to 1")
    return _as(array, np.float64)


def check_rates(name: str, value: Any, size: int) -> Floats:
    """Return rates, small enough that any number of them can be added up."""
    array = _as(check_array(name, value, size), np.float64)
    _check_range(name, array, 1e100, "a rate from 0 to 1e100; what strikes at once is a shock")
    return array


def check_indices(name: str, array: np.ndarray, count: int, things: str) -> Indices:
    """Return the numbers of some of `count` things."""
    fix = f"one of the {things} from 0 to {count - 1}"
    _check_range(name, array, count - 1, fix)
    if array.dtype.kind == "f":
        _refuse_any(name, array, array % 1 != 0, fix)
    return _as(array, np.int32)


def check_flags(name: str, value: Any, size: int | None = None) -> Flags:
    """Return zeros and ones. Another whole number may stand for 1, if it does so throughout."""
    array = check_array(name, value, size)
    if array.dtype.kind not in "bu" or array.max(initial=0) > 1:
        top = array.max(initial=1)
        one = top if np.isfinite(top) and top % 1 == 0 else 1
        if np.any((array != 0) & (array != one)):
            fix = "flags, 1 for yes and 0 for no, rather than indices or shares"
            _refuse_any(name, array, (array != 0) & (array != 1), fix)
        array = array != 0
    return _as(array, np.uint8)


def check_link_lists(name: str, value: Any, size: int, links: int) -> Lists:
    """Return `size` lists of links, with no link twice in one list."""
    check_kind(name, value, Lists, "`evaluators.arrays.pack` of one list of links for each shock")
    if type(value.start) is np.ndarray and np.size(value.items) == 0 and not value.start.any():
        check_array(f"{name}.start", value.start, size + 1)
        return Lists(_as(value.start, np.int32), np.zeros(0, np.int32))
    items = check_indices(
        f"{name}.items", check_array(f"{name}.items", value.items), links, "links"
    )
    start = check_array(f"{name}.start", value.start, size + 1)
    if start[0] != 0 or start[-1] != len(items) or (size and (start[1:] < start[:-1]).any()):
        raise ValueError(
            f"`{name}.start` does not rise from 0 to {len(items)}; make the lists with "
            "`evaluators.arrays.pack`."
        )
    if start.dtype != np.int32:
        start = check_indices(f"{name}.start", start, len(items) + 1, "positions")
    lists = Lists(_as(start, np.int32), items)
    if len(items):
        pairs = np.sort(owners(lists) * np.int64(links) + items)
        if (pairs[1:] == pairs[:-1]).any():
            return pack([list(dict.fromkeys(listed)) for listed in unpack(lists)])
    return lists


def _check_range(name: str, array: np.ndarray, most: float, fix: str) -> None:
    if array.size and not (array.min() >= 0 and array.max().item() <= most):  # NaN fails both
        _refuse_any(name, array, ~((array >= 0) & (array.astype(np.float64) <= most)), fix)


def _refuse_any(name: str, array: np.ndarray, wrong: np.ndarray, fix: str) -> None:
    if wrong.any():
        place = np.argwhere(wrong)[0].tolist()
        raise ValueError(f"`{name}{place}` is {array[tuple(place)]}; give {fix}.")


def _as(array: np.ndarray, dtype: type) -> Any:
    """Numba would compile a kernel again for a strided or read-only array."""
    return array if array.dtype == dtype and array.flags.carray else array.astype(dtype, order="C")
