"""A chosen set of links, described for a person."""

from collections import Counter
from typing import Any

from evaluators.arrays import Estimate
from metaheur.protocol import Assessment, Design, interval_figures
from problems.base import Summary, Table
from problems.gap import gap_facts
from problems.network import SECONDS_PER_YEAR
from problems.topology.model.instance import TopologyInstance

_UNITS = (("days", 86_400), ("hours", 3_600), ("minutes", 60))
_EXACT_WORK = 1e7
"""The steps, about a second's worth, that an exact value of today's network may take."""


def summarise(problem: TopologyInstance, assessment: Assessment) -> Summary:
    """Reliability, downtime, cost against the limit, and the links."""
    details, statuses = assessment.details, link_statuses(problem, assessment.design)
    counts = Counter(statuses)
    lost = details["unreliability"]
    figure = f"{lost:.6g}"
    if interval := details.get("unreliability_interval"):
        figure = "{} (between {} and {})".format(*interval_figures(lost, interval))
    cost = _amount(assessment.cost or 0.0)
    if problem.budget < float("inf"):
        cost += f" of a budget of {_amount(problem.budget)}"
    reliability = _nines(lost)
    if problem.max_unreliability is not None:
        reliability += f" (at least {_nines(problem.max_unreliability)} is required)"
    count = f"{counts['new'] + counts['existing']} of {len(statuses)} candidates"
    if counts["existing"]:
        count += f", of which {counts['existing']} exist already"
    downtime = [("Downtime a year", duration(lost * SECONDS_PER_YEAR))]
    if before := unreliability_before(problem):
        today = "the existing links do not join the terminals"
        if before.value < 1:
            today = f"{'about ' * bool(before.interval)}{duration(before.value * SECONDS_PER_YEAR)}"
        downtime = [("Downtime a year before", today), ("Downtime a year after", downtime[0][1])]
    links = list(zip(problem.network.links, statuses, strict=True))
    successors = {link.one_of: link.id for link, status in links if status == "new"}
    replaced = ", ".join(
        f"{link.id} by {successors[link.one_of]}" for link, status in links if status == "replaced"
    )
    facts = [
        ("Reliability", reliability),
        ("Unreliability", figure),
        *downtime,
        ("Cost", cost),
        ("Links", count),
        *([("Replaced", replaced)] if replaced else []),
        ("Scored by", _method(details)),
        *gap_facts(assessment),
    ]
    rows: list[list[Any]] = [
        [link.id, link.source, link.target, cost, failure, status]
        for (link, status), cost, failure in zip(
            links, problem.costs.tolist(), problem.failures.link.tolist(), strict=True
        )
        if status in ("new", "existing")
    ]
    tables = [Table("Links", ("id", "source", "target", "cost", "failure", "status"), rows)]
    if "criticality" in details:
        tables.append(_ranking(problem, details))
    return Summary(facts, tables, [details["method_note"]] if "method_note" in details else [])


def link_statuses(problem: TopologyInstance, design: Design) -> list[str]:
    """What a design makes of each link: "new", "existing", "replaced" or "rejected"."""
    kinds = ("rejected", "new"), ("replaced", "existing")
    flags = zip(problem.existing.tolist(), problem.encode(design).tolist(), strict=True)
    return [kinds[old][built] for old, built in flags]


def unreliability_before(problem: TopologyInstance) -> Estimate | None:
    """The unreliability of the existing links alone; None if there are none.

    It is 1 if they do not join the terminals.
    """
    existing = problem.existing
    if not existing.any():
        return None
    value = problem.exact_unreliability(problem.failures, existing, existing, _EXACT_WORK)
    if value is None:
        return problem.unreliability(existing, method="importance")
    return Estimate(min(value, 1.0))


def duration(seconds: float) -> str:
    """A time in the largest unit of which it has two."""
    unit, size = next((pair for pair in _UNITS if seconds >= 2 * pair[1]), ("seconds", 1))
    return f"{seconds / size:.3g} {unit}"


def _amount(cost: float) -> str:
    return f"{round(cost, 2) if cost >= 100 else cost:,.10g}"


def _nines(unreliability: float) -> str:
    """A reliability with enough digits to show where it differs from 1."""
    if 0 < unreliability < 1e-11:
        return f"1 - {unreliability:.3g}"
    zeros = int(f"{unreliability:e}".split("e")[1])
    return f"{1 - unreliability:.{3 - min(zeros, -1)}f}"


def _method(details: dict[str, Any]) -> str:
    names = {
        "exact": "exact calculation",
        "importance": "importance sampling",
        "monte-carlo": "Monte Carlo",
        "truth-table": "truth table",
    }
    name = names[details["method"]]
    return f"{name}, {details['samples']:,} samples" if "samples" in details else name


def _ranking(problem: TopologyInstance, details: dict[str, Any]) -> Table:
    links = {link.id: link for link in problem.network.links}
    total = details["unreliability"] or 1.0
    rows = [
        [name, links[name].source, links[name].target, gain, min(100.0, 100 * gain / total)]
        for name, gain in details["criticality"].items()
    ]
    title = "Links by the unreliability that goes if they never fail"
    title += "" if details["criticality_exact"] else " (sampled)"
    return Table(title, ("id", "source", "target", "unreliability", "share (%)"), rows)
