"""Tuples passed by address and the short way to an element give what plain Python gives."""

import gc
import pickle
import sys
from typing import NamedTuple

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metaheur import inner, kernel
from metaheur.compilation.linking import ENTRY, entry_point


class Pair(NamedTuple):
    first: np.ndarray
    second: np.ndarray


class Mixed(NamedTuple):
    """Fields of every width, so that there is padding between them."""

    flag: bool
    small: np.int32
    pair: Pair
    byte: np.uint8
    nothing: None
    cube: np.ndarray
    numbers: tuple[int, float]
    flags: np.ndarray


def new_mixed():
    pair = Pair(np.arange(4), np.arange(10, 14))
    cube = np.arange(24, dtype=np.float32).reshape(2, 3, 4)
    return Mixed(True, np.int32(-7), pair, np.uint8(200), None, cube, (3, 0.5), np.zeros(4, bool))


@inner
def bump(pair, i):
    pair.first[i] += pair.second[-1 - i]
    return pair.first[i]


@kernel
def stir(mixed, i, j, k):
    pair, cube, flags, small = mixed.pair, mixed.cube, mixed.flags, mixed.small
    first, second = pair
    total = small + int(mixed.byte) + mixed.numbers[0] * mixed.numbers[1] + mixed.flag
    for turn in range(3):
        total += bump(pair, k) + bump(Pair(second, first), turn)
        pair = Pair(pair.second, pair.first)
        cube[i, j, k] += cube[1, np.uint8(2), -1]
        flags[k] = turn
    return total + cube[i][j, k] + flags[k]


@settings(max_examples=40, deadline=None)
@given(st.integers(-2, 1), st.integers(-3, 2), st.integers(-4, 3))
def test_fields_and_elements_are_those_of_python(i, j, k):
    ours, theirs = new_mixed(), new_mixed()
    assert stir(ours, i, j, k) == getattr(stir, "py_func", stir)(theirs, i, j, k)
    np.testing.assert_equal(ours, theirs)


@kernel
def tail(mixed):
    return mixed.pair.second[1:], mixed.pair


def test_a_returned_field_outlives_its_tuple_and_no_reference_leaks():
    mixed = new_mixed()
    tail(mixed)
    gc.collect()
    before = sys.getrefcount(mixed.pair.second)
    for _ in range(5):
        tail(mixed)
    after = sys.getrefcount(mixed.pair.second)
    assert after == before
    view, pair = tail(mixed)
    del mixed, pair
    np.full(4, -1)  # would take the memory, had it been freed
    assert view.tolist() == [11, 12, 13]


@kernel
def down(pair, i):
    if i == 0:
        return 0
    return pair.first[i] + down(pair, i - 1)


@inner
def ping(pair, i):
    if i == 0:
        return 0
    return pair.first[i] + pong(pair, i - 1)


@inner
def pong(pair, i):
    if i == 0:
        return 0
    return pair.second[i] + ping(pair, i - 1)


def test_a_kernel_may_call_itself():
    assert down(new_mixed().pair, 3) == 3 + 2 + 1


@pytest.mark.skipif(numba.config.DISABLE_JIT or not ENTRY, reason="needs our own pipeline")
def test_callees_may_call_each_other():
    # Not a `kernel`, since Numba cannot load such code from its cache.
    entry = entry_point(lambda pair: ping(pair, len(pair.first) - 1), allocates=True)
    assert entry(new_mixed().pair) == 3 + 12 + 1


@inner
def pick(values, which):
    return values[which]


@kernel
def picked(pair):
    return pick((2.5, pair), 0) + pick((pair, pair.second[0]), 1)


def test_a_callee_that_needs_a_constant_gets_it():
    assert picked(new_mixed().pair) == 12.5


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="there is no compiled caller")
def test_plain_numba_calls_a_kernel_and_pickle_copies_one():
    pair = new_mixed().pair
    assert numba.njit(lambda pair: bump(pair, 0) + picked(pair))(pair) == 13 + 12.5
    assert pickle.loads(pickle.dumps(picked))(pair) == 12.5
