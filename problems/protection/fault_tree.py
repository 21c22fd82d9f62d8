"""The fault tree of a lightpath, as text and as Graphviz DOT."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from evaluators.protection.model import hazards, row
from metaheur.errors import InputError, suggest
from problems.protection.model.assets import Assets, Routes
from problems.protection.model.shocks import EventNames

_LISTED_SHOCKS = 20
"""The shocks shown under one link. A hazard map can put hundreds there, and the rest are one."""


@dataclass(frozen=True)
class FaultTree:
    """An event: a gate over other events, or a cable cut or shock with its probability.

    One cable or shock may appear under several gates, so probabilities do not multiply up the tree.

    Attributes
    ----------
    event : str
        What happens, in words.
    gate : {"AND", "OR"} or None
        Whether all of the `inputs` must happen, or one of them. None for a cut or a shock.
    inputs : tuple of FaultTree
        The events under the gate.
    link : str or None
        The id of the cable, for its own cut.
    probability : float or None
        The share of the time for which it holds; given for cuts, shocks and the top event.
    """

    event: str
    gate: Literal["AND", "OR"] | None = None
    inputs: tuple["FaultTree", ...] = ()
    link: str | None = None
    probability: float | None = None

    def text(self) -> str:
        """The tree, one event a line."""
        return "\n".join(self._lines("", ""))

    def dot(self) -> str:
        """The tree for Graphviz: boxes for events, ellipses for cable cuts and shocks."""
        lines = ["digraph fault_tree {", '  node [fontname="Helvetica"]; edge [dir=back];']
        self._draw("e", lines)
        return "\n".join([*lines, "}"]) + "\n"

    def _lines(self, head: str, indent: str) -> Iterator[str]:
        gate = f" [{self.gate}]" if self.gate else ""
        chance = "" if self.probability is None else f"  p = {self.probability:.4g}"
        yield f"{head}{_printable(self.event)}{gate}{chance}"
        for number, event in enumerate(self.inputs, 1):
            last = number == len(self.inputs)
            yield from event._lines(
                indent + ("`-- " if last else "|-- "), indent + ("    " if last else "|   ")
            )

    def _draw(self, name: str, lines: list[str]) -> None:
        label = _printable(self.event).replace("\\", "\\\\").replace('"', '\\"')
        label = label.replace("&", "&amp;")  # Graphviz reads entities in quoted labels too
        label += "" if self.probability is None else f"\\np = {self.probability:.4g}"
        lines.append(f'  {name} [shape={"box" if self.gate else "ellipse"}, label="{label}"];')
        if self.gate:
            shape = "house" if self.gate == "AND" else "invhouse"
            lines.append(f'  {name}_gate [shape={shape}, label="{self.gate}"];')
            lines.append(f"  {name} -> {name}_gate;")
        for number, event in enumerate(self.inputs):
            event._draw(f"{name}_{number}", lines)
            lines.append(f"  {name}_gate -> {name}_{number};")


def build_tree(assets: Assets, routes: Routes, name: str, down: Sequence[float]) -> FaultTree:
    """The tree of the lightpath `name`, given every lightpath's unavailability."""
    ids, links = list(assets.traffic.ids), assets.network.links
    if name not in ids:
        raise InputError(f"There is no lightpath {name!r}. {suggest(str(name), ids)}")
    path = ids.index(name)
    working, names = row(assets.paths.routes, path).tolist(), EventNames(assets)

    def cut(link: int) -> FaultTree:
        chance = float(assets.paths.failure[link])
        own = FaultTree(f"Cable {links[link].id} is cut", link=links[link].id, probability=chance)
        shocks = _shocks(assets, names, link)
        return FaultTree(f"Cable {links[link].id} is down", "OR", (own, *shocks)) if shocks else own

    def any_cut(event: str, route: Sequence[int]) -> FaultTree:
        return FaultTree(event, "OR", tuple(map(cut, route)))

    def link_fails(link: int) -> FaultTree:
        if not assets.paths.by_link or link not in routes:
            return cut(link)
        backup = any_cut(f"The backup of {links[link].id} fails", routes[link])
        return FaultTree(f"Link {links[link].id} fails", "AND", (cut(link), backup))

    top, chance = f"Lightpath {name} fails", float(down[path])
    if assets.paths.by_link or path not in routes:
        return FaultTree(top, "OR", tuple(map(link_fails, working)), probability=chance)
    both = any_cut("The working route fails", working), any_cut("The backup fails", routes[path])
    return FaultTree(top, "AND", both, probability=chance)


def _shocks(assets: Assets, names: EventNames, link: int) -> list[FaultTree]:
    """The shocks on a link, the likeliest first."""
    chance = assets.threats.chance
    events = sorted(row(assets.threats.of_link, link)[1:].tolist(), key=lambda e: -chance[e])
    listed, rest = events[:_LISTED_SHOCKS], events[_LISTED_SHOCKS:]
    leaves = [FaultTree(f"Failure: {names.name(e)}", probability=float(chance[e])) for e in listed]
    if rest:
        any_other = -math.expm1(-hazards(chance[rest]).sum())
        leaves.append(
            FaultTree(f"Failure: one of {len(rest):,} rarer shocks", probability=any_other)
        )
    return leaves


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
