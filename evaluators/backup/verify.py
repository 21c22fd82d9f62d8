"""Check a design by playing failures through it: every state, or a random sample.

It shares no formula with the sizing, so it is a check on it. The sampler jumps from one failure to
the next by a geometric draw and then thins them, so that its time goes with the failures and not
with the links.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from evaluators.backup.convolution import FITS
from evaluators.backup.law import Floats, Indices, Law
from evaluators.backup.sizing import Users
from evaluators.jit import inner, kernel

MAX_TABLE_LINKS = 22
"""The most primary links in a truth table, which then has four million states."""


class Plant(NamedTuple):
    """A backup network as built."""

    routes: Indices
    """One row of backup links for each primary link, padded with -1."""
    capacity: Floats
    backup_failure: Floats


class Risks(NamedTuple):
    """The three survivability measures of section II."""

    overflow: Floats
    """For each backup link: it is needed and too small, or needed and down."""
    stranded: Floats
    """For each primary link: it is down and a link of its backup route overflows."""
    anywhere: Floats
    """One entry: some backup link overflows."""


def monte_carlo(law: Law, plant: Plant, *, samples: int, seed: int) -> Risks:
    """The share of `samples` random states in which each event happens."""
    risks, rng = _no_risks(plant), np.random.default_rng(seed)
    # Slices of a few million steps leave room for Ctrl-C.
    size = max(1, 20_000_000 // len(law.load))
    for done in range(0, samples, size):
        _sample(law, plant, risks, min(size, samples - done), rng)
    return Risks(*(counts / samples for counts in risks))


def truth_table(law: Law, plant: Plant) -> Risks:
    """Exact probabilities from every state of the primary links; there must be few."""
    risks = _no_risks(plant)
    _enumerate(law, plant, risks, np.arange(len(law.load), dtype=np.int32))
    return risks


def link_truth_tables(law: Law, plant: Plant, users: Users) -> Floats:
    """Each backup link's exact overflow probability, from every state of its own users."""
    overflow = np.zeros(len(plant.capacity))
    alone = np.zeros((len(law.load), 1), np.int32)
    for link in np.flatnonzero(np.diff(users.start)).tolist():
        part = Plant(alone, plant.capacity[[link]], plant.backup_failure[[link]])
        risks = _no_risks(part)
        _enumerate(law, part, risks, users.of(link))
        overflow[link] = risks.overflow[0]
    return overflow


def _no_risks(plant: Plant) -> Risks:
    return Risks(np.zeros(len(plant.capacity)), np.zeros(len(plant.routes)), np.zeros(1))


@inner
def _reroute(load: Floats, routes: Indices, down: Indices, carried: Floats, busy: Indices) -> int:
    """Add the loads of failed links to their routes, and list the links that carry any."""
    count = 0
    for primary in down:
        for hop in range(routes.shape[1]):
            link = routes[primary, hop]
            if link < 0 or load[primary] == 0:
                break
            if carried[link] == 0:
                busy[count] = link
                count += 1
            carried[link] += load[primary]
    return count


@inner
def _tally(
    routes: Indices, risks: Risks, down: Indices, busy: Indices, lost: Floats, weight: float
) -> None:
    """Count one state, in which each busy link overflows with probability `lost`; reset that."""
    for primary in down:
        stranded = 0.0
        for hop in range(routes.shape[1]):
            if routes[primary, hop] < 0:
                break
            stranded += (1 - stranded) * lost[routes[primary, hop]]
        risks.stranded[primary] += weight * stranded
    anywhere = 0.0
    for link in busy:
        risks.overflow[link] += weight * lost[link]
        anywhere += (1 - anywhere) * lost[link]
        lost[link] = 0.0
    risks.anywhere[0] += weight * anywhere


@kernel
def _enumerate(law: Law, plant: Plant, risks: Risks, primaries: Indices) -> None:
    carried, busy = np.zeros(len(plant.capacity)), np.zeros(len(plant.capacity), np.int32)
    down, exposed = np.zeros(len(primaries), np.int32), np.zeros(len(primaries), np.int32)
    for group in range(len(law.strike)):
        size = 0
        for primary in primaries:
            exposed[size] = primary
            size += law.chance[group, primary] > 0
        for state in range(1, 1 << size):
            weight, failed = law.strike[group], 0
            for i in range(size):
                chance, is_down = law.chance[group, exposed[i]], state >> i & 1
                weight *= chance if is_down else 1 - chance
                down[failed] = exposed[i]
                failed += is_down
            count = _reroute(law.load, plant.routes, down[:failed], carried, busy)
            for link in busy[:count]:
                full = carried[link] > plant.capacity[link] * FITS
                carried[link] = 1.0 if full else plant.backup_failure[link]
            _tally(plant.routes, risks, down[:failed], busy[:count], carried, weight)


@kernel
def _sample(law: Law, plant: Plant, risks: Risks, samples: int, rng: Generator) -> None:
    groups, primaries = law.chance.shape
    carried, busy = np.zeros(len(plant.capacity)), np.zeros(len(plant.capacity), np.int32)
    down, highest = np.zeros(primaries, np.int32), np.zeros(groups)
    for group in range(groups):
        for primary in range(primaries):
            highest[group] = max(highest[group], law.chance[group, primary])
    for _ in range(samples):
        group, draw = 0, rng.random()
        while group < groups and draw >= law.strike[group]:
            draw -= law.strike[group]
            group += 1
        if group == groups or highest[group] == 0:
            continue
        # Skip from one failure to the next at the highest probability, then thin them out.
        rate = math.log1p(-highest[group]) if highest[group] < 1 else -math.inf
        place, failed = -1.0, 0
        while True:
            place += 1 + np.floor(math.log(1 - rng.random()) / rate)
            if place >= primaries:
                break
            down[failed] = int(place)
            failed += rng.random() * highest[group] < law.chance[group, int(place)]
        count = _reroute(law.load, plant.routes, down[:failed], carried, busy)
        for link in busy[:count]:
            cut = plant.backup_failure[link] > 0 and rng.random() < plant.backup_failure[link]
            carried[link] = 1.0 if cut or carried[link] > plant.capacity[link] * FITS else 0.0
        _tally(plant.routes, risks, down[:failed], busy[:count], carried, 1.0)
