"""What every network problem offers beyond the search protocol: scores, summaries and maps."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from metaheur.errors import InputError, check_number
from metaheur.protocol import Assessment, Design, Problem
from problems.hazards.model import Hazard
from problems.network import Network

BUDGET_SLACK = 1 + 1e-10
"""A sum of costs may round to just above a budget that it equals."""


@dataclass(frozen=True)
class Table:
    """Rows for a terminal, CSV or LaTeX. Text cells are users' text, never markup."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str | float | None]]


@dataclass(frozen=True)
class Summary:
    """A design for a person. The first table is the design itself, and is saved as CSV."""

    facts: Sequence[tuple[str, str]]
    tables: Sequence[Table]
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Stroke:
    """One link of a design, to be drawn over the network or exported."""

    link: str
    source: str
    target: str
    role: str
    """The legend's label, such as "built" or "backup"."""
    weight: float = 1.0
    directed: bool = False


class NetworkProblem(Problem):
    """A problem on a network. Its class takes the network, then the file's keys by name."""

    network: Network
    hazards: tuple[Hazard, ...] = ()
    """The regional disasters that it allows for, each with the links that it cuts."""
    objective_label: str
    """The objective's name with its unit, for axes and tables."""
    methods: ClassVar[tuple[str, ...]]
    """What `evaluate` takes as `method`; the first is "auto"."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__} problem on {getattr(self, 'network', 'no network')!r}>"

    @abstractmethod
    def evaluate(
        self,
        design: Design | None = None,
        *,
        method: str = "auto",
        samples: int | None = None,
        seed: int = 1,
    ) -> Assessment:
        """Score a design, or the problem's default one, whether or not it meets the budget.

        Parameters
        ----------
        design
            A solution in the user's terms, as in a result's `design`.
        method
            One of `methods`. The first, "auto", is exact where that fits.
        samples
            The scenarios that a sampling method draws. By default the method chooses.
        seed
            The seed of those draws.
        """

    @abstractmethod
    def summarise(self, assessment: Assessment) -> Summary:
        """Describe a result of `solve` or `evaluate`, without scoring it again.

        Parameters
        ----------
        assessment
            What `solve` or `evaluate` returned.
        """

    @abstractmethod
    def strokes(self, design: Design) -> Sequence[Stroke]:
        """The links that a map or an export of the design shows.

        Parameters
        ----------
        design
            A solution in the user's terms, as in a result's `design`.
        """


def resolve_budget(budget: float | str | None, everything: float) -> float:
    """Turn a number, or a percentage of `everything`, into an amount. None is no limit."""
    if budget is None:
        return math.inf
    if not isinstance(budget, str):
        return check_number("budget", budget, 0)
    text = budget.strip()
    try:
        amount = float(text.removesuffix("%"))
    except ValueError:
        raise InputError(
            f'budget is {budget!r}; give a number such as 5000, or a share such as "60%".'
        ) from None
    amount = check_number("budget", amount, 0)
    return amount * everything / 100 if text.endswith("%") else amount
