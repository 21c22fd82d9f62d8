"""The outcome of a run, and its JSON form."""

import json
import os
from dataclasses import dataclass, field, fields
from html import escape
from pathlib import Path
from textwrap import shorten
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from metaheur.errors import InputError
from metaheur.exports import added_field
from metaheur.protocol import Assessment
from metaheur.storage import write_text

FORMAT = 1
_ARRAY_KEYS = ("bits", "integers", "permutation", "solution")


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Assessment):
    """The best design of a run with its true value, and what is known about its quality.

    Attributes
    ----------
    objective, design, interval, cost, details
        As in `Assessment`. `details` also has the engine's counts, such as `generations`.
    problem, engine : str
        Their names.
    seed : int
        The seed of the run.
    status : {"optimal", "feasible"}
        "optimal" only with a proof.
    seconds : float
        The time taken, without compilation.
    evaluations : int
        The moves and whole solutions scored.
    bound : float or None
        No design has a better objective.
    proved : str or None
        What was proved short of optimality, such as the optimum of a sample.
    stopped : str
        Why the run ended: time, evaluations, target, proof, callback, interrupt or finished.
        A checkpoint says "running".
    parameters : dict
        The engine's parameters.
    trace : list of (float, int, float)
        Seconds, evaluations and the best objective so far, as the search estimated it.
    maximize : bool
        Whether higher is better. All values are in the user's own sign.
    jobs : int
        The searches that ran at once. `evaluations` and the engine's counts are their totals.
    """

    problem: str
    engine: str
    seed: int
    status: Literal["optimal", "feasible"]
    seconds: float
    evaluations: int
    bound: float | None = None
    proved: str | None = None
    stopped: str = "finished"
    parameters: dict[str, Any] = field(default_factory=dict)
    trace: list[tuple[float, int, float]] = field(default_factory=list)
    maximize: bool = added_field(False)
    jobs: int = added_field(1)

    @property
    def solution(self) -> NDArray[Any]:
        """The best array of a toolkit problem or a `SimpleProblem`.

        Raises
        ------
        AttributeError
            If the design is not one array, as for the network problems.
        """
        for key in _ARRAY_KEYS:
            if key in self.design:
                return np.array(self.design[key])
        raise AttributeError(
            f"A {self.problem} result has no bare array. Read result.design, which has "
            f"{', '.join(map(repr, self.design))}."
        )

    @property
    def logbook(self) -> Any:
        """The genetic algorithm's statistics by generation, as a `deap.tools.Logbook`.

        Its columns are `gen`, `evaluations`, `best`, `mean` and `diversity`. A long run keeps
        evenly spaced generations, and an engine that does not breed leaves it empty.
        """
        from deap.tools import Logbook

        logbook, columns = Logbook(), self.details.get("logbook", {})
        logbook.header = list(columns)
        for row in zip(*columns.values(), strict=True):
            logbook.record(**dict(zip(columns, row, strict=True)))
        return logbook

    def to_frame(self) -> Any:
        """The trace as a pandas data frame.

        Returns
        -------
        pandas.DataFrame
            One row for each improvement kept, with `seconds`, `evaluations` and `objective`.

        Raises
        ------
        ImportError
            If pandas is not installed.
        """
        try:
            import pandas
        except ImportError:
            raise ImportError(
                "to_frame needs pandas: pip install pandas. result.trace holds the same rows."
            ) from None
        return pandas.DataFrame(self.trace, columns=["seconds", "evaluations", "objective"])

    def __repr__(self) -> str:
        return (
            f"<Result of {self.engine} on {self.problem}: {self.status}, objective "
            f"{self._value_text()}, {self.evaluations:,} evaluations in {self.seconds:.3g} s>"
        )

    def _repr_html_(self) -> str:
        facts = {
            "problem": self.problem,
            "engine": f"{self.engine}, seed {self.seed}",
            "status": self.status,
            "objective (maximised)" if self.maximize else "objective": self._value_text(),
            "bound": None if self.bound is None else f"{self.bound:.10g}",
            "cost": None if self.cost is None else f"{self.cost:,.10g}",
            "effort": f"{self.evaluations:,} evaluations in {self.seconds:.3g} s",
            "stopped by": self.stopped,
            "design": shorten(str(self.design), 100, placeholder=" ..."),
        }
        rows = "".join(
            f'<tr><th>{name}</th><td style="text-align:left">{escape(text)}</td></tr>'
            for name, text in facts.items()
            if text is not None
        )
        return f"<table>{rows}</table>"

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        head = ("problem", "engine", "seed", "status", "objective", "interval", "bound")
        names = (*head, *(f.name for f in fields(self) if f.name != "maximize" or self.maximize))
        return json.loads(to_json({"format": FORMAT} | {n: getattr(self, n) for n in names}))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the JSON form to `path`. A crash leaves the old file or the new, never a part.

        Parameters
        ----------
        path
            The file to write or replace.
        """
        write_text(path, to_json(self.to_dict(), indent=1) + "\n")

    @classmethod
    def from_dict(cls, data: Any) -> "Result":
        """The inverse of `to_dict`; an `InputError` if `data` is not a whole result.

        Parameters
        ----------
        data
            What `to_dict` returned, or a saved result's parsed JSON.
        """
        _check(data)
        known = {f.name: data[f.name] for f in fields(cls) if f.name in data}
        try:
            if known.get("interval") is not None:
                known["interval"] = tuple(known["interval"])
            known["trace"] = [tuple(point) for point in known.get("trace", ())]
            return cls(**known)
        except TypeError as error:
            raise InputError(f"not a whole result ({error}); give one that solve wrote.") from None

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Result":
        """Read a result that `save` or ``metaheur solve --out`` wrote.

        Parameters
        ----------
        path : str or path
            The JSON file.

        Raises
        ------
        InputError
            If the file cannot be read or holds no result.
        """
        data = _read(path)
        try:
            return cls.from_dict(data)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def read_design(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The design in a saved result, or in any JSON file with a `design` object."""
    data = _read(path)
    try:
        _check(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return data["design"]


def to_json(data: Any, *, indent: int | None = None) -> str:
    """Strict JSON, with NumPy values as plain ones."""
    return json.dumps(data, indent=indent, allow_nan=False, default=lambda value: value.tolist())


def _check(data: Any) -> None:
    if not isinstance(data, dict) or not isinstance(data.get("design"), dict):
        raise InputError("it has no 'design' object; give a result that solve wrote.")
    if data.get("format", FORMAT) != FORMAT:
        raise InputError(
            f"it has format {data['format']!r} and this version reads format {FORMAT}; "
            "upgrade Metaheur."
        )


def _read(path: str | os.PathLike[str]) -> Any:
    try:
        return json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not JSON ({error}); give a result that solve wrote.") from None
