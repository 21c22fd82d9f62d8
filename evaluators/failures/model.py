"""The arrays that describe how links fail."""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Indices, Lists, pack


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
    """Every way in which links fail."""

    link: Floats
    """The probability that each link fails by itself."""
    shocks: Shocks
    causes: Causes


def independent(link: Floats) -> Failures:
    """Links that fail only by themselves."""
    none = np.zeros(0, np.int32)
    return Failures(
        np.ascontiguousarray(link, dtype=np.float64),
        Shocks(np.zeros(0), pack([]), pack([])),
        Causes(none, none, np.zeros(0), np.zeros(0, np.uint8)),
    )
