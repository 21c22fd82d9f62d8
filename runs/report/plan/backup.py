"""The plan of a backup problem."""

import math
from collections import defaultdict
from itertools import pairwise
from typing import Any

from metaheur.protocol import Assessment
from problems.analysis.outages import MOST_OUTAGES
from problems.backup.problem import Backup
from runs.report.plan import words
from runs.report.plan.words import Data, card, count, downtime, number

_ARROW = " \N{RIGHTWARDS ARROW} "


class BackupPlan:
    """What the page says of the designs of one problem."""

    unit = ""

    def __init__(self, problem: Backup) -> None:
        self.network, instance = problem.network, problem.instance
        layout, order = instance.layout, instance.layout.file_order.tolist()
        self.primaries = [
            (int(layout.link[p]), layout.source[p], layout.target[p], float(layout.load[p]))
            for p in order
        ]
        """The link, source, target and load of each, in the order of a design's routes."""
        self.chances = instance.marginal[order].tolist()
        self.beside: dict[frozenset[int], int] = {}
        for link, ends in enumerate(self.network.ends.tolist()):
            self.beside.setdefault(frozenset(ends), link)

    def model(self) -> Data:
        """What the page needs to work out the effect of any failure."""
        cells = {
            p[0]: [p[3], chance] for p, chance in zip(self.primaries, self.chances, strict=True)
        }
        return {
            "kind": "backup",
            "primaries": self.primaries,
            "meaning": "Downtime is the expected time in which the worst link is cut and has no "
            "room on its backup route. A backup link overflows when more traffic moves onto it "
            "than it can carry.",
            "linkColumns": [["Load", "number"], ["Down a year", "downtime"]],
            "linkCells": [cells[link] for link in range(len(self.network.links))],
        }

    def view(self, problem: Any, found: Assessment) -> Data:
        """One design of `problem`, which is this plan's problem at some epsilon."""
        details, index = found.details, self.network.node_index
        links = details["backup_links"]
        hops = [(index(link["source"]), index(link["target"])) for link in links]
        numbers = {hop: i for i, hop in enumerate(hops)}
        routes = [
            [numbers[hop] for hop in pairwise(map(index, route["path"]))]
            for route in found.design["routes"]
        ]
        sizes = [link.get("stated_capacity", link["capacity"]) for link in links]
        beside = [self.beside[frozenset(hop)] for hop in hops]
        total, used = math.fsum(sizes), sum(size > 0 for size in sizes)
        before, after = max(self.chances), details["primary_link_bound"]
        action = f"Add {number(total)} units of backup capacity." if used else "Add nothing."
        effect = f"falls from {downtime(before)} to {'at most ' * bool(after)}{downtime(after)}"
        if after >= before:
            effect = f"is at most {downtime(after)}"
        allowed = "At this epsilon, links fail too rarely to need a backup."
        if used:
            often = downtime(
                max(k["overflow"] for k, size in zip(links, sizes, strict=True) if size)
            )
            allowed = f"Each runs one way, and overflows for at most {often} a year."
        share = words.percent(total / details["primary_capacity"]) if total else "0%"
        ratio = f"{share} on top of the {number(details['primary_capacity'])} units in use"
        priced = problem.objective_label.startswith("Cost")
        worst = "Of the link that is down most: with no backup, and at most with this plan."
        return {
            "headline": f"{action} Downtime {effect}{' a year' * bool(after)}.",
            "cards": [
                card("What to build", count(used, "backup link"), allowed),
                card("Cost", number(found.objective) + " units" * (not priced), ratio),
                card("Downtime a year", downtime(after), worst, before=downtime(before)),
                self._trust(found),
            ],
            "roles": self.bare_roles(),
            "legend": {"plain": "Primary link"},
            "bands": [
                [link, 1 if self.network.ends[link, 0] == hop[0] else -1, size]
                for link, hop, size in zip(beside, hops, sizes, strict=True)
                if size > 0
            ],
            "bandLabel": "Backup capacity",
            "ways": [self._ways(links, routes, sizes)],
            "tables": self._tables(found, routes, sizes, beside),
            "design": {
                "routes": routes,
                "links": [[*hop, *rest] for hop, *rest in zip(hops, beside, sizes, strict=True)],
            },
        }

    def bare_roles(self) -> list[str]:
        """The links where there is no design."""
        return ["plain"] * len(self.network.links)

    def _trust(self, found: Assessment) -> Data:
        how = {
            "monte-carlo": f"sampled, from {found.details.get('samples', 0):,} scenarios",
            "upper bound": "an upper bound",
        }.get(found.details["verified_by"])
        return words.trust(found, "risk of overflow", how, "at this epsilon")

    def _name(self, primary: int) -> str:
        return _ARROW.join(self.network.nodes[node].name for node in self.primaries[primary][1:3])

    def _ways(self, links: list[Data], routes: list[list[int]], sizes: list[float]) -> Data:
        users = defaultdict(list)
        for primary, route in enumerate(routes):
            for link in route if self.chances[primary] else ():
                users[link].append(primary)
        total, items = math.fsum(link["overflow"] for link in links), []
        for i in sorted(range(len(links)), key=lambda i: -links[i]["overflow"])[:MOST_OUTAGES]:
            if not (chance := links[i]["overflow"]):
                break
            # One example: the fewest failures that overfill it, and of those the likeliest.
            failed, load = [], 0.0
            for p in sorted(users[i], key=lambda p: (-self.primaries[p][3], -self.chances[p])):
                if load <= sizes[i] * (1 + 1e-9):
                    failed.append(p)
                    load += self.primaries[p][3]
            name = f"{links[i]['source']}{_ARROW}{links[i]['target']}"
            faults = [
                {"key": f"primary {p}", "label": self._name(p), "primaries": [p]} for p in failed
            ]
            text, amount = f"Backup {name} overflows", f"{downtime(chance)} a year"
            if not sizes[i]:
                text = f"Backup {name} is needed, and has no capacity"
            elif load > sizes[i] * (1 + 1e-9):
                amount += f"; {count(len(failed), 'failure')} can do it"
            items.append(
                {"text": text, "share": chance / total, "amount": amount, "faults": faults}
            )
        return {"title": "With the plan", "of": "all time spent overflowing", "items": items}

    def _tables(
        self, found: Assessment, routes: list[list[int]], sizes: list[float], beside: list[int]
    ) -> list[Data]:
        bill = [
            {
                "cells": [
                    link["source"],
                    link["target"],
                    size,
                    link["primary_links"],
                    link["overflow"],
                ],
                "backup": [index],
            }
            for link, size, index in zip(found.details["backup_links"], sizes, beside, strict=True)
        ]
        columns = {"From": "text", "To": "text", "Capacity": "number"}
        columns |= {"Primary links served": "number", "Overflows a year": "downtime"}
        total = f"{number(math.fsum(sizes), 6)} units of capacity in all."
        rows = [
            {
                "cells": [
                    route["link"],
                    route["source"],
                    route["target"],
                    ", ".join(route["path"][1:-1]) or "directly",
                    primary[3],
                ],
                "links": [primary[0]],
                "backup": [beside[link] for link in hops],
            }
            for route, primary, hops in zip(
                found.design["routes"], self.primaries, routes, strict=True
            )
        ]
        headings = dict.fromkeys(("Link", "From", "To", "Backup by way of"), "text")
        return [
            words.table("Bill of backup links", columns, bill, total),
            words.table("Backup routes", headings | {"Load": "number"}, rows),
        ]
