"""The capacities of a whole design, computed from nothing.

The table of routes is inverted into the users of each backup link. Each link is then sized alone:
by the robust rule, (27) of Johnston, Lee and Modiano, or by convolving its users' loads.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.backup.convolution import least_capacity, new_workspace
from evaluators.backup.law import UNSAFE, Floats, Indices, Law, cover
from evaluators.jit import kernel

_WORK = 2e7
"""About how many loads the distributions of one design may hold in all. Not measured."""


class Users(NamedTuple):
    """The primary links on backup link `i` are `items[start[i]:start[i + 1]]`, in order."""

    start: Indices
    items: Indices

    def of(self, link: int) -> Indices:
        """The users of one backup link."""
        return self.items[self.start[link] : self.start[link + 1]]


class Cover(NamedTuple):
    """The robust rule, for each backup link."""

    failures: Indices
    """Gamma, or `UNSAFE`."""
    capacity: Floats
    """The sum of that many of the largest loads (equation 27); infinite if unsafe."""
    needed: Floats
    """The probability that any of its primary links is down."""


class Tails(NamedTuple):
    """Constraint (2) itself, for each backup link."""

    least: Floats
    """The least capacity that meets it, up to the one given."""
    overflow: Floats
    """The overflow probability at the capacity given."""
    rounded: NDArray[np.bool_]
    """Whether the link has so many different loads that both are upper bounds."""


def users_of(routes: Indices, links: int) -> Users:
    """Invert a table with one route of backup links in each row, padded with -1."""
    primary, hop = np.nonzero(routes >= 0)
    used = routes[primary, hop]
    start = np.r_[0, np.cumsum(np.bincount(used, minlength=links))]
    return Users(start.astype(np.int32), primary[np.argsort(used, kind="stable")].astype(np.int32))


def robust_cover(law: Law, users: Users, backup_failure: Floats) -> Cover:
    """Size each backup link for the worst of the failures that it must cover."""
    return Cover(*_robust(law, users.start, users.items, backup_failure))


def exact_tails(law: Law, users: Users, backup_failure: Floats, capacity: Floats) -> Tails:
    """Convolve the loads on each backup link."""
    steps = np.count_nonzero(law.chance, axis=0)[users.items].sum()
    # Equal loads take one place for each number of failures, and those must never be rounded.
    atoms = max(int(np.clip(_WORK / (steps + 1), 256, 1 << 18)), np.diff(users.start).max() + 1)
    work = new_workspace(int(atoms))
    return Tails(*_exact(law, users.start, users.items, backup_failure, capacity, work))


@kernel
def _robust(
    law: Law, start: Indices, items: Indices, backup_failure: Floats
) -> tuple[Indices, Floats, Floats]:
    links = len(backup_failure)
    failures, capacity, needed = np.zeros(links, np.int32), np.zeros(links), np.zeros(links)
    tails = np.zeros((len(law.load) + 1, len(law.strike)))
    for link in range(links):
        users = items[start[link] : start[link + 1]]
        failures[link], _, needed[link] = cover(law, users, backup_failure[link], tails)
        if failures[link] == UNSAFE:
            capacity[link] = np.inf
        for i in range(failures[link]):
            capacity[link] += law.load[users[i]]
    return failures, capacity, needed


@kernel
def _exact(
    law: Law, start: Indices, items: Indices, backup_failure: Floats, capacity: Floats, work: Floats
) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    links = len(backup_failure)
    least, overflow, rounded = np.zeros(links), np.zeros(links), np.zeros(links, np.bool_)
    for link in range(links):
        users = items[start[link] : start[link + 1]]
        least[link], overflow[link], rounded[link] = least_capacity(
            law, users, backup_failure[link], capacity[link], law.epsilon, work
        )
    return least, overflow, rounded
