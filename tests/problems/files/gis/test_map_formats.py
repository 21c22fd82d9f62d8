"""KML, KMZ, the Open Fibre Data Standard, Shapefiles and GeoPackages."""

import json
import random
import sys

import numpy as np
import pyproj
import pytest
import shapely
from file_samples import KML, OFDS, PLACES, TRIANGLE, read, spans, zipped

from metaheur.errors import InputError
from problems.files.reading import read_network
from problems.inputs.limits import LIMITS

COSTS = [(a, b, cost) for a, b, cost in TRIANGLE]
LINKED = "<kml><NetworkLink><Link><href>files/plan.kml</href></Link></NetworkLink></kml>"


def costs(network):
    return [(link.source, link.target, link.cost) for link in network.links]


@pytest.mark.parametrize(
    "content",
    [
        KML,
        KML.replace(",0<", ", 0\n<").replace(" 13.4,", "\n\t13.4, "),
        KML.replace("<LineString>", "<MultiGeometry><LineString>").replace(
            "</LineString>", "</LineString></MultiGeometry>"
        ),
        KML.replace('<Data name="cost"><value>', '<SchemaData><SimpleData name="cost">').replace(
            "</value></Data>", "</SimpleData></SchemaData>"
        ),
        KML.replace(
            "<name>Lund</name>", "<name><![CDATA[Lund]]></name><description>x</description>"
        ),
        KML.replace("<", "<kml:").replace("<kml:/", "</kml:").replace("<kml:?", "<?"),
        zipped({"files/icon.png": b"\x89PNG", "doc.kml": KML}),
        zipped({"__MACOSX/._Plan.KML": b"\0\5", "Plan.KML": KML.encode("utf-16")}),
        zipped({"doc.kml": LINKED, "files/plan.kml": KML}),
    ],
    ids=range(9),
)
def test_ways_of_writing_kml(tmp_path, content):
    network = read(tmp_path, content, "download")
    assert costs(network) == COSTS and all(len(link.route) == 3 for link in network.links)
    assert {node.name: node.position for node in network.nodes} == PLACES


