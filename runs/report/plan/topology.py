"""The plan of a reliability or diameter problem."""

from collections import Counter, defaultdict
from functools import cached_property
from typing import Any

from metaheur.protocol import Assessment
from problems.analysis.outages import likeliest_cuts
from problems.topology.model.instance import TopologyInstance
from problems.topology.summary import link_statuses, unreliability_before
from runs.report.plan import words
from runs.report.plan.words import Data, card, count, downtime, number

_LEGEND = {"new": "New", "existing": "Existing", "replaced": "Replaced", "rejected": "Rejected"}
_COLUMNS = {"Link": "text", "From": "text", "To": "text", "Status": "text"}
_COLUMNS |= {"Length (km)": "number", "Cost": "number", "Down a year": "downtime"}
_MOST_NAMED = 8
"""The new links that the first card has room to name."""


class TopologyPlan:
    """What the page says of the designs of one problem."""

    def __init__(self, problem: TopologyInstance) -> None:
        self.problem, self.network = problem, problem.network
        self.before = unreliability_before(problem)
        priced = zip(self.network.links, problem.costs.tolist(), problem.existing, strict=True)
        by_length = all(old or cost == link.length for link, cost, old in priced)
        self.unit = " km" if by_length else ""

    def model(self) -> Data:
        """What the page needs to work out the effect of any failure."""
        problem, hops = self.problem, getattr(self.problem, "max_hops", None)
        everyone = len(problem.terminals) == len(self.network.nodes)
        sites = "site" if everyone else "terminal"
        apart = f", or two are more than {count(hops, 'hop')} apart" if hops else ""
        return {
            "kind": "topology",
            "alternatives": self._on_one_route(),
            "terminals": problem.graph.terminal.nonzero()[0].tolist(),
            "maxHops": hops,
            "today": problem.existing.nonzero()[0].tolist() if self._works_today else None,
            "meaning": f"Downtime is the expected time in which any {sites} is cut off from the "
            f"others{apart}.",
            "linkColumns": [["Cost", "number"], ["Down a year", "downtime"]],
            "linkCells": [
                [None if old else cost, chance]
                for old, cost, chance in zip(
                    problem.existing, problem.costs, problem.failures.link, strict=True
                )
            ],
        }

    def view(self, problem: Any, found: Assessment) -> Data:
        """One design of `problem`, which is this plan's problem at some budget."""
        statuses, lost = link_statuses(problem, found.design), found.details["unreliability"]
        counts, interval = Counter(statuses), found.details.get("unreliability_interval")
        sampled = None
        if interval:
            low, high = map(downtime, interval)
            sampled = f"between {low} and {high}" if low != high else f"{low} to the digits shown"
            if "samples" in found.details:
                sampled = f"sampled: {sampled}, with 95% confidence"
        by_cost = problem.max_unreliability is not None
        cost = words.spending(found.cost or 0.0, problem.budget, self.unit)
        if by_cost:
            cost["note"] = f"to be down at most {downtime(problem.max_unreliability)} a year"
        scope = f"from these candidates {'for this target' if by_cost else 'on this budget'}"
        built = problem.encode(found.design)
        return {
            "headline": self._headline(counts, found.cost or 0.0, lost, bool(interval)),
            "cards": [
                self._building(statuses, counts),
                cost,
                self._downtime(lost),
                words.trust(found, "downtime", sampled, scope, say=number if by_cost else downtime),
            ],
            "roles": statuses,
            "legend": _LEGEND,
            "ways": [self._ways("With the plan", built, lost), *self._ways_today],
            "tables": [self._bill(statuses, found.cost or 0.0)],
            "design": {"links": built.nonzero()[0].tolist()},
        }

    def bare_roles(self) -> list[str]:
        """The links where there is no design."""
        return ["existing" if old else "rejected" for old in self.problem.existing]

    def _on_one_route(self) -> dict[int, list[int]]:
        """For each link, the alternatives that a cut in the same place would hit."""
        groups = defaultdict(list)
        for index, link in enumerate(self.network.links):
            if link.one_of is not None:
                groups[link.one_of, frozenset((link.source, link.target)), link.route].append(index)
        return {index: group for group in groups.values() for index in group}

    @property
    def _works_today(self) -> bool:
        return self.before is not None and self.before.value < 1

    @cached_property
    def _ways_today(self) -> list[Data]:
        if not self.before or not self._works_today:
            return []
        return [self._ways("Today", self.problem.existing, self.before.value)]

    def _ways(self, title: str, built: Any, lost: float) -> Data:
        items = [
            words.outage(self.network, cut, f"{downtime(cut.chance)} a year", built)
            for cut in likeliest_cuts(self.problem, built, lost)
        ]
        return {"title": title, "of": "the downtime", "items": items}

    def _headline(self, counts: Counter[str], cost: float, lost: float, sampled: bool) -> str:
        after = f"{'about ' * sampled}{downtime(lost)}"
        added, replaced = counts["new"] - counts["replaced"], counts["replaced"]
        steps = [f"build {count(added, 'new link' if self.before else 'link')}"] * bool(added)
        steps += [f"replace {count(replaced, 'link')}"] * bool(replaced)
        price = f", {number(cost)} km in all." if self.unit else f", at a cost of {number(cost)}."
        action = " and ".join(steps).capitalize() + price if steps else "Build nothing."
        if lost >= 1:
            return f"{action} That does not join the network."
        if self.before and self._works_today and steps and lost < self.before.value:
            today = f"{'about ' * bool(self.before.interval)}{downtime(self.before.value)}"
            return f"{action} Downtime falls from {today} to {after} a year."
        if not lost:
            return f"{action} The network is then never down."
        return f"{action} The network is {'then ' * bool(steps)}down for {after} a year."

    def _building(self, statuses: list[str], counts: Counter[str]) -> Data:
        new = [words.link_name(self.network, i) for i, kind in enumerate(statuses) if kind == "new"]
        offered = counts["new"] + counts["rejected"]
        note = f"Chosen from {count(offered, 'candidate')}."
        if 0 < len(new) <= _MOST_NAMED:
            note = f"{', '.join(new)}."
        return card("What to build", count(len(new), "link") if new else "Nothing", note)

    def _downtime(self, lost: float) -> Data:
        up = f"Up {words.percent(1 - lost)} of the time." if lost > 1e-13 else ""
        if self.before and self._works_today:
            note = f"{words.change(self.before.value, lost)} {up}"
            return card("Downtime a year", downtime(lost), note, before=downtime(self.before.value))
        today = (
            "Today's links do not join it up." if self.before else "No link is marked as existing."
        )
        return card("Downtime a year", downtime(lost), f"{up} {today}")

    def _bill(self, statuses: list[str], cost: float) -> Data:
        problem, order = self.problem, list(_LEGEND)
        rows = []
        for i in sorted(range(len(statuses)), key=lambda i: order.index(statuses[i])):
            link, status = self.network.links[i], statuses[i]
            if status != "rejected":
                price = problem.costs[i] if status == "new" else None
                figures = link.length, price, problem.failures.link[i]
                cells = [link.id, link.source, link.target, _LEGEND[status], *figures]
                rows.append({"cells": cells, "links": [i], "role": status})
        total = f"{count(statuses.count('new'), 'new link')}, costing {number(cost, 6)}{self.unit}."
        return words.table("Bill of links", _COLUMNS, rows, total)
