"""Crossover and mutation of integer arrays and permutations. Neither calls the user's function.

Integers get uniform or two-point crossover. A permutation may stand for places, for an order or
for a tour, and each needs its own crossover, so the kind of move that is gaining picks it: cycle
crossover (Oliver, Smith and Holland, 1987) for swaps, linear order crossover for insertions, and
for reversals and shifts a stretch of one parent that is grafted whole into the other.
"""

from numpy.random import Generator

from metaheur.compilation.jit import inner, kernel
from metaheur.operations import below, copy_into
from metaheur.toolkit.moves import INSERT, SWAP, Integers, Space, draw_kind, draw_move, make_move


@kernel
def breed(
    space: Space, first: Integers, second: Integers, rng: Generator, crosses: bool, jumps: int
) -> Integers:
    """A child of both parents if `crosses`, else a copy of `first`, after `jumps` random moves."""
    child = first.copy()
    if crosses:
        cross(space, child, first, second, first.copy(), rng)
    for _ in range(jumps):
        make_move(space, child, draw_move(space, child, rng))
    return child


@inner
def cross(
    space: Space, child: Integers, first: Integers, second: Integers, work: Integers, rng: Generator
) -> None:
    """Write a child of two parents, with `work` as scratch."""
    size = len(child)
    start = below(rng, size)
    end = start + 1 + below(rng, size - start)
    if space.is_permutation:
        kind = draw_kind(space, rng)
        if kind == SWAP:
            _mix_cycles(child, first, second, work, rng)
        else:
            _graft(child, first, second[start:end], start if kind == INSERT else -1, work)
    elif space.is_binary:
        _mix_bits(child, first, second, rng)
    else:
        is_uniform = rng.random() < 0.5
        for i in range(size):
            takes_second = rng.random() < 0.5 if is_uniform else start <= i < end
            child[i] = second[i] if takes_second else first[i]


@inner
def _mix_bits(child: Integers, first: Integers, second: Integers, rng: Generator) -> None:
    """Uniform crossover whose number of ones lies between the parents', as constraints need."""
    apart = own = 0
    for i in range(len(child)):
        apart += first[i] != second[i]
        own += first[i] > second[i]
    wanted = min(own, apart - own) + below(rng, abs(apart - 2 * own) + 1)
    for i in range(len(child)):
        child[i] = min(first[i], second[i])
        if first[i] != second[i]:
            if rng.random() * apart < wanted:
                child[i] += 1
                wanted -= 1
            apart -= 1


@inner
def _mix_cycles(
    child: Integers, first: Integers, second: Integers, place: Integers, rng: Generator
) -> None:
    """Leave every item where one of the parents has it."""
    for i in range(len(child)):
        place[first[i]] = i
    copy_into(child, first)
    for start in range(len(child)):
        i, takes_second = start, rng.random() < 0.5
        while place[first[i]] >= 0:
            place[first[i]] = -1
            if takes_second:
                child[i] = second[i]
            i = place[second[i]] if place[second[i]] >= 0 else start


@inner
def _graft(child: Integers, first: Integers, stretch: Integers, at: int, taken: Integers) -> None:
    """Put `stretch` at the place `at`, and the other items around it in the order of `first`.

    If `at` is -1, it goes where `first` has its leading item.
    """
    taken[:] = 0
    for item in stretch:
        taken[item] = 1
    if at < 0:
        at = 0
        for item in first:
            if item == stretch[0]:
                break
            at += 1 - taken[item]
    copy_into(child[at:], stretch)
    place = 0
    for item in first:
        if not taken[item]:
            child[place if place < at else place + len(stretch)] = item
            place += 1
