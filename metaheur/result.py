"""The outcome of a run, and its JSON form."""

import json
import os
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Literal

from metaheur.errors import InputError
from metaheur.protocol import Assessment
from metaheur.storage import write_text

FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Result(Assessment):
    """The best design of a run with its true value, and what is known about its quality."""

    problem: str
    engine: str
    seed: int
    status: Literal["optimal", "feasible"]
    seconds: float
    evaluations: int
    bound: float | None = None
    """No design has a lower objective."""
    proved: str | None = None
    """What was proved short of optimality, such as the optimum of a sample."""
    stopped: str = "finished"
    """Why the run ended: time, evaluations, target, proof, callback, interrupt or finished."""
    parameters: dict[str, Any] = field(default_factory=dict)
    trace: list[tuple[float, int, float]] = field(default_factory=list)
    """Seconds, evaluations and the best objective so far, as the search estimated it."""

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        head = ("problem", "engine", "seed", "status", "objective", "interval", "bound")
        names = (*head, *(f.name for f in fields(self)))
        return json.loads(to_json({"format": FORMAT} | {n: getattr(self, n) for n in names}))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the JSON form atomically."""
        write_text(path, to_json(self.to_dict(), indent=1) + "\n")

    @classmethod
    def from_dict(cls, data: Any) -> "Result":
        """The inverse of `to_dict`."""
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
        """Read a saved result."""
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
