"""SNDlib networks, in the native format and in XML."""

import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from metaheur.errors import quoted
from problems.files.records.geometry import assume_degrees, could_be_degrees
from problems.files.records.graphs import Graph, read_graph
from problems.files.records.raw_network import RawNetwork
from problems.files.records.tables import table_demands
from problems.files.tables.numbers import numbers
from problems.files.tables.table import Column, Table
from problems.files.tables.vocabulary import GIGABITS, unit_key
from problems.files.text.markup import Element
from problems.inputs.context import Reading
from problems.inputs.limits import check_limit
from problems.network import name_links

_SECTION = re.compile(r"([A-Z_]+)\s*\(\s*(\))?")
_NODE = re.compile(r"([^\s()]+)\s*(?:\(\s*(?:([^\s()]+)\s+([^\s()]+)\s*)?\))?")
_ROW = re.compile(r"([^\s()]+)\s*\(\s*([^\s()]+)\s+([^\s()]+)\s*\)([^()]*)(?:\(([^()]*)\))?")
_SHAPES = {
    "NODES": "name ( longitude latitude )",
    "LINKS": "id ( source target ) capacity capacity_cost routing_cost setup_cost ( modules )",
    "DEMANDS": "id ( source target ) routing_unit value max_path_length",
}


class _Offer(NamedTuple):
    """What a link has installed, and what more of it would cost."""

    capacity: str | None
    setup: str | None
    modules: list[str | None]


@dataclass
class _Instance:
    graph: Graph
    coordinates: str | None = None
    unit: str = ""
    offers: list[_Offer] = field(default_factory=list)
    demands: list[tuple[str | None, ...]] = field(default_factory=list)
    demand_places: list[str] = field(default_factory=list)


def read_sndlib_native(text: str, reading: Reading) -> RawNetwork:
    """The sections NODES, LINKS and DEMANDS, with the unit from META."""
    instance = _Instance(Graph("SNDlib native", labelled=False))
    check_limit("values", 5 * text.count("\n"), reading.origin)
    section, depth = "", 0
    for number, raw in enumerate(text.split("\n"), 1):
        line, place = raw.partition("#")[0].strip(), f"{reading.origin}, line {number}"
        if not line or line.startswith("?"):
            continue
        if not depth:
            opening = _SECTION.fullmatch(line)
            if not opening:
                raise reading.error(f"expected an SNDlib section, not {quoted(line)}.", place)
            section, depth = opening[1], 0 if opening[2] else 1
        elif section in _SHAPES and line != ")":
            if not _add_line(instance, section, " ".join(line.split()), place):
                raise reading.error(f"write each line of {section} as: {_SHAPES[section]}", place)
        elif section == "META" and "=" in line:
            key, _, value = line.partition("=")
            instance.unit = value if key.strip() == "unit" else instance.unit
        else:
            depth = max(depth + line.count("(") - line.count(")"), 0)
    if depth:
        raise reading.error(f"the section {section} is never closed. The file may be cut short.")
    return _raw_network(instance, reading)


def _add_line(instance: _Instance, section: str, line: str, place: str) -> bool:
    if section == "NODES":
        if node := _NODE.fullmatch(line):
            instance.graph.add_node(node[1], {"x": node[2], "y": node[3]}, place)
        return node is not None
    row = _ROW.fullmatch(line)
    if not row:
        return False
    figures, modules = row[4].split(), (row[5] or "").split()
    if section == "DEMANDS" and len(figures) in (2, 3):
        instance.demands.append((row[1], row[2], row[3], figures[1]))
        instance.demand_places.append(place)
        return True
    if section == "LINKS" and len(figures) in (0, 4) and len(modules) % 2 == 0:
        instance.graph.add_edge(row[2], row[3], {"id": row[1]}, place)
        capacity, _, _, setup = figures or ["0"] * 4
        instance.offers.append(_Offer(capacity, setup, list(modules[1::2])))
        return True
    return False


