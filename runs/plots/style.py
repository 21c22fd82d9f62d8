"""What all plots share: colours, labels that stay text, and saving."""

import os
import warnings
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from metaheur.errors import InputError
from metaheur.storage import replacing
from runs.terminal import plain

PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
"""Okabe and Ito's colours, which stay apart under the common kinds of colour blindness."""
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
DASHES = ("-", "--", "-.", ":")

# Without a date, the same figure gives the same file.
_METADATA: dict[str, dict[str, Any]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
FORMATS = tuple(_METADATA)


def label(text: object) -> str:
    """`text` as Matplotlib must be given it to show it as it stands."""
    escaped = plain(str(text)).replace("$", r"\$")
    # A legend leaves out labels that begin with an underscore.
    return f"\u200b{escaped}" if escaped.startswith("_") else escaped


def new_axes(ax: Axes | None = None, size: tuple[float, float] = (6.4, 4.0)) -> Axes:
    """`ax`, or the axes of a new figure that needs neither pyplot nor a display."""
    if ax is not None:
        return ax
    made = Figure(figsize=size, layout="constrained").add_subplot()
    made.set_prop_cycle(color=PALETTE)
    made.spines[["top", "right"]].set_visible(False)
    made.grid(color="#E6E6E6", linewidth=0.6)
    made.set_axisbelow(True)
    return made


def save_plot(picture: Figure | Axes, path: str | os.PathLike[str]) -> None:
    """Write a figure atomically, as PNG, SVG or PDF according to the suffix.

    Parameters
    ----------
    picture : matplotlib Figure or Axes
        What any plot function returns. Axes are saved with their whole figure.
    path : str or path
        The file to write or replace.

    Raises
    ------
    InputError
        If the name ends in none of .png, .svg and .pdf.
    """
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"{path}: a picture's name must end in .png, .svg or .pdf.")
    figure: Any = picture.figure
    # Journals refuse PDF files with Type 3 fonts.
    settings: Any = {"pdf.fonttype": 42, "svg.hashsalt": "metaheur"}
    with replacing(path) as scratch, matplotlib.rc_context(settings), warnings.catch_warnings():
        # A letter that the font lacks shows as a box, which needs no warning of its own.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(scratch, format=kind, dpi=160, bbox_inches="tight", metadata=_METADATA[kind])
