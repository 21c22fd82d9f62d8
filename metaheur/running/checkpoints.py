"""Saving a long run's best design as it goes, so that a kill loses little."""

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from metaheur.errors import InfeasibleError, InputError, quoted
from metaheur.protocol import Assessment, Solution
from metaheur.result import Result
from metaheur.run import Progress, Run

_EVERY_SECONDS = 30.0
"""The time between checkpoints: little to lose, and long enough for scoring them to cost 1%."""
_SCORING_SECONDS = 0.3
"""The time for a checkpoint's score. It only has to be honest, so a wide interval will do."""
_MOST_SHARE = 0.05
"""The most of a run that checkpoints take. Where a score is slow, they come less often."""
_STREAM = 0xC4EC
"""Sets a checkpoint's random numbers apart from those of the search and of the final score."""

FilePath = str | os.PathLike[str]
Describe = Callable[[Assessment, str], Result]


def check_checkpoint(path: object) -> None:
    """Refuse now a place that would fail only after half a minute."""
    if path is None:
        return
    if not isinstance(path, str | os.PathLike):
        raise InputError(f'checkpoint is {quoted(path)}; give a file name such as "best.json".')
    if Path(path).is_dir():
        raise InputError(f"checkpoint {path} is a folder; name a file in it.")
    if not Path(path).parent.is_dir():
        raise InputError(f"checkpoint {path}: there is no folder {Path(path).parent}; make it.")


@contextmanager
def saving_checkpoints(run: Run, path: FilePath | None, describe: Describe) -> Iterator[None]:
    """Keep the best design of any job in `path`, for the length of a ``with`` block."""
    callback = run._callback
    if path is not None:
        saver = _Saver(run, path, describe)

        def save_and_tell(progress: Progress) -> bool | None:
            if not progress.compiling:  # which is reported from inside the compiler
                saver.save_if_due()
            return callback(progress) if callback else None

        run._callback = save_and_tell
    try:
        yield
    finally:
        run._callback = callback


class _Saver:
    def __init__(self, run: Run, path: FilePath, describe: Describe) -> None:
        self.run, self.path, self.describe = run, path, describe
        self.rng = np.random.default_rng([run.seed, _STREAM])
        self.due = _EVERY_SECONDS
        self.saved: Solution | None = None

    def save_if_due(self) -> None:
        run, began = self.run, self.run.seconds
        objective, best = run._peers.best
        best = best if objective < run.best_objective else run.best
        if began < self.due or best is None or best is self.saved:
            return
        try:
            found = run.problem.assess(best, self.rng, _SCORING_SECONDS)
            replace(self.describe(found, "running"), proved=None).save(self.path)
            self.saved = best
        except InfeasibleError:  # it met a target only by the search's estimate
            self.saved = best
        except OSError as error:
            message = f"{self.path}: no checkpoint was saved ({error.strerror}). The run goes on."
            warnings.warn(message, RuntimeWarning, stacklevel=1)
        self.due = began + max(_EVERY_SECONDS, (run.seconds - began) / _MOST_SHARE)
