"""`metaheur curve`."""

from __future__ import annotations

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from metaheur.errors import InfeasibleError
from runs.commands.shared.flags import (
    NetworkArgument,
    ProblemArgument,
    open_with_files,
    problem_flags,
)
from runs.commands.shared.options import (
    AsJson,
    EngineName,
    Evaluations,
    SecondsEach,
    Seed,
    Settings,
)
from runs.commands.shared.progress import Watcher
from runs.commands.shared.saving import point_to_plan, prepare_files, save_json, save_table
from runs.commands.shared.values import chosen_engine, parse_budgets, parse_epsilons
from runs.terminal import cell_text, note, print_json, say, show_table

if TYPE_CHECKING:
    from problems.analysis.curve import Curve

_FILES = ("curve.json", "curve.csv", "curve.png", "plan.html")
_INTERRUPTED = 130
_ANY_EPSILON = 0.01
"""Backup cannot be stated without an epsilon. A curve replaces it, so any will do."""

Budgets = Annotated[
    str | None,
    Option(
        metavar="LIST",
        help="FROM:TO:STEP or a list with commas, as amounts or percents. By default about ten, "
        "from the cheapest design to everything.",
    ),
]
Epsilons = Annotated[
    str | None, Option(metavar="LIST", help="For backup, in place of budgets: a list with commas.")
]
Folder = Annotated[
    Path | None,
    Option("--out", metavar="DIR", help="Save the curve as JSON, CSV and a plot, and plan.html."),
]


@problem_flags()
def curve(
    problem: ProblemArgument,
    network: NetworkArgument = None,
    budgets: Budgets = None,
    epsilons: Epsilons = None,
    engine: EngineName = "auto",
    time_limit: SecondsEach = None,
    evaluations: Evaluations = None,
    settings: Settings = None,
    seed: Seed = 1,
    out: Folder = None,
    as_json: AsJson = False,
    **keys: Any,
) -> None:
    """Find the best design at each budget, or for backup at each epsilon.

    metaheur curve reliability links.csv --out results

    metaheur curve backbone.toml --budgets 40%:100%:10%
    """
    from problems.analysis.curve import solve_curve

    amounts = None if budgets is None else parse_budgets(budgets)
    chances = None if epsilons is None else parse_epsilons(epsilons)
    opened, inputs = open_with_files(problem, network, keys, defaults={"epsilon": _ANY_EPSILON})
    chosen = chosen_engine(engine, opened, settings or [])
    files = [out / name for name in _FILES] if out else []
    prepare_files(files, inputs)
    limits: dict[str, Any] = {"seed": seed, "time_limit": time_limit, "evaluations": evaluations}
    with Watcher() as watch:
        found = solve_curve(
            opened, amounts, epsilons=chances, engine=chosen, callback=watch, **limits
        )
    with ExitStack() as steps:  # they run last to first, and one that fails stops no other
        if files:
            steps.callback(_save, found, *files)
        steps.callback(partial(print_json, found.to_dict()) if as_json else partial(_show, found))
        if files:
            save_json(files[0], found.to_dict())
    if found.interrupted:
        note(f"Interrupted: the curve stops at the {found.limit_name} in hand.")
        raise Exit(_INTERRUPTED)
    if not found.solved():
        loosest = max(found.points, key=lambda point: point.limit)
        raise InfeasibleError(f"No {found.limit_name} has a design. {loosest.error}")


def _show(found: Curve) -> None:
    show_table(found.table())
    missing = [point for point in found.points if not point.result]
    if missing and found.solved():
        loosest = max(missing, key=lambda point: point.limit)
        say(f"\nNo design at {cell_text(loosest.limit)}. {loosest.error}")
    if found.knee:
        after = ": beyond it, more money buys less" if found.limit_name == "budget" else ""
        say(f"\nThe curve bends most at {cell_text(found.knee.limit)}, its knee{after}.")


def _save(found: Curve, record: Path, table: Path, plot: Path, plan: Path) -> None:
    from runs.plots.curve import plot_curve
    from runs.plots.style import save_plot
    from runs.report.plan.writing import write_plan

    save_table(found.table(), table)
    save_plot(plot_curve(found), plot)
    saved = [record, table, plot]
    if found.solved():
        with Watcher():  # listing the ways to fail may compile
            saved.append(write_plan(found.problem, found, plan))
    note(f"Saved {', '.join(map(str, saved))}")
    if plan in saved:
        point_to_plan(plan)
