"""The arrays that describe how links fail."""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Indices, Lists, pack
from evaluators.checks import (
    check_array,
    check_flags,
    check_indices,
    check_kind,
    check_link_lists,
    check_probabilities,
    check_rates,
)


class Shocks(NamedTuple):
    """Independent events that each bring a set of links down. A node failure is one."""

    chance: Floats
    hits: Lists
    needs: Lists
    """A shock acts only on designs that build all of these links."""


class Causes(NamedTuple):
    """Freund's model: once `source` fails by itself, `target` fails at an extra `rate`."""

    source: Indices
    target: Indices
    rate: Floats
    if_built: Flags
    """Whether the effect needs `source` to be built."""


class Failures(NamedTuple):
    """Every way in which links fail. `independent` makes one, and a problem has `failures`.

    Attributes
    ----------
    link
        For each link, the probability from 0 to 1 that it fails by itself within the period.
    shocks
        Independent events, each with a probability, that bring several links down together.
    causes
        Pairs of links where the failure of one makes the other fail at an extra rate per period.
    """

    link: Floats
    shocks: Shocks
    causes: Causes


_NO_SHOCKS = Shocks(np.zeros(0), pack([]), pack([]))
_NO_CAUSES = Causes(
    np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0), np.zeros(0, np.uint8)
)


def independent(link: Floats) -> Failures:
    """The failure model in which links fail only by themselves.

    Parameters
    ----------
    link
        For each link, the probability from 0 to 1 that it is down.

    Returns
    -------
    Failures
        A model with no shocks and no causes.

    Raises
    ------
    ValueError
        If `link` is not a flat list or array of probabilities.
    """
    return Failures(check_probabilities("link", link), _NO_SHOCKS, _NO_CAUSES)


def check_failures(failures: Failures, links: int | None = None) -> Failures:
    """Return a sound model of so many links in the kernels' form, or raise a `ValueError`."""
    check_kind("failures", failures, Failures, "a `Failures`, such as `independent(probabilities)`")
    link = check_probabilities("failures.link", failures.link, links)
    _, shocks, causes = failures
    return Failures(link, _check_shocks(shocks, len(link)), _check_causes(causes, len(link)))


def _check_shocks(shocks: Shocks, links: int) -> Shocks:
    if shocks is _NO_SHOCKS:
        return shocks
    check_kind("failures.shocks", shocks, Shocks, "a `Shocks` from `evaluators.failures.model`")
    chance = check_probabilities("shocks.chance", shocks.chance)
    return Shocks(
        chance,
        check_link_lists("shocks.hits", shocks.hits, len(chance), links),
        check_link_lists("shocks.needs", shocks.needs, len(chance), links),
    )


def _check_causes(causes: Causes, links: int) -> Causes:
    check_kind("failures.causes", causes, Causes, "a `Causes` from `evaluators.failures.model`")
    if all(type(column) is np.ndarray and not column.size for column in causes):
        return _NO_CAUSES
    source = check_array("causes.source", causes.source)
    target = check_array("causes.target", causes.target, len(source))
    causes = Causes(
        check_indices("causes.source", source, links, "links"),
        check_indices("causes.target", target, links, "links"),
        check_rates("causes.rate", causes.rate, len(source)),
        check_flags("causes.if_built", causes.if_built, len(source)),
    )
    if len(source) and (own := source == target).any():
        raise ValueError(f"Cause {own.argmax()} has one link as its source and target; remove it.")
    return causes
