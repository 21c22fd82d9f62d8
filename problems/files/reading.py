"""Opening a network or its demands, wherever they come from."""

import os
from dataclasses import replace
from typing import Any, Literal

from metaheur.errors import InputError
from problems.files.detect import Opened, open_demands, open_network, open_nodes
from problems.files.formats.networkx_graphs import read_networkx
from problems.files.gis.connecting import connect
from problems.files.gis.drawing import Drawing
from problems.files.gis.geojson import read_geojson
from problems.files.records.assembly import assemble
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
    """Read a network. The format is recognised by the content.

    Every decision is listed in the network's `notes`. Those that deserve a look are also issued as
    an `InputWarning`.

    Parameters
    ----------
    source
        A file's path, a name such as "topohub:topozoo/Abilene", a networkx graph or a data frame.
        A `Network` passes through.
    nodes
        The path of a table, or of a map's points, that gives the nodes' coordinates or failure
        probabilities.
    columns
        Headers by field, as {"source": "Site A"}. An empty header leaves a field out. The figures
        of a matrix have the header "matrix".
    directed
        Whether each link runs one way. By default, as the file says.
    geographic
        Whether x and y are longitude and latitude.
    both_directions
        Whether opposite links between two nodes are one link ("merge") or two ("keep").
    similar_names
        Whether names such as Lund and LUND are one node ("merge") or two ("keep").
    default_length, default_cost, default_failure, default_capacity
        The figure for links that have none. The length is in km.
    km_per_unit
        The scale of coordinates that are not degrees.
    decimal
        The decimal mark, for a table that does not show it.
    encoding
        The code page of text that is not Unicode.
    sheet
        The sheet, layer, KML folder or network of the file that holds the links.
    length_unit
        The unit of the file's lengths. It overrules a header, but not a row's own unit.
    crs
        The map grid of coordinates whose file names none, such as "EPSG:32633".
    snap_metres
        How near a drawn line must come to a site, or to another line's end, to join it. By default
        50 m, or 2% of the median line if that is less.

    Returns
    -------
    Network
        With lengths in km. A table of sites gives one without links.

    Raises
    ------
    InputError
        If the input is wrong or could mean two things. The message names the place and the fix.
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

    Parameters
    ----------
    path
        The file.
    network
        The network that they belong to. Its `columns`, `decimal` and `encoding` are the defaults.
    columns, decimal, encoding, sheet
        As for `read_network`.

    Returns
    -------
    tuple of Demand
        With rates in Gbit/s.

    Raises
    ------
    InputError
        If the file is wrong, or holds no demands.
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
