"""The keys of a problem file. They are also the command's flags and the classes' options."""

from dataclasses import dataclass
from typing import Literal

from metaheur.exports import added_field

Kind = Literal["number", "integer", "text", "flag", "budget", "names", "path", "table", "tables"]


@dataclass(frozen=True)
class Key:
    """One key. Every kind but `table` and `tables` is also a flag; `path` is file-relative."""

    name: str
    kind: Kind
    help: str
    or_tables: bool = added_field(False)
    """Whether a problem file may give a list of tables in place of this key's path."""


FAILURE_KEYS = (
    Key("failure", "number", "One failure probability for all links; overrides the column."),
    Key("cc_km", "number", "Kilometres of cable per cut a year (default 450)."),
    Key("mttr_hours", "number", "Hours to repair a cut (default 24)."),
)

BUDGET_KEY = Key("budget", "budget", "A number, or a share of the cost of everything, as 60%.")
