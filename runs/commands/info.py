"""`metaheur info`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from problems.candidates.keys import CANDIDATE_KEYS
from problems.files.keys import READING_KEYS
from runs.commands.shared.flags import READING_PANEL, given_keys, key_flags
from runs.commands.shared.options import AsJson
from runs.commands.shared.saving import check_picture, prepare_files
from runs.terminal import note, plain, print_json, say, show_facts

if TYPE_CHECKING:
    from problems.network import Network

Source = Annotated[
    str,
    Argument(
        metavar="NETWORK",
        help="A network file, topohub:NAME, or a problem file that names one.",
        show_default=False,
    ),
]
MapFile = Annotated[
    Path | None,
    Option("--map", metavar="FILE", help="Draw the network, as .png, .svg or .pdf."),
]


Export = Annotated[
    Path | None,
    Option(metavar="FILE", help="Write every link, to edit: as .csv, .graphml or .geojson."),
]


@key_flags(
    (*CANDIDATE_KEYS, *READING_KEYS),
    lambda key: READING_PANEL if key in READING_KEYS else "Proposing links",
)
def info(
    network: Source,
    map_file: MapFile = None,
    export: Export = None,
    as_json: AsJson = False,
    **keys: Any,
) -> None:
    """Say what was read from a network, which links are proposed, and where figures came from."""
    from problems.files.describing import describe

    if map_file:
        check_picture(map_file)
    given = given_keys(keys, (*CANDIDATE_KEYS, *READING_KEYS), "info")
    inputs = [Path(name) for name in (network, given.get("nodes")) if name]
    if network.lower().endswith(".toml"):
        from problems.spec import input_files, read_toml

        inputs += input_files(read_toml(network), Path(network).parent)
    prepare_files([*filter(None, (map_file, export))], inputs)
    own, read = _read(network, given)
    facts = describe(read)
    if proposed := len({link.id for link in read.links} - {link.id for link in own.links}):
        facts["candidates"] = proposed
    if as_json:
        print_json(facts)
    else:
        _show(facts)
    if export:
        from problems.base import Stroke
        from problems.files.export import export_design

        roles = ("existing" if link.existing else "candidate" for link in read.links)
        strokes = (Stroke(x.id, x.source, x.target, next(roles)) for x in read.links)
        export_design(read, strokes, export)
        note(f"Saved {export}")
    if map_file:
        from runs.plots.maps import plot_network
        from runs.plots.style import save_plot

        save_plot(plot_network(read), map_file)
        note(f"Saved {map_file}")


def _read(source: str, given: dict[str, Any]) -> tuple["Network", "Network"]:
    """The network as its file has it, and then with its candidates."""
    from problems.candidates.links import add_candidates
    from problems.files.reading import read_network
    from problems.spec import load_network, read_toml

    is_problem = source.lower().endswith(".toml")
    stated = (read_toml(source) if is_problem else {}) | given
    proposing = {key.name: stated[key.name] for key in CANDIDATE_KEYS if key.name in stated}
    reading = {name: value for name, value in given.items() if name not in proposing}
    own = (load_network if is_problem else read_network)(source, **reading)
    can_propose = len(own.nodes) > 1 and all(node.position for node in own.nodes)
    return own, add_candidates(own, **proposing) if proposing or can_propose else own


def _show(facts: dict[str, Any]) -> None:
    def text(value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, list):
            return ", ".join(value)
        return f"{value:,}" if isinstance(value, int) else str(value)

    show_facts([(name.capitalize(), text(v)) for name, v in facts.items() if name != "notes"])
    for decision in facts["notes"]:
        say(f"Note: {plain(decision)}")
