"""Figures and claims in a planner's words."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from metaheur.protocol import Assessment
from metaheur.result import Result
from problems.analysis.outages import Event, Outage
from problems.gap import percent_over_bound
from problems.network import SECONDS_PER_YEAR, Network
from problems.topology.summary import duration

Data = dict[str, Any]
"""Part of the page's JSON. docs/how-it-works/plans.md lists the fields."""

_MOST_NAMED = 3
"""The links that a sentence names before it counts the rest."""


def number(value: float, digits: int = 4) -> str:
    """A number to so many significant digits, with whole ones in full."""
    if value == 0 or abs(value) < 1e-4:
        return f"{value:.{digits}g}"
    places = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:,.{places}f}"
    return text.rstrip("0").rstrip(".") if places else text


def count(amount: int, noun: str) -> str:
    """As "1 link" or "2,000 links"."""
    return f"{amount:,} {noun}{'s' * (amount != 1)}"


def downtime(share: float) -> str:
    """The time that this share of a year comes to."""
    seconds = share * SECONDS_PER_YEAR
    if 0 < seconds < 1e-3:
        return "under a millisecond"
    return duration(seconds) if seconds else "none"


def percent(share: float) -> str:
    """A share to two digits, which is never rounded to 0% or 100% unless it is that."""
    if 0.99 < share < 1:
        nines = min(12, max(1, math.floor(-math.log10(1 - share)) - 1) + 1)
        return f"{math.floor(share * 10 ** (nines + 2)) / 10**nines:.{nines}f}%"
    return f"{number(100 * share, 2)}%" if share >= 1e-4 or not share else "under 0.01%"


def listed(names: Sequence[str]) -> str:
    """As "A, B and C", or "A, B and 5 more"."""
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def link_name(network: Network, index: int) -> str:
    """A link by its two ends."""
    link = network.links[index]
    return f"{link.source}\N{EN DASH}{link.target}"


def card(label: str, value: str, note: str = "", *, before: str | None = None) -> Data:
    """One of the figures at the top of the page."""
    return {"label": label, "value": value, "note": note, "before": before}


def spending(cost: float, budget: float, unit: str = "") -> Data:
    """The card of the cost."""
    note = f"of a budget of {number(budget)}{unit}" if budget < math.inf else "No budget was set."
    return card("Cost", f"{number(cost)}{unit}", note)


def change(before: float, after: float) -> str:
    """How much less a figure has become."""
    if after >= before * (1 - 1e-9):
        return "No change." if after <= before * (1 + 1e-9) else "That is more than today."
    if after and before >= 3 * after:
        return f"{number(float(f'{before / after:.2g}'))} times less."
    return f"{percent(1 - after / before)} less."


def trust(
    found: Assessment,
    figure: str,
    sampled: str | None,
    scope: str,
    *,
    say: Callable[[float], str] = number,
) -> Data:
    """The card that says whether `figure` is exact, and whether a design could do better.

    `sampled` is the range of a figure that is not exact. `scope` is as "on this budget",
    and `say` words a value of the objective.
    """
    how = f"The {figure} is {sampled}." if sampled else f"The {figure} is calculated exactly."
    if not isinstance(found, Result):
        verdict, why = "not optimised", "This design was scored as given, with no search."
    elif found.status == "optimal":
        verdict, why = "proved best", f"It is proved that no design {scope} is better."
    elif (gap := percent_over_bound(found)) < 100:
        verdict = f"within {gap:g}%"
        why = f"It is proved to be at most {gap:g}% worse than the best design {scope}."
    else:
        verdict, why = "best found", "A better design is not ruled out"
        why += f", but none is below {say(found.bound)}." if found.bound and gap < math.inf else "."
    if isinstance(found, Result) and found.stopped == "interrupt":
        why += " The search was interrupted."
    kind = "Exact" if not sampled else "Sampled" if "sampled" in sampled else "Bounded"
    return card("How far to trust it", f"{kind}, {verdict}", f"{how} {why}")


def outage(network: Network, found: Outage, amount: str, built: Any = None) -> Data:
    """An entry of the likeliest ways to fail, with the faults that picking it sets.

    `built` flags the links that a shock may be named by, if not all.
    """
    faults = [_fault(network, event, built) for event in found.events]
    own = [fault["label"] for fault in faults if "cuts" in fault]
    parts = [
        f"{f['label']} {'fails' if 'sites' in f else 'strikes'}" for f in faults if "cuts" not in f
    ]
    shocks = len(parts)
    if own:
        parts.append(f"{listed(own)} {'are' if own[1:] else 'is'} cut")
    text = ", and ".join(
        part[0].lower() + part[1:] if 0 < i < shocks else part for i, part in enumerate(parts)
    )
    return {"text": text, "share": found.share, "amount": amount, "faults": faults}


def _fault(network: Network, event: Event, built: Any) -> Data:
    """Something that the page can fail. Its key is the one that a click on the map gives."""
    if event.site is not None:
        label = f"Site {network.nodes[event.site].name}"
        return {"key": f"site {event.site}", "label": label, "sites": [event.site]}
    if not event.is_shock:
        (link,) = event.links
        return {"key": f"link {link}", "label": link_name(network, link), "cuts": [link]}
    names = [link_name(network, link) for link in event.links if built is None or built[link]]
    label = f'Shared risk "{event.name}"' if event.name else f"A risk shared by {listed(names)}"
    return {"key": f"shock {event.links}", "label": label, "links": event.links}


def table(title: str, columns: dict[str, str], rows: list[Data], total: str = "") -> Data:
    """A sortable table. `columns` maps each heading to "text", "number" or "downtime"."""
    kept = [i for i in range(len(columns)) if any(row["cells"][i] is not None for row in rows)]
    headings = list(columns.items())
    return {
        "title": title,
        "columns": [headings[i] for i in kept],
        "rows": [row | {"cells": [row["cells"][i] for i in kept]} for row in rows],
        "total": total,
    }
