"""The plan of a protection problem."""

import math
from collections import Counter
from functools import cached_property
from typing import Any

from metaheur.protocol import Assessment
from problems.analysis.traffic_outages import (
    backups_of,
    costliest_failures,
    lightpaths_of,
)
from problems.protection.problem import Protection
from runs.report.plan import words
from runs.report.plan.words import Data, card, count, downtime, number

_LINK_LEGEND = {"new": "Newly protected", "existing": "Already protected", "plain": "Unprotected"}
_VOLUMES = (("billion Gbit", 1e9), ("million Gbit", 1e6))


class ProtectionPlan:
    """What the page says of the designs of one problem."""

    unit = ""

    def __init__(self, problem: Protection) -> None:
        self.problem, self.network = problem, problem.network
        self.paths, self.by_link = lightpaths_of(problem), problem.scheme == "link"
        self.noun = "link" if self.by_link else "connection"
        self.before = problem.evaluate()
        self.today = backups_of(problem, self.before.design)
        self.carried = [0.0] * len(self.network.links)
        for rate, route in zip(self.paths.rates, self.paths.routes, strict=True):
            for link in route:
                self.carried[link] += rate

    def model(self) -> Data:
        """What the page needs to work out the effect of any failure."""
        return {
            "kind": "protection",
            "byLink": self.by_link,
            "paths": self.paths._asdict(),
            "today": self.today,
            "meaning": "Downtime is the expected time in which a connection has no working route, "
            "averaged over the connections by their traffic.",
            "linkColumns": [["Traffic (Gbit/s)", "number"], ["Down a year", "downtime"]],
            "linkCells": list(zip(self.carried, self.problem.failures.link, strict=True)),
        }

    def view(self, problem: Any, found: Assessment) -> Data:
        """One design of `problem`, which is this plan's problem at some budget."""
        backups = backups_of(problem, found.design)
        new, cost = len(backups) - len(self.today), found.cost or 0.0
        before, after = self._mean(self.before), self._mean(found)
        spare: Counter[int] = Counter()
        for asset, route in backups.items():
            spare.update(dict.fromkeys(route, self._rate(asset)))
        headline = (
            f"Protect nothing{' more' * bool(self.today)}. The average connection is down for"
        )
        if new:
            headline = f"Protect {count(new, self.noun)}, at a cost of {number(cost)}. "
            headline += f"Average downtime falls from {downtime(before)} to"
        assets = len(self.network.links if self.by_link else self.paths.ids)
        scheme = f"of {assets:,}, each with a backup route that has spare capacity of its own."
        note = f"{words.change(before, after).rstrip('.')} for the average connection. "
        note += f"{_volume(_loss(found))} of traffic is {'still ' * bool(new)}lost a year."
        return {
            "headline": f"{headline} {downtime(after)} a year.",
            "cards": [
                card("What to protect", count(new, self.noun), scheme),
                self._spending(problem, found),
                card("Downtime a year", downtime(after), note, before=downtime(before)),
                self._trust(problem, found),
            ],
            "roles": self._roles(backups),
            "legend": _LINK_LEGEND if self.by_link else {"plain": "Link"},
            "bands": [[link, 0, rate] for link, rate in sorted(spare.items())],
            "bandLabel": "Spare capacity (Gbit/s)",
            "ways": [self._ways("With the plan", backups, _loss(found)), self._ways_today],
            "tables": [self._bill(problem, found, backups), self._spare(spare)],
            "design": {"backups": backups},
        }

    def bare_roles(self) -> list[str]:
        """The links where there is no design."""
        return self._roles(self.today)

    def _rate(self, asset: int) -> float:
        return (self.carried if self.by_link else self.paths.rates)[asset]

    def _mean(self, found: Assessment) -> float:
        """The unavailability of the average Gbit/s."""
        downs = (entry["unavailability"] for entry in found.details["lightpaths"])
        lost = math.fsum(rate * down for rate, down in zip(self.paths.rates, downs, strict=True))
        return lost / (math.fsum(self.paths.rates) or 1.0)

    def _roles(self, backups: dict[int, list[int]]) -> list[str]:
        return [
            "plain"
            if not self.by_link or i not in backups
            else "existing"
            if i in self.today
            else "new"
            for i in range(len(self.network.links))
        ]

    def _spending(self, problem: Any, found: Assessment) -> Data:
        shown = words.spending(found.cost or 0.0, problem.budget)
        if problem.max_unreliability is not None:
            shown["note"] = "to meet the availability targets"
        if missed := found.details.get("targets", {}).get("missed"):
            shown["note"] = f"Availability targets missed: {len(missed):,}."
        return shown

    def _trust(self, problem: Any, found: Assessment) -> Data:
        sampled = None
        if interval := found.details.get("loss_interval", found.interval):
            sampled = "between {} and {} a year".format(*map(_volume, interval))
            if "samples" in found.details:
                sampled = f"sampled: {sampled}, with 95% confidence"
        by_cost = problem.max_unreliability is not None
        scope = "for these targets" if by_cost else "on this budget"
        shown = words.trust(
            found, "loss of traffic", sampled, scope, say=number if by_cost else _volume
        )
        if (covered := found.details.get("probability_covered", 1)) < 1 - 1e-12:
            shown["note"] += (
                f" States with many cuts, {words.percent(1 - covered)} of the time, are left out."
            )
        return shown

    @cached_property
    def _ways_today(self) -> Data:
        return self._ways("Today", self.today, _loss(self.before))

    def _ways(self, title: str, backups: dict[int, list[int]], loss: float) -> Data:
        items = [
            words.outage(self.network, found, f"{_volume(found.share * loss)} lost a year")
            for found in costliest_failures(self.problem, backups, loss)
        ]
        return {"title": title, "of": "the lost traffic", "items": items}

    def _bill(self, problem: Any, found: Assessment, backups: dict[int, list[int]]) -> Data:
        listed = problem.summarise(found).tables[0]
        costs = {row[0]: row[listed.columns.index("Cost")] for row in listed.rows}
        nodes, rows = self.network.nodes, []
        for asset, route in sorted(backups.items(), key=lambda item: item[0] in self.today):
            name = self.network.links[asset].id if self.by_link else self.paths.ids[asset]
            node, target = (self.network.ends if self.by_link else self.paths.ends)[asset]
            stops = [nodes[node].name]
            for link in route:
                node = self.network.ends[link].sum() - node
                stops.append(nodes[node].name)
            role = "existing" if asset in self.today else "new"
            cells: list[Any] = [name, stops[0], nodes[target].name, role.capitalize()]
            cells += [", ".join(stops[1:-1]) or "a parallel link", self._rate(asset), costs[name]]
            working = [asset] if self.by_link else self.paths.routes[asset]
            rows.append({"cells": cells, "links": working, "backup": route, "role": role})
        columns = dict.fromkeys((self.noun.capitalize(), "From", "To", "Status"), "text")
        columns |= {"Backup by way of": "text", "Gbit/s": "number", "Cost": "number"}
        new = count(len(backups) - len(self.today), "new backup")
        return words.table(
            "Bill of backups", columns, rows, f"{new}, costing {number(found.cost or 0, 6)}."
        )

    def _spare(self, spare: Counter[int]) -> Data:
        rows = []
        for index, rate in sorted(spare.items()):
            link = self.network.links[index]
            cells = [link.id, link.source, link.target, link.length, self.carried[index], rate]
            rows.append({"cells": cells, "links": [index]})
        columns = dict.fromkeys(("Link", "From", "To"), "text")
        columns |= dict.fromkeys(("Length (km)", "Traffic (Gbit/s)", "Spare (Gbit/s)"), "number")
        return words.table("Spare capacity on each link", columns, rows)


def _loss(found: Assessment) -> float:
    """Gbit a year. The objective is the cost under an availability target."""
    return found.details.get("loss", found.objective)


def _volume(gbit: float) -> str:
    unit, size = next((pair for pair in _VOLUMES if gbit >= pair[1]), ("Gbit", 1))
    return f"{number(float(f'{gbit / size:.3g}'))} {unit}"
