"""A backup design for a person: totals, guarantees, routes and backup links."""

from collections.abc import Iterator
from typing import Any

from evaluators.backup.binomial import TIE
from metaheur.protocol import Assessment
from problems.backup.model.instance import Instance
from problems.backup.search.schemes import single_failure_suffices
from problems.base import Summary, Table
from problems.gap import gap_facts
from problems.network import name_links

_VERIFIED = {
    "exact": "exact",
    "upper bound": "an upper bound",
    "truth-table": "by truth table",
    "monte-carlo": "by Monte Carlo",
}


def summarise(instance: Instance, assessment: Assessment, *, priced: bool) -> Summary:
    """Describe an assessment from `assess_routes`."""
    details = assessment.details
    routes = [
        (r["link"], r["source"], r["target"], len(r["path"]) - 1, " > ".join(r["path"]))
        for r in assessment.design["routes"]
    ]
    facts = [("Cost of backup capacity", f"{assessment.objective:,.10g}")] if priced else []
    return Summary(
        facts=[*facts, *_totals(instance, details), *_risks(details), *gap_facts(assessment)],
        tables=[
            Table("Backup routes", ("link", "source", "target", "hops", "route"), routes),
            _links(details),
        ],
        notes=list(_notes(instance, details)),
    )


def _totals(instance: Instance, details: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield "Total backup capacity", f"{details['total_capacity']:,.10g}"
    ratio, primary = details["capacity_ratio"], details["primary_capacity"]
    yield "Ratio to primary capacity", f"{ratio:.3f} of {primary:,.10g}"
    yield "Backup links", f"{len(details['backup_links']):,}"
    yield "Primary links per backup link", f"{details['mean_sharing']:.2f}"
    robust, exact = details["robust_capacity"], details["exact_capacity"]
    saving = f"{robust - exact:,.6g} of {robust:,.10g} ({1 - exact / robust if robust else 0:.1%})"
    least = "at least " if details["exact_capacity_rounded"] else ""
    yield f"The exact rule {'saves' if instance.exact else 'would save'}", least + saving


def _risks(details: dict[str, Any]) -> Iterator[tuple[str, str]]:
    how = _VERIFIED[details["verified_by"]]
    if "samples" in details:
        how += f", {details['samples']:,} samples"
    worst, epsilon = details["max_overflow"], details["link_epsilon"]
    yield "Worst backup link overflows", f"{worst:.4g} ({how}); {epsilon:.4g} is allowed"
    for label, key in (
        ("Worst primary link is stranded", "primary_link"),
        ("Any link overflows", "network"),
    ):
        text = f"at most {details[f'{key}_bound']:.4g} (union bound)"
        if f"{key}_risk" in details:
            text = f"{details[f'{key}_risk']:.4g} ({how})"
        yield label, text


def _links(details: dict[str, Any]) -> Table:
    links = details["backup_links"]
    keys = ["source", "target", "capacity", "stated_capacity", "primary_links", "failures_covered"]
    keys = [key for key in (*keys, "exact_capacity", "overflow") if key in links[0]]
    sampled = ("95% from", "95% to") if "interval" in links[0] else ()
    rows = [
        (*(link[key] for key in keys), *link.get("interval", ()), details["link_epsilon"])
        for link in links
    ]
    return Table("Backup links", (*(k.replace("_", " ") for k in keys), *sampled, "epsilon"), rows)


def _notes(instance: Instance, details: dict[str, Any]) -> Iterator[str]:
    law, links = instance.law, details["backup_links"]
    worst = float(instance.marginal.max())
    if worst <= law.epsilon * TIE:
        why = f"no primary link fails with probability above {worst:.4g}, and a backup link may "
        why += f"overflow with probability {law.epsilon:.4g}."
        if details["total_capacity"] == 0:
            yield f"No backup capacity is needed: {why} A smaller epsilon asks for protection."
        else:
            yield f"Only sharing makes capacity necessary here: {why}"
    elif single_failure_suffices(instance):
        yield (
            "Failures are so rare that covering a single one is enough on any routes "
            "(Proposition 1), so the best single-failure design is the best here too."
        )
    if instance.shares > 1:
        yield f"The union bound splits epsilon evenly among {instance.shares:,} backup links."
    if not instance.marginal.all():
        layout = instance.layout
        spared = sorted(set(layout.link[instance.marginal == 0].tolist()))
        names = name_links([layout.network.links[index] for index in spared])
        yield f"No failure can reach {names}: zero probability, or in no risk group."
    if "stated_capacity" in links[0]:
        yield (
            "The design states other capacities than this problem gives its routes. The totals "
            "are the problem's; the overflow probabilities are those of the stated capacities."
        )
    over = sum(link.get("interval", [link["overflow"]])[0] > law.epsilon * TIE for link in links)
    if over and "stated_capacity" in links[0]:
        yield f"{over} of {len(links)} backup links overflow more often than epsilon allows."
