"""The plan of a problem of the user's own, from its summary and its strokes."""

from typing import Any

from metaheur.protocol import Assessment, interval_figures
from problems.base import NetworkProblem, Table
from runs.report.plan import words
from runs.report.plan.words import Data, card, number


class OtherPlan:
    """The design, its map and its tables. The page cannot know what a failure does to it."""

    unit = ""

    def __init__(self, problem: NetworkProblem) -> None:
        self.network = problem.network

    def model(self) -> Data:
        """No model of failures."""
        return {"kind": "other", "meaning": "", "linkColumns": [], "linkCells": []}

    def view(self, problem: Any, found: Assessment) -> Data:
        """One design of `problem`."""
        drawn = {stroke.link for stroke in problem.strokes(found.design)}
        sampled = None
        if found.interval:
            _, low, high = interval_figures(found.objective, found.interval)
            sampled = f"sampled: between {low} and {high}"
        cards = [card(problem.objective_label, number(found.objective))]
        cards += [] if found.cost is None else [card("Cost", number(found.cost))]
        return {
            "headline": f"{problem.objective_label}: {number(found.objective)}.",
            "cards": [*cards, words.trust(found, "objective", sampled or None, "for this problem")],
            "roles": ["new" if link.id in drawn else "rejected" for link in self.network.links],
            "legend": {"new": "In the design", "rejected": "Not in it"},
            "tables": [_table(table) for table in problem.summarise(found).tables],
        }

    def bare_roles(self) -> list[str]:
        """The links where there is no design."""
        return ["rejected"] * len(self.network.links)


def _table(table: Table) -> Data:
    columns = {
        heading: "text" if any(isinstance(row[i], str) for row in table.rows) else "number"
        for i, heading in enumerate(table.columns)
    }
    return words.table(table.title, columns, [{"cells": list(row)} for row in table.rows])
