"""Sites without links are a network; links whose ends were not recognised are not sites."""

import json

import networkx
import pandas
import pytest
from file_samples import PLACES, read, save, workbook

from metaheur.errors import InputError
from problems.files.describing import describe
from problems.files.reading import read_network

ROWS = [["name", "longitude", "latitude"], *([name, *at] for name, at in PLACES.items())]
CABLES = [["Here", "There"], ["Malmö", "Lund"], ["Lund", "Ystad"], ["Ystad", "Malmö"]]
OBJECTS = [{"name": name, "lon": x, "lat": y} for name, (x, y) in PLACES.items()]


def text(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


SITES = {
    "csv": text(ROWS),
    "semicolons": "Our sites\n" + text(ROWS, ";").replace(".", ","),
    "spaces": text(ROWS, " "),
    "other headers": text(
        [["Lat", "Lng", "Exchange", "Source"], *([y, x, n, "survey"] for n, x, y in ROWS[1:])]
    ),
    "workbook": workbook({"Read me": [["Hello"], ["there"]], "Sheet2": ROWS}),
    "json list": json.dumps(OBJECTS),
    "json object": json.dumps({"sites": OBJECTS}),
    "node-link": json.dumps({"nodes": OBJECTS, "links": []}),
    "gml": "graph [\n"
    + "".join(f'node [ label "{n}" Longitude {x} Latitude {y} ]\n' for n, x, y in ROWS[1:])
    + "]",
    "geojson": json.dumps(
        {
            "features": [
                {"properties": {"name": name}, "geometry": {"type": "Point", "coordinates": at}}
                for name, at in PLACES.items()
            ]
        }
    ),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("way", [*SITES, "frame", "graph"])
def test_sites_alone_are_a_network(tmp_path, way):
    if way == "frame":
        source = pandas.DataFrame(ROWS[1:], columns=ROWS[0])
    elif way == "graph":
        source = networkx.Graph()
        source.add_nodes_from((site["name"], site) for site in OBJECTS)
    else:
        source = save(tmp_path, SITES[way])
    network = read_network(source)
    assert {node.name: node.position for node in network.nodes} == PLACES
    assert network.geographic and not network.links
    assert (describe(network)["nodes"], describe(network)["links"]) == (3, 0)
    for figures in (network.lengths, network.costs, network.failures):
        with pytest.raises(InputError, match="only a table of sites"):
            figures()


def test_sites_without_names_are_numbered(tmp_path):
    network = read(tmp_path, "x,y\n1,2\n3,4.5\n")
    assert [(n.name, n.position) for n in network.nodes] == [("N1", (1, 2)), ("N2", (3, 4.5))]
    assert not network.geographic


@pytest.mark.parametrize(
    "content",
    [
        "id,Here,There,lon,lat\nK1,A,B,1,2\nK2,B,C,2,3\nK3,C,A,3,4\n",
        "name,Here,There,length,x,y\nK1,A,B,5,1,2\nK2,C,D,5,2,3\n",
        workbook({"Sites": ROWS, "Sheet2": CABLES}),
        workbook({"Sites": ROWS, "Links": [["Here", "There"], ["1a", "2b"]]}),
    ],
    ids=range(4),
)
def test_links_with_unknown_ends_are_not_sites(tmp_path, content):
    with pytest.raises(InputError, match="--columns"):
        read(tmp_path, content)


def test_sites_without_a_header_are_not_links(tmp_path):
    with pytest.raises(InputError, match="look like sites"):
        read(tmp_path, text(ROWS[1:]))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("options", [{}, {"both_directions": "merge"}])
def test_alternatives_are_never_merged(tmp_path, options):
    table = "source,target,cost,one_of\nA,B,1,x\nB,A,1,x\nB,C,2,y\nC,B,2,y\nA,C,3,\n"
    network = read_network(save(tmp_path, table), **options)
    assert [link.one_of for link in network.links] == ["x", "x", "y", "y", None]
    assert not any("parallel" in note or "opposite" in note for note in network.notes)
