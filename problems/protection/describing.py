"""A design for a person: facts, tables and the strokes of a map."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from evaluators.protection.model import row
from metaheur.protocol import Assessment
from problems.base import Stroke, Summary, Table
from problems.inputs.messages import some
from problems.protection.model.assets import Assets, Routes
from problems.protection.targets.levels import availability_text

LOSS = "Loss (Gbit/year)"


def summarise(
    assets: Assets, routes: Routes, existing: Routes, assessment: Assessment, notes: Sequence[str]
) -> Summary:
    """Describe an assessment of `routes` from its details."""
    details, paths = assessment.details, assets.paths
    loss = details.get("loss", assessment.objective)
    kept = f", {len(existing):,} of them already" if existing else ""
    facts = [
        ("Scheme", "link protection" if paths.by_link else "path protection"),
        ("Protected", f"{len(routes):,} of {len(assets):,} {assets.kind}s{kept}"),
    ]
    budget = "" if details.get("budget") is None else f" of a budget of {details['budget']:,.8g}"
    facts.append(("Cost", f"{assessment.cost or 0:,.8g}{budget}"))
    if targets := details.get("targets"):
        met = targets["demands"] - len(targets["missed"])
        facts.append(("Availability targets", f"{met:,} of {targets['demands']:,} are met"))
    if "loss" in details:
        facts.append(("Expected loss of traffic", f"{loss:,.0f} Gbit/year"))
    if bare := details.get("loss_without_protection"):
        saved = max(1 - loss / bare, 0.0)
        facts.append(("Loss with no protection", f"{bare:,.0f} Gbit/year; {saved:.1%} is saved"))
    if (assets.traffic.weight != 1).any() and "unweighted_loss" in details:
        facts.append(("Loss without weights", f"{details['unweighted_loss']:,.0f} Gbit/year"))
    if paths.max_failures and "probability_covered" in details:
        event = "failure" if assets.shocks else "cut"
        limit = f"at most {paths.max_failures} {event}{'s' * (paths.max_failures > 1)}"
        facts.append(
            ("States counted", f"{limit}, probability {details['probability_covered']:.6g}")
        )
    tables = [_backups(assets, routes, existing), *_risks(assets, details, loss)]
    notes = list(notes)
    if stranded := details.get("unprotectable"):
        why = "a bridge" if paths.by_link else "no route avoids the working one"
        left = sum(entry["loss"] for entry in stranded)
        notes.append(
            f"No backup is possible for {len(stranded):,} of the {assets.kind}s ({why}). "
            f"That leaves {left:,.0f} Gbit a year at risk, whatever the budget."
        )
    if shared := details.get("shared_risks"):
        away = sum(entry["away_from_ends"] > 0 for entry in shared)
        notes.append(
            f"{len(shared):,} of the backups can be cut by the same failure as what they protect, "
            f"{away:,} of them by one that leaves their end nodes connected."
        )
    if targets and targets["missed"]:
        notes.append(f"Below their availability target: {some(targets['missed'])}.")
    if paths.max_failures and details.get("probability_covered", 1) < 0.95:
        notes.append("The states left out are not rare: leave max_failures out for the true loss.")
    return Summary(facts, tables, notes)


def strokes(assets: Assets, routes: Routes) -> list[Stroke]:
    """The links that protected traffic works over, and those with spare capacity, in Gbit/s."""
    working: Counter[int] = Counter()
    spare: Counter[int] = Counter()
    for asset, route in routes.items():
        working.update(dict.fromkeys(row(assets.guarded, asset).tolist(), assets.rate[asset]))
        spare.update(dict.fromkeys(route, assets.rate[asset]))
    links = assets.network.links
    return [
        Stroke(links[link].id, links[link].source, links[link].target, role, float(rate))
        for role, rates in (("backup", spare), ("protected", working))
        for link, rate in sorted(rates.items())
    ]


def node_names(assets: Assets, source: int, links: Sequence[int]) -> list[str]:
    """The nodes that a route passes."""
    nodes = [int(source)]
    for link in links:
        nodes.append(int(assets.roads.ends[link].sum()) - nodes[-1])
    return [assets.network.nodes[node].name for node in nodes]


def _backups(assets: Assets, routes: Routes, existing: Routes) -> Table:
    rows = [
        (
            assets.ids[asset],
            ">".join(node_names(assets, assets.ends[asset, 0], route)),
            " ".join(assets.network.links[link].id for link in route),
            float(assets.rate[asset]),
            0.0 if asset in existing else assets.cost({asset: route}),
            "existing" if asset in existing else "new",
        )
        for asset, route in sorted(routes.items())
    ]
    columns = (assets.kind.capitalize(), "Backup route", "Links", "Gbit/s", "Cost", "Status")
    return Table("Backups", columns, rows)


def _shared(assets: Assets, details: Mapping[str, Any]) -> Table:
    rows = []
    for entry in details.get("shared_risks", ()):
        names = [risk["name"] for risk in entry["risks"]]
        if more := entry["count"] - len(names):
            names.append(f"{more:,} more")
        rows.append((entry["id"], "; ".join(names), entry["probability"], entry["away_from_ends"]))
    columns = (
        assets.kind.capitalize(),
        "Shares with its backup",
        "Probability",
        "Away from its ends",
    )
    return Table("Shared risks", columns, rows)


def _targets(details: Mapping[str, Any]) -> Table:
    missed = set(details.get("targets", {}).get("missed", ()))
    rows = [
        (
            entry["id"],
            repr(entry["target"]),
            availability_text(entry["unavailability"]),
            "no" if entry["id"] in missed else "yes",
        )
        for entry in details.get("lightpaths", ())
        if "target" in entry
    ]
    rows.sort(key=lambda cells: cells[-1])
    return Table("Availability targets", ("Lightpath", "Target", "Availability", "Met"), rows)


def _risks(assets: Assets, details: Mapping[str, Any], loss: float) -> list[Table]:
    network, marginal = assets.network, assets.marginal
    lightpaths = [
        (entry["id"], entry["unavailability"], entry["downtime_minutes"], entry["loss"])
        for entry in sorted(details.get("lightpaths", ()), key=lambda entry: -entry["loss"])
    ]
    links = []
    for entry in details.get("riskiest_links", ()):
        index = network.link_index(entry["id"], "the result")
        link, share = network.links[index], entry["loss"] / loss
        chance = float(marginal[index])
        links.append((link.id, link.source, link.target, chance, entry["loss"], f"{share:.1%}"))
    stranded = [(entry["id"], entry["loss"]) for entry in details.get("unprotectable", ())]
    tables = [
        _targets(details),
        _shared(assets, details),
        Table("Riskiest links", ("Link", "From", "To", "Unavailability", LOSS, "Share"), links),
        Table(
            "Lightpaths", ("Lightpath", "Unavailability", "Minutes down a year", LOSS), lightpaths
        ),
        Table("Unprotectable", (assets.kind.capitalize(), LOSS), stranded),
    ]
    return [table for table in tables if table.rows]
