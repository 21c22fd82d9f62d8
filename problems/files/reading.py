"""Opening a network or its demands, wherever they come from."""

import os
from dataclasses import replace
from typing import Any, Literal

from metaheur.errors import InputError
from problems.files.detect import Opened, open_demands, open_network, open_nodes
from problems.files.gis.connecting import connect
from problems.files.gis.drawing import Drawing
from problems.files.gis.geojson import read_geojson
from problems.files.records.assembly import assemble
from problems.files.records.graphs import read_networkx
from problems.files.records.sites import add_node_table, settle_similar_names
from problems.files.records.tables import inherited_options, table_nodes
from problems.files.tabular.link_table import read_frame
from problems.inputs.context import Columns, FilePath, Options, Reading, column_mapping
from problems.network import Demand, Network, Node


def read_network(
    source: Any,
    *,
    nodes: FilePath | None = None,
    columns: Columns | None = None,
    directed: bool | None = None,
    geographic: bool | None = None,
    both_directions: Literal["merge", "keep"] | None = None,
    similar_names: Literal["merge", "keep"] | None = None,
    default_length: float | None = None,
    default_cost: float | None = None,
    default_failure: float | None = None,
    default_capacity: float | None = None,
    km_per_unit: float | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    length_unit: Literal["km", "m", "mi", "ft"] | None = None,
    crs: str | None = None,
    snap_metres: float | None = None,
) -> Network:
    """Read a file, a "topohub:" name, a networkx graph or a data frame. A `Network` passes through.

    Every decision is listed in the network's `notes`; those that deserve a look are also issued
    as an `InputWarning`. Input that is wrong or ambiguous raises `InputError`.

    Args:
        nodes: A table of the nodes' coordinates or failure probabilities.
        columns: Headers by field, as {"source": "Site A"}. An empty header leaves a field out.
        directed: Whether each link runs one way. By default, as the file says.
        geographic: Whether x and y are longitude and latitude.
        both_directions: Whether opposite links between two nodes are one link or two.
        similar_names: Whether names such as Lund and LUND are one node or two.
        default_length: The length in km of links that have none; likewise the next three.
        km_per_unit: The scale of coordinates that are not degrees.
        decimal: The decimal mark, for a table that does not show it.
        encoding: The code page of text that is not Unicode.
        sheet: The workbook's sheet, or the Net2Plan layer, that holds the links.
    """
    options = Options(
        columns=column_mapping(columns),
        directed=directed,
        geographic=geographic,
        both_directions=both_directions,
        similar_names=similar_names,
        default_length=default_length,
        default_cost=default_cost,
        default_failure=default_failure,
        default_capacity=default_capacity,
        km_per_unit=km_per_unit,
        decimal=decimal,
        encoding=encoding,
        sheet=None if sheet is None else str(sheet),
        length_unit=length_unit,
        crs=None if crs is None else str(crs),
        snap_metres=snap_metres,
    )
    if isinstance(source, Network):
        if nodes is not None or options != Options():
            raise InputError("This network is read already; give the options with its file.")
        return source
    if nodes is not None and not isinstance(nodes, str | os.PathLike):
        raise InputError(f"nodes is a {type(nodes).__name__}; give the path of a node table.")
    raw, reading = _open(source, options)
    if isinstance(raw, Drawing):
        raw = connect(raw, _listed_sites(nodes, reading), reading)
    settle_similar_names(raw, reading)
    if nodes is not None:
        add_node_table(raw, open_nodes(nodes, reading.beside(os.fspath(nodes))))
    network = assemble(raw, reading)
    reading.emit_warnings()
    return network


def read_demands(
    path: FilePath,
    network: Network | None = None,
    *,
    columns: Columns | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> tuple[Demand, ...]:
    """Read a demand table, or the demands of an SNDlib or Net2Plan file.

    `columns`, `decimal` and `encoding` default to those that `network` was read with.
    """
    named = {f"demands.{n.removeprefix('demands.')}": h for n, h in column_mapping(columns).items()}
    options = inherited_options(network)
    options = replace(
        options,
        columns={**options.columns, **named},
        decimal=decimal or options.decimal,
        encoding=encoding or options.encoding,
        sheet=sheet,
    )
    reading = Reading(os.fspath(path), options)
    demands = tuple(open_demands(path, reading))
    if not demands:
        raise reading.error("there are no demands in it.")
    reading.emit_warnings()
    return demands


def _listed_sites(path: FilePath | None, reading: Reading) -> list[Node]:
    """The sites of the node table, for a map's lines to end at."""
    if path is None:
        return []
    sites, geographic = table_nodes(open_nodes(path, reading.beside(os.fspath(path)).trial()), ())
    return sites if geographic else []


def _open(source: Any, options: Options) -> tuple[Opened, Reading]:
    if isinstance(source, str | os.PathLike):
        reading = Reading(os.fspath(source), options)
        return open_network(source, reading), reading
    # By what they can do, so that neither library is imported to find out.
    if hasattr(source, "is_multigraph"):
        reading = Reading(str(source.name or "graph"), options)
        return read_networkx(source, reading), reading
    if hasattr(source, "notna") and hasattr(source, "columns"):
        reading = Reading("data frame", options)
        if hasattr(source, "__geo_interface__"):  # GeoPandas
            system = source.crs and source.crs.to_wkt()
            layer = {"features": source.__geo_interface__["features"], "crs": system}
            return read_geojson(layer, reading, "data frame"), reading
        return read_frame(source, reading), reading
    raise InputError(
        f"A network cannot be read from {type(source).__name__!r}. Give a file's path, a name "
        "such as 'topohub:topozoo/Abilene', a networkx graph or a pandas data frame."
    )
