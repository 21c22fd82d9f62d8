"""Exact unavailability from the few links on which each lightpath depends.

Under path protection the two routes share no link, so their failures multiply. Under link
protection a lightpath is down when a working link is cut together with a link of its backup. The
backups overlap each other and the working route, so this sweeps along the route. A state is the
set of cut working links whose backups still have links to come; there are seldom more than eight.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Floats, Indices, Lists
from evaluators.jit import inner, kernel
from evaluators.protection.events import (
    Tally,
    add_cut,
    both_cut,
    conclude,
    keep_up,
    let_vary,
    new_tally,
)
from evaluators.protection.model import Backups, Lightpaths, row

MAX_STATES = 1 << 14
"""The states that one sweep may hold, in under a megabyte. Real backups need a handful."""
_WORD = 62
"""Positions on the route per word of a state."""
_DEEPEST_RETRY = 12
"""The most cuts in a state once a sweep has run out of room: more are too rare to matter."""


class Sweep(NamedTuple):
    """Room for the sweep. Between uses `position` is -1 and `clashes` is zero."""

    tally: Tally
    position: Indices
    """By link: its place on the working route."""
    last_user: Indices
    """By link: the last place whose backup crosses it."""
    clashes: NDArray[np.int64]
    """By link: the earlier places that must not be cut together with it, as bits."""
    closes: Indices
    """By place: the place after which its state no longer matters."""
    states: NDArray[np.int64]
    """In ascending order. The last column counts the bits."""
    mass: Floats
    left_out: Floats
    """One entry: the probability of the states that did not fit in the last sweep."""


def new_sweep(paths: Lightpaths, max_states: int = MAX_STATES) -> Sweep:
    """Room to sweep any of these lightpaths."""
    links, hops = len(paths.failure), int(np.diff(paths.routes.start).max(initial=1))
    words, states = hops // _WORD + 1, min(max_states, 1 << min(hops, 30))
    return Sweep(
        new_tally(paths),
        np.full(links, -1, np.int32),
        np.zeros(links, np.int32),
        np.zeros((links, words), np.int64),
        np.zeros(hops, np.int32),
        np.zeros((states, words + 1), np.int64),
        np.zeros((states, paths.max_failures + 1)),
        np.zeros(1),
    )


def unavailabilities(
    paths: Lightpaths, backups: Backups, *, max_states: int = MAX_STATES
) -> tuple[Floats, Floats]:
    """Each lightpath's unavailability, and by how much it may be too low.

    The second is zero unless a sweep needed more than `max_states`.
    """
    return _unavailabilities(paths, backups, new_sweep(paths, max_states))


@kernel
def _unavailabilities(paths: Lightpaths, backups: Backups, sweep: Sweep) -> tuple[Floats, Floats]:
    found, doubt = np.zeros(len(paths.traffic)), np.zeros(len(paths.traffic))
    for path in range(len(found)):
        working = row(paths.routes, path)
        if paths.by_link:
            found[path] = unrestored(paths.failure, working, backups, sweep)
            doubt[path] = sweep.left_out[0]
        else:
            backup = row(backups.routes, backups.chosen[path])
            found[path] = both_cut(paths.failure, sweep.tally, working, backup)
    return found, doubt


@kernel
def pair_failures(
    failure: Floats, tally: Tally, guarded: Lists, owner: Indices, routes: Lists
) -> Floats:
    """For each backup route, the probability that it is down with `guarded[owner[route]]`."""
    found = np.zeros(len(owner))
    for i in range(len(owner)):
        found[i] = both_cut(failure, tally, row(guarded, owner[i]), row(routes, i))
    return found


@inner
def unrestored(failure: Floats, working: Indices, backups: Backups, sweep: Sweep) -> float:
    """The probability that some working link is cut while it has no backup that is up."""
    _map_clashes(working, backups, sweep)
    depth = len(working)
    while not _sweep(failure, working, backups, sweep, depth):
        # Leave out the states with the most cuts, which are the least likely.
        depth = min(depth - 1, _DEEPEST_RETRY)
        sweep.tally.seen[:] = 0
    for link in working:
        sweep.position[link] = -1
        sweep.clashes[link, :] = 0
        for other in row(backups.routes, backups.chosen[link]):
            sweep.clashes[other, :] = 0
    return conclude(failure, sweep.tally)


@inner
def _map_clashes(working: Indices, backups: Backups, sweep: Sweep) -> None:
    for place in range(len(working)):
        sweep.position[working[place]] = sweep.closes[place] = place
    for place in range(len(working)):
        for link in row(backups.routes, backups.chosen[working[place]]):
            other = sweep.position[link]
            if other < 0:
                sweep.clashes[link, place // _WORD] |= 1 << (place % _WORD)
                sweep.last_user[link] = place
            else:
                early, late = min(place, other), max(place, other)
                sweep.clashes[working[late], early // _WORD] |= 1 << (early % _WORD)
                sweep.closes[early] = max(sweep.closes[early], late)
    for place in range(len(working)):
        for link in row(backups.routes, backups.chosen[working[place]]):
            if sweep.position[link] < 0:
                sweep.closes[place] = max(sweep.closes[place], sweep.last_user[link])


@inner
def _sweep(failure: Floats, working: Indices, backups: Backups, sweep: Sweep, depth: int) -> bool:
    """Gather the failing mass in the tally; False if the states do not fit."""
    states, mass, lost = sweep.states, sweep.mass, sweep.tally.held
    states[0, :], mass[0, :], lost[:], sweep.left_out[0] = 0, 0.0, 0.0, 0.0
    mass[0, 0] = 1.0
    count = 1
    for place in range(len(working)):
        link = working[place]
        backup, chance = row(backups.routes, backups.chosen[link]), failure[link]
        sweep.tally.seen[link] = 1
        let_vary(lost, chance)
        for state in range(count):
            if not len(backup) or _meets(states, state, sweep.clashes, link):
                add_cut(lost, mass[state], chance)
            elif states[state, -1] + 1 < len(lost) or len(lost) == 1:
                if states[state, -1] == depth:
                    for part in mass[state]:
                        sweep.left_out[0] += part * chance
                elif count == len(states):
                    return False
                else:
                    for word in range(states.shape[1]):
                        states[count, word] = states[state, word]
                    states[count, place // _WORD] |= 1 << (place % _WORD)
                    states[count, -1] += 1
                    mass[count, :] = 0.0
                    add_cut(mass[count], mass[state], chance)
                    count += 1
            keep_up(mass[state], chance)
        for link in backup:
            if sweep.position[link] < 0 and sweep.last_user[link] == place:
                sweep.tally.seen[link] = 1
                let_vary(lost, failure[link])
                for state in range(count):
                    if _meets(states, state, sweep.clashes, link):
                        add_cut(lost, mass[state], failure[link])
                        keep_up(mass[state], failure[link])
                    else:
                        let_vary(mass[state], failure[link])
        for earlier in range(place + 1):
            if sweep.closes[earlier] == place and count > 1:
                count = _forget(states, mass, count, earlier)
    return True


@inner
def _meets(states: NDArray[np.int64], state: int, clashes: NDArray[np.int64], link: int) -> bool:
    for word in range(clashes.shape[1]):
        if states[state, word] & clashes[link, word]:
            return True
    return False


@inner
def _forget(states: NDArray[np.int64], mass: Floats, count: int, place: int) -> int:
    """Merge each state that holds `place` into its twin without it; return how many remain.

    Every subset of a state is a state, so the twin exists, and twins come in the same order.
    """
    at, bit = place // _WORD, 1 << (place % _WORD)
    kept = twin = word = 0
    for state in range(count):
        if not states[state, at] & bit:
            for word in range(states.shape[1]):
                states[kept, word] = states[state, word]
            for k in range(mass.shape[1]):
                mass[kept, k] = mass[state, k]
            kept += 1
            continue
        states[state, at] ^= bit
        word = 0
        while word < states.shape[1] - 1:
            if states[twin, word] == states[state, word]:
                word += 1
            else:
                twin, word = twin + 1, 0
        for k in range(mass.shape[1]):
            mass[twin, k] += mass[state, k]
    return kept
