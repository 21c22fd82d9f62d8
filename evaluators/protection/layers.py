"""A lower bound on link protection's loss that is almost exact, for the integer program.

A lightpath's states split by its cut working links. With exactly one, the loss depends on that
link's backup alone. With more, take the first two: the lightpath is down at least if either of
them is unrestored. Only states with three or more cuts can be undercounted.
"""

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Floats, Indices, Lists
from evaluators.jit import kernel
from evaluators.protection.events import Tally, begin, conclude, require_cut, require_up
from evaluators.protection.model import Lightpaths, row


def term_count(paths: Lightpaths, first: Indices) -> int:
    """How many terms `layer_terms` makes."""
    hops = np.diff(paths.routes.start).astype(np.int64)
    return int(np.diff(first)[paths.routes.items] @ hops.repeat(hops))


@kernel
def layer_terms(
    paths: Lightpaths, tally: Tally, first: Indices, routes: Lists, count: int
) -> tuple[NDArray[np.int32], Floats]:
    """Rows of (lightpath, option, partner) and the traffic that each loses.

    Link `i` has the options `routes[first[i]:first[i + 1]]`. The loss is that of the states where
    `i` is unrestored, and it and `partner` are the first two working links cut. A link that is
    its own partner is the only one cut.
    """
    failure, terms, losses = paths.failure, np.zeros((count, 3), np.int32), np.zeros(count)
    made = 0
    for path in range(len(paths.traffic)):
        working = row(paths.routes, path)
        for own in range(len(working)):
            for option in range(first[working[own]], first[working[own] + 1]):
                backup = row(routes, option)
                for other in range(len(working)):
                    begin(tally)
                    require_cut(failure, tally, working[own : own + 1])
                    if other != own:
                        require_cut(failure, tally, working[other : other + 1])
                    intact = len(working) if other == own else max(own, other)
                    require_up(failure, tally, working[:intact])
                    crossed = False
                    for link in backup:
                        crossed |= link == working[other]
                    if not crossed:
                        require_cut(failure, tally, backup)
                    terms[made, 0], terms[made, 1], terms[made, 2] = path, option, working[other]
                    losses[made] = paths.traffic[path] * conclude(failure, tally)
                    made += 1
    return terms, losses
