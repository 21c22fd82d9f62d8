"""The `sweep` command."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from metaheur.errors import InputError
from problems.inputs.messages import counted
from runs.studies.catalogue import shipped_studies
from runs.terminal import note, say


def sweep(
    study: Annotated[
        str,
        typer.Argument(help=f"A study file, or one of: {', '.join(shipped_studies())}."),
    ],
    out: Annotated[
        Path | None, typer.Option(help="The folder for the runs. An earlier sweep in it resumes.")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(help="Processes in all; one a core by default.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(help="Run on the Dask cluster at this address.")
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Run the study's short form.")] = False,
    dry_run: Annotated[
        bool,
        typer.Option("--dry-run", help="Check the study, count its runs and estimate its time."),
    ] = False,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Make the runs that failed before again.")
    ] = False,
) -> None:
    """Run a grid of problems, parameters, engines and seeds."""
    from runs.sweep.definition.study import Study
    from runs.sweep.forecasting import forecast
    from runs.sweep.progress import duration
    from runs.sweep.running import run_sweep

    loaded = Study.load(study, quick=quick)
    if dry_run:
        note("Checking the study. A trial run may have to compile first.")
        ahead = forecast(loaded, out, jobs=jobs, retry_failed=retry_failed)
        left = ahead.runs - ahead.stored
        say(f"The study is valid: {counted(ahead.runs, 'run')}, {ahead.stored:,} of them stored.")
        if left:
            time = f"about {duration(ahead.seconds)} on {counted(ahead.jobs, 'core')}"
            say(
                f"Making {counted(left, 'run')} will take {time}, or less if proofs end them early."
            )
        return
    if out is None:
        raise InputError("The runs need a folder; add --out DIR.")
    try:
        done = run_sweep(
            loaded, out, jobs=jobs, scheduler=scheduler, retry_failed=retry_failed, progress=True
        )
    except KeyboardInterrupt:
        note("The finished runs are stored; the same command resumes.")
        raise
    statuses = Counter(row["status"] for row in done.rows)
    listed = ", ".join(f"{number:,} {status}" for status, number in statuses.most_common())
    say(f"Made {counted(done.ran, 'run')} and reused {done.reused:,}.")
    say(f"{out / 'results.csv'} has {counted(len(done.rows), 'row')}: {listed}.")
    if statuses["failed"]:
        note("Its error column says why runs failed; --retry-failed repeats them.", kind="Warning")
    if not statuses.keys() & {"optimal", "feasible"}:
        raise typer.Exit(1)
    note(f"To compare the engines: metaheur report {out}")
