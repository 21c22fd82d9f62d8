"""A design on its way into a command and out of it."""

from __future__ import annotations

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from metaheur.errors import InputError
from runs.commands.shared.saving import Outputs
from runs.terminal import print_json, show_summary

if TYPE_CHECKING:
    from metaheur.protocol import Assessment, Design, Problem
    from metaheur.result import Result
    from problems.base import Summary

_ENDINGS = {
    "time": "stopped by the time limit",
    "evaluations": "stopped by the evaluation budget",
    "target": "stopped at the target",
    "proof": "stopped with a proof",
    "interrupt": "interrupted",
}


def read_design_for(problem: Problem, path: Path) -> Design:
    """The design in a saved result, once it is known to fit the problem."""
    from metaheur.result import read_design

    design = read_design(path)
    try:
        problem.encode(design)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return design


def present(
    found: Assessment, data: dict[str, Any], summary: Summary, outputs: Outputs, *, as_json: bool
) -> None:
    """Print a result and save it. A full disk or a closed pipe stops only its own step."""
    with ExitStack() as steps:  # they run last to first
        steps.callback(outputs.save_design, found, summary)
        steps.callback(partial(print_json, data) if as_json else partial(show_summary, summary))
        outputs.save_result(data)


def value_fact(found: Assessment) -> tuple[str, str]:
    """Whether the objective is exact."""
    if found.interval is None:
        return "Objective", f"{found.objective:,.10g}, exact"
    from metaheur.protocol import interval_figures

    value, low, high = interval_figures(found.objective, found.interval)
    return "Objective", f"{value}, not exact: between {low} and {high}"


def run_facts(result: Result) -> list[tuple[str, str]]:
    """Whether the answer is exact, whether it is proved, and what finding it took."""
    jobs = f", {result.jobs} jobs" if result.jobs > 1 else ""
    search = (
        f"{result.engine}, seed {result.seed}{jobs}: {result.evaluations:,} evaluations in "
        f"{result.seconds:.1f} s, {_ENDINGS.get(result.stopped, 'finished')}"
    )
    return [value_fact(result), ("Optimal", _proof(result)), ("Search", search)]


def _proof(result: Result) -> str:
    if result.status == "optimal":
        return "yes, proved"
    parts = ["not proved"]
    if result.proved:
        parts.append(f"proved only: {result.proved}")
    if result.bound is not None and result.bound > 0:
        parts.append(f"no design is below {result.bound:,.6g}")
    if withheld := result.details.get("milp", {}).get("withheld"):
        return f"{'; '.join(parts)}. {withheld}"
    return "; ".join(parts)
