"""`metaheur worst-place`."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from runs.commands.shared.flags import (
    NetworkArgument,
    ProblemArgument,
    open_with_files,
    problem_flags,
)
from runs.commands.shared.options import AsJson, OutFolder
from runs.commands.shared.presenting import read_design_for
from runs.commands.shared.progress import Watcher
from runs.commands.shared.saving import prepare_files, save_json, save_table
from runs.terminal import note, print_json, say, show_table

if TYPE_CHECKING:
    from problems.analysis.worst_place import WorstPlace
    from problems.base import Table

Radius = Annotated[
    float, Option(metavar="KM", help="The radius of the disaster.", show_default=False)
]
DesignFile = Annotated[
    Path | None,
    Option(
        metavar="RESULT.json",
        help="The design to strike. By default: every link, no protection, or one-hop backup.",
    ),
]
Count = Annotated[int, Option(metavar="N", min=1, help="The most places to list.")]


@problem_flags()
def worst_place(
    problem: ProblemArgument,
    radius_km: Radius,
    network: NetworkArgument = None,
    design: DesignFile = None,
    count: Count = 5,
    out: OutFolder = None,
    as_json: AsJson = False,
    **keys: Any,
) -> None:
    """Find where a disaster would cut off the most sites or traffic.

    metaheur worst-place backbone.toml --design results/result.json --radius-km 100

    metaheur worst-place protection topohub:sndlib/nobel-eu --radius-km 50 --out places
    """
    from metaheur.result import FORMAT
    from problems.analysis.worst_place import worst_places

    paths = [out / f"places.{kind}" for kind in ("json", "csv", "png")] if out else []
    with Watcher():
        built, files = open_with_files(problem, network, keys)
        prepare_files(paths, [*files, *filter(None, [design])])
        struck = read_design_for(built, design) if design else built.evaluate().design
        places = worst_places(built, struck, radius_km=radius_km, count=count)
    data = {"format": FORMAT, "problem": built.name, "places": [*map(asdict, places)]}
    if as_json:
        print_json(data)
    elif places:
        show_table(_table(places))
    else:
        say(f"No disaster of radius {radius_km:g} km does this design any harm.")
    if paths:
        from runs.plots.style import save_plot
        from runs.plots.worst_places import plot_worst_places

        save_json(paths[0], data)
        save_table(_table(places), paths[1])
        save_plot(plot_worst_places(built, struck, places), paths[2])
        note(f"Saved {', '.join(map(str, paths))}")


def _table(places: list[WorstPlace]) -> Table:
    from problems.base import Table
    from problems.inputs.messages import some

    unit = places[0].unit if places else "damage"
    columns = ("place", "longitude", "latitude", f"{unit} lost", "share (%)", "sites hit", "lost")
    rows: list[list[Any]] = [
        [rank, p.longitude, p.latitude, p.damage, 100 * p.share, some(p.sites, 3), some(p.lost, 4)]
        for rank, p in enumerate(places, 1)
    ]
    return Table("The worst places for a disaster", columns, rows)
