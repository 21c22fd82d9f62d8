"""Shapefiles and GeoPackages, through the optional library pyogrio."""

import math
import tempfile
import warnings
import zipfile
from collections import Counter
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from metaheur.errors import InputError, quoted
from problems.files.gis.drawing import Drawing, Feature, chosen_layers, in_degrees
from problems.files.records.shapes import Shape
from problems.files.text.archive import parts_named, read_part
from problems.files.text.decoding import read_bytes
from problems.inputs.context import FilePath, Reading
from problems.inputs.limits import check_limit

SHAPEFILE, GEOPACKAGE = b"\x00\x00\x27\x0a", b"SQLite format 3\x00"
"""The bytes that each starts with."""
_COMPANIONS = (".shx", ".dbf", ".prj", ".cpg")
Parts = Mapping[str, bytes]
"""The files of one Shapefile or GeoPackage, by suffix."""


def read_layers(data: bytes, path: FilePath, reading: Reading) -> Drawing:
    """A GeoPackage, or a Shapefile with the files that lie beside it."""
    if data.startswith(GEOPACKAGE):
        return _read({"": {".gpkg": data}}, reading)
    parts = {".shp": data}
    for suffix in _COMPANIONS:
        for beside in (Path(path).with_suffix(suffix), Path(path).with_suffix(suffix.upper())):
            if beside.is_file():
                parts[suffix] = read_bytes(beside)
    return _read({Path(path).stem: parts}, reading)


def read_zipped_layers(archive: zipfile.ZipFile, reading: Reading) -> Drawing:
    """Every Shapefile and GeoPackage in an archive."""
    files: dict[str, dict[str, bytes]] = {}
    for name in parts_named(archive, ".shp", ".gpkg", *_COMPANIONS):
        stem, _, suffix = name.rpartition(".")
        files.setdefault(stem, {})[f".{suffix.lower()}"] = read_part(archive, name, reading)
    whole = {stem: parts for stem, parts in files.items() if {".shp", ".gpkg"} & {*parts}}
    uses = Counter(PurePosixPath(stem).name for stem in whole)
    short = {stem: name for stem in whole if uses[name := PurePosixPath(stem).name] == 1}
    return _read({short.get(stem, stem): parts for stem, parts in whole.items()}, reading)


def _read(files: Mapping[str, Parts], reading: Reading) -> Drawing:
    file_format = "Shapefile" if any(".shp" in parts for parts in files.values()) else "GeoPackage"
    try:
        import pyogrio
    except ImportError:
        raise reading.error(
            f"a {file_format} is read with the library pyogrio. Install it with `pip install "
            "'metaheur[gis]'`, or export the layers as GeoJSON."
        ) from None
    layers: dict[str, list[Feature]] = {}
    seen: Counter[str] = Counter()
    # GDAL reads copies under names of our own, so that it sees no file but those checked here.
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for number, (stem, parts) in enumerate(files.items()):
            main = _check_parts(stem, parts, reading)
            for suffix, content in parts.items():
                Path(folder, f"{number}{suffix}").write_bytes(content)
            path = Path(folder, f"{number}{main}")
            try:
                for layer, kind in pyogrio.list_layers(path):
                    name = stem if main == ".shp" else str(layer)
                    if kind is not None:
                        layers.setdefault(name, []).extend(_layer(path, layer, name, seen, reading))
            except InputError:
                raise
            except Exception as fault:  # GDAL and GEOS have many errors for a damaged file.
                raise reading.error(
                    f"this cannot be read as a {file_format} ({type(fault).__name__}). It may be "
                    "damaged; export it again."
                ) from None
    return Drawing(file_format, chosen_layers(layers, "layer", reading))


def _check_parts(stem: str, parts: Parts, reading: Reading) -> str:
    """The suffix of the file to open."""
    main, start = (".shp", SHAPEFILE) if ".shp" in parts else (".gpkg", GEOPACKAGE)
    if not parts[main].startswith(start):
        raise reading.error(f"{quoted(stem + main)} is damaged. Export it again.")
    if main == ".shp" and (absent := [s for s in (".shx", ".dbf") if s not in parts]):
        raise reading.error(
            f"a Shapefile is several files, and {quoted(stem + absent[0])} is missing. Keep the "
            ".shp, .shx, .dbf and .prj files together."
        )
    return main


def _layer(
    path: Path, layer: str, name: str, seen: Counter[str], reading: Reading
) -> list[Feature]:
    import pyogrio.raw
    import shapely

    about = pyogrio.read_info(path, layer=layer, force_feature_count=True)
    seen["rows"] += about["features"]
    seen["values"] += about["features"] * len(about["fields"])
    for what, count in seen.items():
        check_limit(what, count, reading.origin)
    encoding = reading.options.encoding if path.suffix == ".shp" else None
    about, ids, geometries, columns = pyogrio.raw.read(
        path, layer=layer, encoding=encoding, force_2d=True, return_fids=True
    )
    rows = zip(*(column.tolist() for column in columns), strict=True)
    features = []
    for id, geometry in zip(ids.tolist(), shapely.from_wkb(geometries), strict=True):
        shape = Shape()
        if geometry is not None:
            shape.add(geometry.__geo_interface__)
        properties = dict(zip(about["fields"], map(_value, next(rows, ())), strict=True))
        place = f"{reading.origin}, layer {quoted(name)}, feature {id}"
        features.append(Feature(properties, shape, place, id))
    declared = None if "Undefined" in (about["crs"] or "")[:40] else about["crs"]
    return in_degrees(features, declared, reading)


def _value(value: Any) -> Any:
    """pyogrio gives an empty number as NaN."""
    return None if isinstance(value, float) and math.isnan(value) else value
