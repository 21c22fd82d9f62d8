"""Reading time and memory at 10,000 and 100,000 links, beside networkx or the bare parser."""

import csv
import json
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import networkx
import openpyxl

from problems.files.reading import read_network
from problems.inputs.messages import InputWarning

HEADER = ("source", "target", "length", "failure")
Rows = list[tuple[str, str, float, float]]


def _rows(links: int) -> Rows:
    nodes = links // 4
    return [
        (f"N{n % nodes}", f"N{(n + 1 + n // nodes) % nodes}", 10.5 + n % 900, (1 + n % 97) / 1e4)
        for n in range(links)
    ]


def _graph(rows: Rows) -> networkx.Graph:
    return networkx.Graph((a, b, {"length": km, "failure": q}) for a, b, km, q in rows)


def _write_csv(rows: Rows, path: Path) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([HEADER, *rows])


def _peer_csv(path: Path) -> Any:
    lines = path.read_text().splitlines()[1:]
    return networkx.parse_edgelist(lines, delimiter=",", data=[(h, float) for h in HEADER[2:]])


def _write_xlsx(rows: Rows, path: Path) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in (HEADER, *rows):
        sheet.append(row)
    book.save(path)


def _write_geojson(rows: Rows, path: Path) -> None:
    """Sites on a grid, and lines with a bend that end a few metres from them and name none."""
    names = dict.fromkeys(name for row in rows for name in row[:2])
    spots = {name: (int(name[1:]) % 200 / 50, 50 + int(name[1:]) // 200 / 50) for name in names}
    features: list[Any] = [
        {"properties": {"name": name}, "geometry": {"type": "Point", "coordinates": spot}}
        for name, spot in spots.items()
    ]
    for source, target, _, failure in rows:
        (x1, y1), (x2, y2) = spots[source], spots[target]
        line = [(x1 + 5e-5, y1), ((x1 + x2) / 2, (y1 + y2) / 2 + 0.01), (x2, y2 + 5e-5)]
        geometry = {"type": "LineString", "coordinates": line}
        features.append({"properties": {"failure": failure}, "geometry": geometry})
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


FORMATS: dict[str, tuple[Callable[[Rows, Path], Any], Callable[[Path], Any]]] = {
    "csv": (_write_csv, _peer_csv),
    "json": (
        lambda rows, path: path.write_text(
            json.dumps(networkx.node_link_data(_graph(rows), edges="edges"))
        ),
        lambda path: networkx.node_link_graph(json.loads(path.read_text()), edges="edges"),
    ),
    "gml": (lambda rows, path: networkx.write_gml(_graph(rows), path), networkx.read_gml),
    "graphml": (
        lambda rows, path: networkx.write_graphml(_graph(rows), path),
        networkx.read_graphml,
    ),
    "geojson": (_write_geojson, lambda path: json.loads(path.read_text())),
    "xlsx": (
        _write_xlsx,
        lambda path: list(openpyxl.load_workbook(path, read_only=True).active.values),
    ),
}


def _seconds(read: Callable[[Path], Any], path: Path) -> float:
    start = time.process_time()
    read(path)
    return time.process_time() - start


def _megabytes(path: Path) -> float:
    tracemalloc.start()
    read_network(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main(sizes: tuple[int, int] = (10_000, 100_000)) -> None:
    """Print CPU time and peak allocated memory at both sizes, and how each grows."""
    warnings.simplefilter("ignore", InputWarning)
    few, many = sizes
    print(
        f"| Format | s, {few:,} links | s, {many:,} | Growth | MB, {few:,} | MB, {many:,} "
        f"| Growth | Time / peer's, {many:,} |"
    )
    print("|---|---:|---:|---:|---:|---:|---:|---:|")
    with tempfile.TemporaryDirectory() as folder:
        for name, (write, peer) in FORMATS.items():
            path = Path(folder, f"network.{name}")
            seconds, megabytes = [], []
            for links in sizes:
                write(_rows(links), path)
                seconds.append(_seconds(read_network, path))
                megabytes.append(_megabytes(path))
            print(
                f"| {name} | {seconds[0]:.2f} | {seconds[1]:.2f} | {seconds[1] / seconds[0]:.1f} "
                f"| {megabytes[0]:.0f} | {megabytes[1]:.0f} | {megabytes[1] / megabytes[0]:.1f} "
                f"| {seconds[1] / _seconds(peer, path):.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