def test_sheet_chooses_a_folder_of_lines(tmp_path):
    old = "<Folder><name>Old</name><Placemark><LineString><coordinates>13,55.6 13.19,55.7"
    text = KML.replace(
        "</Document>", old + "</coordinates></LineString></Placemark></Folder></Document>"
    )
    assert [len(read(tmp_path, text, sheet=name).links) for name in (None, "plan", "Old")] == [
        4,
        3,
        1,
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (LINKED, "only links to another file"),
        (KML.replace("13.0,55.6,0", "13,0,55,6,0"), "line 3: '13,0,55,6,0' is not a position"),
        (KML.replace("13.0,55.6,0", "13.0,155.6"), "line 3: these coordinates are not"),
        (zipped({"doc.kml": '<!DOCTYPE x [<!ENTITY a "b">]><kml/>'}), "XML entities"),
        (zipped({"doc.kml": "<kml>" + "<Folder>" * 500}), "levels of nesting"),
        (zipped({"doc.kml": KML})[:-30], "damaged"),
        (zipped({"notes.txt": "hello"}), "not an .xlsx workbook, a KMZ"),
    ],
    ids=range(7),
)
def test_broken_kml_says_what_is_wrong(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


@pytest.mark.parametrize("name", ["doc.kml", "cables.shp"])
@pytest.mark.parametrize("limit", ["bytes once unzipped", "bytes"])
def test_an_archive_cannot_expand_without_bound(tmp_path, monkeypatch, name, limit):
    monkeypatch.setitem(LIMITS, limit, 100_000)
    with pytest.raises(InputError, match=f"100,000 {limit}"):
        read(tmp_path, zipped({name: KML + " " * 100_000}))


def test_forms_of_the_open_fibre_data_standard(tmp_path):
    (network,) = json.loads(OFDS)["networks"]
    nodes = {node["id"]: node for node in network["nodes"]}
    unnamed = [{k: v for k, v in s.items() if k not in ("start", "end")} for s in network["spans"]]
    undrawn = [{k: v for k, v in span.items() if k != "route"} for span in network["spans"]]
    whole = [span | {end: nodes[span[end]] for end in ("start", "end")} for span in undrawn]
    features = [
        {"properties": own, "geometry": span["route"]}
        for own, span in zip(whole, network["spans"], strict=True)
    ]
    forms = [network | {"spans": own} for own in (unnamed, undrawn, whole)]
    for form in (json.loads(OFDS), *forms, {"features": features}):
        found = read(tmp_path, json.dumps(form))
        assert spans(found) == TRIANGLE and len(found.nodes) == 3
        assert [link.id for link in found.links] == ["S0", "S1", "S2"]
    assert not read(tmp_path, json.dumps({"networks": [{"nodes": network["nodes"]}]})).links


def test_a_package_of_several_networks_needs_a_choice(tmp_path):
    (network,) = json.loads(OFDS)["networks"]
    text = json.dumps(
        {"networks": [network, network | {"name": "Two", "spans": network["spans"][:2]}]}
    )
    with pytest.raises(InputError, match=r"2 networks: 'Skåne', 'Two'.*--sheet"):
        read(tmp_path, text)
    assert len(read(tmp_path, text, sheet="two").links) == 2


def write_layers(folder, suffix):
    raw = pytest.importorskip("pyogrio.raw")
    move = pyproj.Transformer.from_crs(4326, 3006, always_xy=True).transform
    at = {name: move(*point) for name, point in PLACES.items()}
    lines = [shapely.LineString([at[a], at[b]]) for a, b, _ in TRIANGLE]
    figures = {"cost": [cost for _, _, cost in TRIANGLE], "unavailability": [0.1, np.nan, 0.1]}
    layers = {
        "sites": ("Point", shapely.points(list(at.values())), {"NAME": np.array(list(at), object)}),
        "cables": ("LineString", lines, figures),
    }
    for name, (kind, shapes, columns) in layers.items():
        path = folder / (f"{name}.shp" if suffix == ".shp" else "plan.gpkg")
        values = [np.asarray(column) for column in columns.values()]
        options = {"layer": name, "geometry_type": kind, "crs": "EPSG:3006", "encoding": "UTF-8"}
        raw.write(path, shapely.to_wkb(shapes), values, list(columns), **options)
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("form", ["shapefiles", "zip", "geopackage"])
def test_layers_through_pyogrio(tmp_path, form):
    files = write_layers(tmp_path, ".gpkg" if form == "geopackage" else ".shp")
    if form == "zip":
        network = read(tmp_path, zipped({f"../x/{name}": data for name, data in files.items()}))
    elif form == "shapefiles":
        network = read_network(tmp_path / "cables.shp", nodes=tmp_path / "sites.shp")
    else:
        network = read_network(tmp_path / "plan.gpkg")
    assert costs(network) == COSTS
    assert [link.failure for link in network.links] == [0.1, None, 0.1]
    assert network.nodes[0].position == pytest.approx(PLACES["Malmö"])


@pytest.mark.filterwarnings("ignore")
def test_what_a_shapefile_lacks_is_named(tmp_path, monkeypatch):
    write_layers(tmp_path, ".shp")
    for suffix, cause in ((".prj", "--crs"), (".dbf", "'cables.dbf' is missing")):
        (tmp_path / f"cables{suffix}").unlink()
        with pytest.raises(InputError, match=cause):
            read_network(tmp_path / "cables.shp")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"pip install 'metaheur\[gis\]'"):
        read_network(tmp_path / "sites.shp")


@pytest.mark.filterwarnings("ignore")
def test_a_damaged_shapefile_is_a_network_or_an_input_error(tmp_path):
    files, outcomes = write_layers(tmp_path, ".shp"), set()
    for seed in range(40):
        rng = random.Random(seed)
        name = rng.choice(sorted(files))
        data = bytearray(files[name])
        data[rng.randrange(len(data))] ^= 0xFF
        try:
            read(tmp_path, zipped(files | {name: bytes(data[: rng.choice([None, None, 110])])}))
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
