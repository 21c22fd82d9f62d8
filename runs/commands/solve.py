"""`metaheur solve`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from metaheur.jobs.cores import default_jobs
from runs.commands.shared.flags import (
    NetworkArgument,
    ProblemArgument,
    open_with_files,
    problem_flags,
)
from runs.commands.shared.options import (
    SEARCH_PANEL,
    AsJson,
    EngineName,
    Evaluations,
    Exports,
    OutFolder,
    Seed,
    Settings,
    TimeLimit,
)
from runs.commands.shared.presenting import present, read_design_for, run_facts
from runs.commands.shared.progress import Watcher
from runs.commands.shared.saving import Outputs
from runs.commands.shared.values import chosen_engine
from runs.terminal import note

if TYPE_CHECKING:
    from metaheur.protocol import Engine
    from metaheur.result import Result
    from problems.base import NetworkProblem, Summary

    Answer = tuple[Result, dict[str, Any], Summary]

Target = Annotated[
    float | None,
    Option(metavar="NUMBER", help="Stop at an objective this low.", rich_help_panel=SEARCH_PANEL),
]
Start = Annotated[
    Path | None,
    Option(
        metavar="RESULT.json",
        help="Begin from this design, and return none worse.",
        rich_help_panel=SEARCH_PANEL,
    ),
]
Jobs = Annotated[
    int | None,
    Option(
        "--jobs",
        metavar="N",
        help="Run this many searches at once, which exchange their best designs. By default 1, "
        "but for auto under a time limit one a core, up to 8.",
        rich_help_panel=SEARCH_PANEL,
    ),
]
Compare = Annotated[
    bool,
    Option(
        "--compare-independent",
        help="What does ignoring dependence cost? Also design as if links failed independently.",
        rich_help_panel=SEARCH_PANEL,
    ),
]


@problem_flags()
def solve(
    problem: ProblemArgument,
    network: NetworkArgument = None,
    engine: EngineName = "auto",
    time_limit: TimeLimit = None,
    evaluations: Evaluations = None,
    target: Target = None,
    start: Start = None,
    jobs: Jobs = None,
    settings: Settings = None,
    compare_independent: Compare = False,
    seed: Seed = 1,
    out: OutFolder = None,
    export: Exports = None,
    as_json: AsJson = False,
    **keys: Any,
) -> None:
    """Find a design. Ctrl-C returns the best one so far, and --out saves it every half minute.

    metaheur solve backbone.toml --time-limit 30 --out results

    metaheur solve reliability links.csv --budget 60%
    """
    opened, files = open_with_files(problem, network, keys)
    chosen = chosen_engine(engine, opened, settings or [])
    first = read_design_for(opened, start) if start else None
    outputs = Outputs(opened, out, export or [], files)
    outputs.prepare()
    search = _compared if compare_independent else _searched
    limits = {"seed": seed, "time_limit": time_limit, "evaluations": evaluations, "target": target}
    if jobs is None:
        # An evaluation budget promises the same design on any machine, whatever its cores.
        jobs = default_jobs() if chosen.name == "auto" and evaluations is None else 1
    options = limits | {"start": first, "jobs": jobs, "checkpoint": outputs.result_file}
    with Watcher() as watch:
        result, data, summary = search(opened, chosen, callback=watch, **options)
    if data["stopped"] == "interrupt":
        note("Interrupted. This is the best design so far.")
    present(result, data, summary, outputs, as_json=as_json)


def _searched(problem: NetworkProblem, engine: Engine, **options: Any) -> Answer:
    from metaheur import solving

    return _described(problem, solving.solve(problem, engine, **options))


def _compared(problem: NetworkProblem, engine: Engine, **options: Any) -> Answer:
    from problems.analysis.dependence_cost import compare_with_independent

    comparison = compare_with_independent(problem, engine, **options)
    result, data, own = _described(problem, comparison.result)
    more = comparison.summary()
    return (
        result,
        data | {"independent": comparison.to_dict()},
        replace(
            own,
            facts=[*more.facts, *own.facts],
            tables=[*own.tables, *more.tables],
            notes=[*own.notes, *more.notes],
        ),
    )


def _described(problem: NetworkProblem, result: Result) -> Answer:
    summary = problem.summarise(result)
    return result, result.to_dict(), replace(summary, facts=[*summary.facts, *run_facts(result)])
