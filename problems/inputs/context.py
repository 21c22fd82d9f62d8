"""The state of one reading: its checked options, and the decisions taken so far."""

import codecs
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from metaheur.errors import InputError, check_choice, check_flag, check_number, quoted, suggest
from metaheur.exports import added_field
from problems.inputs.messages import InputWarning

Columns = Mapping[str, str] | Iterable[str]
FilePath = str | os.PathLike[str]

_CHOICES = {
    "both_directions": ("merge", "keep"),
    "similar_names": ("merge", "keep"),
    "decimal": ("point", "comma"),
    "length_unit": ("km", "m", "mi", "ft"),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The reading keys. None leaves a choice to the file."""

    columns: Mapping[str, str] = field(default_factory=dict)
    directed: bool | None = None
    geographic: bool | None = None
    both_directions: str | None = None
    similar_names: str | None = None
    default_length: float | None = None
    default_cost: float | None = None
    default_failure: float | None = None
    default_capacity: float | None = None
    km_per_unit: float | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    length_unit: str | None = added_field(None)
    snap_metres: float | None = added_field(None)
    crs: str | None = added_field(None)

    def __post_init__(self) -> None:
        for name in (
            "default_length",
            "default_cost",
            "default_capacity",
            "km_per_unit",
            "snap_metres",
        ):
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name), 0)
        if self.default_failure is not None:
            check_number("default_failure", self.default_failure, 0, 1)
        if self.km_per_unit == 0:
            raise InputError("km_per_unit is 0; give a number above 0.")
        for name in ("directed", "geographic"):
            check_flag(name, getattr(self, name))
        for name, choices in _CHOICES.items():
            if getattr(self, name) is not None:
                check_choice(name, getattr(self, name), choices)
        if self.directed and self.both_directions == "merge":
            raise InputError("Directed links cannot be merged: drop `directed` or the merge.")
        if self.encoding is not None:
            _check_encoding(self.encoding)


@dataclass
class Reading:
    """Collects what `metaheur info` shows. A warning is a decision that deserves a look."""

    origin: str
    options: Options = field(default_factory=Options)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    prefix: str = ""

    def note(self, text: str) -> None:
        """Record a decision."""
        self.notes.append(self.prefix + text)

    def warn(self, text: str) -> None:
        """Record a decision, and warn of it once the reading has succeeded."""
        self.note(text)
        self.warnings.append(f"{self.origin}: {text}")

    def error(self, text: str, place: str = "") -> InputError:
        """An error at a place that names the file, or else in the file as a whole."""
        return InputError(f"{place or self.origin}: {text}")

    def beside(self, origin: str) -> "Reading":
        """The reading of a second file, whose decisions join these."""
        options = replace(self.options, sheet=None)
        return replace(self, origin=origin, options=options, prefix=f"{origin}: ")

    def in_km(self) -> "Reading":
        """The same reading, for lengths that are in km whatever `length_unit` says."""
        return replace(self, options=replace(self.options, length_unit=None))

    def trial(self) -> "Reading":
        """A reading with the same options, whose decisions are not kept."""
        return Reading(self.origin, self.options)

    def emit_warnings(self) -> None:
        """Issue the warnings, as from the caller of the public function."""
        for text in self.warnings:
            warnings.warn(text, InputWarning, stacklevel=3)


def column_mapping(columns: Columns | None) -> dict[str, str]:
    """Turn {"source": "Site A"} or ["source=Site A"] into the former."""
    if columns is None:
        return {}
    if isinstance(columns, Mapping):
        return {str(name).strip().lower(): str(header).strip() for name, header in columns.items()}
    mapping = {}
    items = columns if isinstance(columns, Iterable) and not isinstance(columns, str) else [columns]
    for item in items:
        name, equals, header = str(item).partition("=")
        if not equals:
            raise InputError(f'columns holds {quoted(item)}; write each as "source=Site A".')
        mapping[name.strip().lower()] = header.strip()
    return mapping


def _check_encoding(name: str) -> None:
    try:
        b"text".decode(codecs.lookup(name).name, "replace")
    except (LookupError, TypeError, ValueError):
        usual = ("utf-8", "utf-16", "cp1250", "cp1251", "cp1252", "cp932", "gbk", "latin-1")
        raise InputError(f"encoding is {quoted(name)}. {suggest(str(name), usual)}") from None
