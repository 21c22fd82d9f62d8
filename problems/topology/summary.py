"""A chosen set of links, described for a person."""

from typing import Any

from metaheur.protocol import Assessment
from problems.base import Summary, Table
from problems.network import SECONDS_PER_YEAR
from problems.topology.model.instance import TopologyInstance

_UNITS = (("days", 86_400), ("hours", 3_600), ("minutes", 60))


def summarise(problem: TopologyInstance, assessment: Assessment) -> Summary:
    """Reliability, downtime, cost against the limit, and the links."""
    details, built = assessment.details, problem.encode(assessment.design)
    lost = details["unreliability"]
    spread = ""
    if "unreliability_interval" in details:
        spread = " (between {:.4g} and {:.4g})".format(*details["unreliability_interval"])
    cost = f"{assessment.cost:,.10g}"
    if problem.budget < float("inf"):
        cost += f" of a budget of {problem.budget:,.10g}"
    reliability = _nines(lost)
    if problem.max_unreliability is not None:
        reliability += f" (at least {_nines(problem.max_unreliability)} is required)"
    count = f"{built.sum()} of {len(built)} candidates"
    if problem.existing.any():
        count += f", of which {problem.existing.sum()} exist already"
    facts = [
        ("Reliability", reliability),
        ("Unreliability", f"{lost:.6g}{spread}"),
        ("Downtime a year", duration(lost * SECONDS_PER_YEAR)),
        ("Cost", cost),
        ("Links", count),
        ("Scored by", _method(details)),
    ]
    rows: list[list[Any]] = [
        [link.id, link.source, link.target, cost, failure, "existing" if old else "new"]
        for link, chosen, cost, failure, old in zip(
            problem.network.links,
            built,
            problem.costs.tolist(),
            problem.failures.link.tolist(),
            problem.existing,
            strict=True,
        )
        if chosen
    ]
    tables = [Table("Links", ("id", "source", "target", "cost", "failure", "status"), rows)]
    if "criticality" in details:
        tables.append(_ranking(problem, details))
    return Summary(facts, tables, [details["method_note"]] if "method_note" in details else [])


def duration(seconds: float) -> str:
    """A time in the largest unit of which it has two."""
    unit, size = next((pair for pair in _UNITS if seconds >= 2 * pair[1]), ("seconds", 1))
    return f"{seconds / size:.3g} {unit}"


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
