"""`metaheur evaluate`."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from metaheur.errors import InputError
from runs.commands.shared.flags import (
    NetworkArgument,
    ProblemArgument,
    open_with_files,
    problem_flags,
)
from runs.commands.shared.options import AsJson, Exports, OutFolder, Seed
from runs.commands.shared.presenting import present, read_design_for, value_fact
from runs.commands.shared.progress import Watcher
from runs.commands.shared.saving import Outputs

DesignFile = Annotated[
    Path | None,
    Option(
        metavar="RESULT.json",
        help="The design to score. By default: every link, no protection, or one-hop backup.",
    ),
]
Method = Annotated[
    str,
    Option(
        metavar="NAME",
        help="auto, or as the problem offers: exact, importance, monte-carlo, truth-table.",
    ),
]
Samples = Annotated[
    int | None, Option(metavar="N", min=1, help="The scenarios that a sampling method draws.")
]


@problem_flags()
def evaluate(
    problem: ProblemArgument,
    network: NetworkArgument = None,
    design: DesignFile = None,
    method: Method = "auto",
    samples: Samples = None,
    seed: Seed = 1,
    out: OutFolder = None,
    export: Exports = None,
    as_json: AsJson = False,
    **keys: Any,
) -> None:
    """Score a design, whether or not it meets the budget.

    metaheur evaluate backbone.toml --design results/result.json

    metaheur evaluate reliability links.csv --method monte-carlo
    """
    from metaheur.result import FORMAT

    with Watcher(), _ended_by_interrupt():
        built, files = open_with_files(problem, network, keys)
        if method not in built.methods:
            raise InputError(
                f"The {built.name} problem has no method {method!r}. "
                f"Choose from {', '.join(built.methods)}."
            )
        given = read_design_for(built, design) if design else None
        outputs = Outputs(built, out, export or [], [*files, *filter(None, [design])])
        outputs.prepare()
        found = built.evaluate(given, method=method, samples=samples, seed=seed)
        summary = built.summarise(found)
    names = ("objective", "interval", "cost", "design", "details")
    data = {"format": FORMAT, "problem": built.name} | {n: getattr(found, n) for n in names}
    summary = replace(summary, facts=[*summary.facts, value_fact(found)])
    present(found, data, summary, outputs, as_json=as_json)


@contextmanager
def _ended_by_interrupt() -> Iterator[None]:
    """Let Ctrl-C end the process at once: a kernel never looks for it, and nothing is lost."""
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