def read_sndlib_xml(root: Element, reading: Reading) -> RawNetwork:
    """The same content as XML, which also says what its coordinates are."""
    instance = _Instance(Graph("SNDlib XML", labelled=False))
    instance.unit = next((m.text_of("unit") or "" for m in root.children if m.tag == "meta"), "")
    for nodes in root.descendants("nodes"):
        instance.coordinates = nodes.attributes.get("coordinatesType")
    for node in root.descendants("node"):
        point = {axis: node.text_of(axis) for axis in ("x", "y")}
        instance.graph.add_node(
            node.attributes.get("id"), point, f"{reading.origin}, line {node.line}"
        )
    for link in root.descendants("link"):
        place = f"{reading.origin}, line {link.line}"
        ends = link.text_of("source"), link.text_of("target")
        instance.graph.add_edge(*ends, {"id": link.attributes.get("id")}, place)
        installed = (
            module.text_of("capacity") for module in link.descendants("preInstalledModule")
        )
        modules = [module.text_of("cost") for module in link.descendants("addModule")]
        instance.offers.append(_Offer(next(installed, None), link.text_of("setupCost"), modules))
    for demand in root.descendants("demand"):
        figures = (demand.text_of(tag) for tag in ("source", "target", "demandValue"))
        instance.demands.append((demand.attributes.get("id"), *figures))
        instance.demand_places.append(f"{reading.origin}, line {demand.line}")
    return _raw_network(instance, reading)


def _raw_network(instance: _Instance, reading: Reading) -> RawNetwork:
    raw = read_graph(instance.graph, reading)[0]
    raw.opposites = "likely halves"
    if instance.coordinates is None:
        assume_degrees(raw, reading)
    elif instance.coordinates == "geographical":
        raw.geographic = could_be_degrees(raw.nodes.values())
    if raw.links:
        _add_costs(raw, instance.offers, reading)
    _add_demands(raw, instance, reading)
    return raw


def _amounts(
    cells: list[str | None], places: list[str], header: str, reading: Reading
) -> list[float]:
    table = Table({"cost": Column(header, "", cells)}, places, reading)
    return [value or 0.0 for value in numbers(table, "cost")]


def _add_costs(raw: RawNetwork, offers: list[_Offer], reading: Reading) -> None:
    """To use a link at all, one pays its setup and its cheapest module."""
    places = [link.place for link in raw.links]
    setups = _amounts([offer.setup for offer in offers], places, "the setup cost", reading)
    installed = _amounts([offer.capacity for offer in offers], places, "the capacity", reading)
    owners = [number for number, offer in enumerate(offers) for _ in offer.modules]
    prices = [price for offer in offers for price in offer.modules]
    cheapest: dict[int, float] = {}
    amounts = _amounts(prices, [places[number] for number in owners], "a module's cost", reading)
    for number, price in zip(owners, amounts, strict=True):
        cheapest[number] = min(price, cheapest.get(number, price))
    costs = [setup + cheapest.get(number, 0.0) for number, setup in enumerate(setups)]
    priced, equipped = any(costs), all(installed)
    raw.links = [
        replace(link, cost=cost if priced else None, capacity=capacity if equipped else None)
        for link, cost, capacity in zip(raw.links, costs, installed, strict=True)
    ]
    raw.origins["cost"] = (
        "each link's setup cost plus its cheapest module"
        if any(setups)
        else "each link's cheapest module, since the setup costs are all zero"
    )
    if not priced:
        reading.note("The setup and module costs are all zero, so they were not used.")
    elif free := [link for link in raw.links if link.cost == 0]:
        reading.warn(f"Neither a setup cost nor a priced module, so no cost: {name_links(free)}.")
    if equipped:
        reading.note("Capacities are the pre-installed ones, in the file's own unit.")
    elif any(installed):
        reading.note("Pre-installed capacities were not used, because only some links have one.")


def _add_demands(raw: RawNetwork, instance: _Instance, reading: Reading) -> None:
    if not instance.demands:
        return
    for row, place in zip(instance.demands, instance.demand_places, strict=True):
        for end in row[1:3]:
            if not end or (raw.nodes and end not in raw.nodes):
                raise reading.error(f"the demand's end {quoted(end)} is not a node.", place)
    unit = unit_key(instance.unit)
    if unit not in GIGABITS:
        unit = ""
        reading.note("The demands have no unit of bit rate, and were taken as Gbit/s.")
    columns = {
        name: Column(name, "", [row[position] for row in instance.demands])
        for position, name in enumerate(("id", "source", "target", "rate"))
    }
    columns["rate"] = replace(columns["rate"], header="the demand value", unit=unit)
    raw.demands = table_demands(Table(columns, instance.demand_places, reading))
