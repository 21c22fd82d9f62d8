"""`metaheur info`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from problems.files.keys import READING_KEYS
from runs.commands.shared.flags import READING_PANEL, given_keys, key_flags
from runs.commands.shared.options import AsJson
from runs.commands.shared.saving import check_picture, prepare_folder
from runs.terminal import note, plain, print_json, say, show_facts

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


@key_flags(READING_KEYS, lambda key: READING_PANEL)
def info(network: Source, map_file: MapFile = None, as_json: AsJson = False, **keys: Any) -> None:
    """Say what was read from a network, and where its figures came from."""
    from problems.files.describing import describe
    from problems.files.reading import read_network
    from problems.spec import load_network

    if map_file:
        check_picture(map_file)
        prepare_folder(map_file.parent)
    reader = load_network if network.lower().endswith(".toml") else read_network
    read = reader(network, **given_keys(keys, READING_KEYS, "info"))
    facts = describe(read)
    if as_json:
        print_json(facts)
    else:
        _show(facts)
    if map_file:
        from runs.plots.maps import plot_network
        from runs.plots.style import save_plot

        save_plot(plot_network(read), map_file)
        note(f"Saved {map_file}")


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
