"""The `compile` command."""

import time
from typing import Annotated

import typer

from metaheur.errors import InputError, check_count
from runs.terminal import note, say


def compile_all(
    jobs: Annotated[
        int | None,
        typer.Option(help="How many processes compile at once. By default one a core, up to 8."),
    ] = None,
) -> None:
    """Fill the cache of compiled code, as in a container image, so that no later run compiles."""
    from metaheur.compilation.helper import share_out
    from metaheur.compilation.jit import cache_folder
    from metaheur.jobs.cores import MOST_JOBS, default_jobs
    from runs.warm_up import PARTS

    jobs = default_jobs() if jobs is None else check_count("--jobs", jobs, 1, MOST_JOBS)
    if cache_folder() is None:
        raise InputError(
            "There is nowhere to keep compiled code. Set NUMBA_CACHE_DIR to a folder that you can "
            "write to, and leave NUMBA_DISABLE_JIT unset."
        )
    note("Compiling for this machine, which takes some minutes. What is cached already is kept.")
    began = time.monotonic()
    for done, (name, fault) in enumerate(share_out(PARTS, jobs), 1):
        if fault:
            raise RuntimeError(f"Compiling {name} failed. {fault.strip().splitlines()[-1]}")
        note(f"{done} of {len(PARTS)}: {name}")
    say(f"Everything is compiled, after {time.monotonic() - began:.0f} s.")
