"""A design for a person: facts, tables and the strokes of a map."""

from collections import Counter
from collections.abc import Sequence

from evaluators.protection.model import row
from metaheur.protocol import Assessment
from problems.base import Stroke, Summary, Table
from problems.protection.model.assets import Assets, Routes

LOSS = "Loss (Gbit/year)"


def summarise(
    assets: Assets, routes: Routes, existing: Routes, assessment: Assessment, notes: Sequence[str]
) -> Summary:
    """Describe an assessment of `routes` from its details."""
    details, paths = assessment.details, assets.paths
    kept = f", {len(existing):,} of them already" if existing else ""
    facts = [
        ("Scheme", "link protection" if paths.by_link else "path protection"),
        ("Protected", f"{len(routes):,} of {len(assets):,} {assets.kind}s{kept}"),
    ]
    budget = "" if details.get("budget") is None else f" of a budget of {details['budget']:,.8g}"
    facts.append(("Cost", f"{assessment.cost or 0:,.8g}{budget}"))
    if bare := details.get("loss_without_protection"):
        saved = max(1 - assessment.objective / bare, 0.0)
        facts.append(("Loss with no protection", f"{bare:,.0f} Gbit/year; {saved:.1%} is saved"))
    if (assets.traffic.weight != 1).any() and "unweighted_loss" in details:
        facts.append(("Loss without weights", f"{details['unweighted_loss']:,.0f} Gbit/year"))
    if paths.max_failures and "probability_covered" in details:
        limit = f"at most {paths.max_failures} cut{'s' * (paths.max_failures > 1)}"
        facts.append(
            ("States counted", f"{limit}, probability {details['probability_covered']:.6g}")
        )
    tables = [_backups(assets, routes, existing), *_risks(assets, assessment)]
    notes = list(notes)
    if stranded := details.get("unprotectable"):
        why = "a bridge" if paths.by_link else "no route avoids the working one"
        left = sum(entry["loss"] for entry in stranded)
        notes.append(
            f"No backup is possible for {len(stranded):,} of the {assets.kind}s ({why}). "
            f"That leaves {left:,.0f} Gbit a year at risk, whatever the budget."
        )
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


def _risks(assets: Assets, assessment: Assessment) -> list[Table]:
    details, network = assessment.details, assets.network
    lightpaths = [
        (entry["id"], entry["unavailability"], entry["downtime_minutes"], entry["loss"])
        for entry in sorted(details.get("lightpaths", ()), key=lambda entry: -entry["loss"])
    ]
    links = []
    for entry in details.get("riskiest_links", ()):
        index = network.link_index(entry["id"], "the result")
        link, share = network.links[index], entry["loss"] / assessment.objective
        chance = float(assets.paths.failure[index])
        links.append((link.id, link.source, link.target, chance, entry["loss"], f"{share:.1%}"))
    stranded = [(entry["id"], entry["loss"]) for entry in details.get("unprotectable", ())]
    tables = [
        Table("Riskiest links", ("Link", "From", "To", "Unavailability", LOSS, "Share"), links),
        Table(
            "Lightpaths", ("Lightpath", "Unavailability", "Minutes down a year", LOSS), lightpaths
        ),
        Table("Unprotectable", (assets.kind.capitalize(), LOSS), stranded),
    ]
    return [table for table in tables if table.rows]
