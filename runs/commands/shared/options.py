"""Options that several commands take."""

from pathlib import Path
from typing import Annotated

from typer import Option

SEARCH_PANEL = "Search"

EngineName = Annotated[
    str,
    Option(
        "--engine",
        metavar="NAME",
        help="auto, ga, grasp, tabu, sa, bnb, milp, or one of the problem's own.",
        rich_help_panel=SEARCH_PANEL,
    ),
]
TimeLimit = Annotated[
    float | None,
    Option(
        "--time-limit",
        metavar="SECONDS",
        help="Stop after this long, compilation not counted. With no limit at all: 10.",
        rich_help_panel=SEARCH_PANEL,
    ),
]
Evaluations = Annotated[
    int | None,
    Option(
        "--evaluations",
        metavar="N",
        help="Stop after this many. The same seed then gives the same design.",
        rich_help_panel=SEARCH_PANEL,
    ),
]
SecondsEach = Annotated[
    float | None,
    Option(
        "--time-limit",
        metavar="SECONDS",
        help="For each point. With no limit at all: 2.",
        rich_help_panel=SEARCH_PANEL,
    ),
]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="NAME=VALUE",
        help="An engine parameter, as ga.population=30. Repeat it for more.",
        rich_help_panel=SEARCH_PANEL,
    ),
]
Seed = Annotated[int, Option("--seed", metavar="N", min=0, help="The seed of all random draws.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON in place of the summary.")]
OutFolder = Annotated[
    Path | None,
    Option("--out", metavar="DIR", help="Save plan.html, the JSON, tables, exports and a map."),
]
Exports = Annotated[
    list[Path] | None,
    Option(
        "--export",
        metavar="FILE",
        help="Save the design as .csv, .graphml or .geojson, its map as .png, .svg or .pdf, "
        "or its plan as .html.",
    ),
]
