"""The table of a sweep: one row per run."""

from collections.abc import Mapping
from typing import Any

from problems.files.text.writing import csv_text
from runs.sweep.definition.grid import value_text
from runs.sweep.folder import Record
from runs.sweep.plan import Plan

_MEASURES = ("objective", "evaluations", "seconds")
_OUTCOME = ("status", *_MEASURES, "interval_low", "interval_high", "bound", "cost", "error")

Row = dict[str, Any]


def outcome_row(record: Record) -> Row:
    """The little that the table needs of a record."""
    result = record.get("result", {})
    low, high = result.get("interval") or (None, None)
    known = result | {"interval_low": low, "interval_high": high} | record
    return {name: known.get(name) for name in _OUTCOME}


def columns(plan: Plan) -> list[str]:
    """The table's columns. Every grid key has one."""
    keys: Row = {}
    for setting in plan.settings:
        keys |= setting.swept
    for setting in plan.settings:
        for contender in setting.contenders:
            keys |= contender.swept
    return ["problem", "engine", "seed", *map(_column, keys), *_OUTCOME, "run"]


def table_rows(plan: Plan, outcomes: Mapping[str, Row]) -> list[Row]:
    """A row for each finished run of the study, in the study's order."""
    blank = dict.fromkeys(columns(plan))
    return [
        blank
        | {"problem": setting.problem, "engine": contender.name, "seed": seed, "run": digest}
        | {_column(key): value for key, value in (setting.swept | contender.swept).items()}
        | outcomes[digest]
        for digest, setting, contender, seed in plan.cells
        if digest in outcomes
    ]


def table_text(plan: Plan, outcomes: Mapping[str, Row]) -> str:
    """The content of results.csv."""
    rows = [
        [value_text(value) if isinstance(value, list | dict) else value for value in row.values()]
        for row in table_rows(plan, outcomes)
    ]
    return csv_text(columns(plan), rows)


def _column(key: str) -> str:
    return f"grid.{key}" if key in (*_OUTCOME, "run") else key
