"""Causal failures rewritten as shocks, for the exact methods."""

from collections import defaultdict

import numpy as np

from evaluators.arrays import Floats, pack, unpack
from evaluators.failures.model import Failures, Shocks, independent
from evaluators.failures.outcomes import firing_law

MAX_EFFECTS = 8
"""A link that affects k others becomes 2**k - 1 shocks."""


def without_causes(failures: Failures) -> Failures | None:
    """The same law for every design, with shocks alone; None if a link affects too many.

    A shock's chance may come out negative. Sums over states are still exact, but such a model
    cannot be sampled, and dropping one of its shocks gives no bound.
    """
    causes = failures.causes
    if not len(causes.source):
        return failures
    link = failures.link.copy()
    chance = failures.shocks.chance.tolist()
    hits, needs = unpack(failures.shocks.hits), unpack(failures.shocks.needs)
    for source in np.unique(causes.source[causes.rate > 0]).tolist():
        mine = (causes.source == source) & (causes.rate > 0)
        if len(set(causes.target[mine].tolist())) > MAX_EFFECTS:
            return None
        always = _odds(failures, source, mine & (causes.if_built == 0))
        once_built = _odds(failures, source, mine)
        if link[source] < 1:
            alone = once_built.pop((source,), 0.0)
            link[source] = alone / (1 + alone)
            always.pop((source,), None)
        for links, odds in once_built.items():
            # Independent shocks on one set multiply their 1 + odds.
            base = always.get(links, 0.0)
            for share, wanted in ((base, []), ((odds - base) / (1 + base), [source])):
                if share:
                    chance.append(share / (1 + share))
                    hits.append(list(links))
                    needs.append(wanted)
    return independent(link)._replace(shocks=Shocks(np.array(chance), pack(hits), pack(needs)))


def _odds(failures: Failures, source: int, chosen: np.ndarray) -> dict[tuple[int, ...], float]:
    """The odds of the shocks that stand for a link's failure and the chosen causes."""
    rates: dict[int, float] = defaultdict(float)
    for target, rate in zip(
        failures.causes.target[chosen].tolist(), failures.causes.rate[chosen], strict=True
    ):
        rates[target] += rate
    failure = failures.link[source]
    if failure >= 1:  # down from the start, so its causes are independent
        return {(target,): float(np.expm1(min(rate, 600))) for target, rate in rates.items()}
    odds = _match(firing_law(failure, np.array(list(rates.values()))) / (1 - failure))
    return {
        (source, *(target for bit, target in enumerate(rates) if mask >> bit & 1)): float(value)
        for mask, value in enumerate(odds)
    }


def _match(wanted: Floats) -> Floats:
    """Odds for one shock per set, so that the union of those that strike has the wanted odds.

    Subsets come first, and each shock makes up what they leave. Inverting logarithms by
    inclusion and exclusion is shorter, but rounds the rarest outcomes away.
    """
    masks = np.arange(len(wanted))
    have, odds = np.zeros(len(wanted)), np.zeros(len(wanted))
    for mask in masks:
        odds[mask] = (wanted[mask] - have[mask]) / (1 + have[masks | mask == mask].sum())
        have += odds[mask] * np.bincount(masks | mask, have, len(wanted))
        have[mask] += odds[mask]
    return odds
