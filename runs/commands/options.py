"""Options that several commands take."""

from typing import Annotated

from typer import Option

_SEARCH = "Search"

EngineName = Annotated[
    str,
    Option(
        "--engine",
        metavar="NAME",
        help="auto, ga, grasp, tabu, sa, bnb, milp, or one of the problem's own.",
        rich_help_panel=_SEARCH,
    ),
]
TimeLimit = Annotated[
    float | None,
    Option(
        "--time-limit",
        metavar="SECONDS",
        help="Stop after this long, compilation not counted. With no limit at all: 10.",
        rich_help_panel=_SEARCH,
    ),
]
Evaluations = Annotated[
    int | None,
    Option(
        "--evaluations",
        metavar="N",
        help="Stop after this many. The same seed then gives the same design.",
        rich_help_panel=_SEARCH,
    ),
]
Seed = Annotated[int, Option("--seed", metavar="N", min=0, help="The seed of all random draws.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON in place of the summary.")]
