"""The public formats, each with the quirks that its real files have."""

import json
import math

import file_samples as samples
import networkx
import pytest
from file_samples import BOTH_WAYS, TRIANGLE, read, save, spans

from metaheur.errors import InputError
from problems.files.describing import describe
from problems.files.reading import read_network
from problems.inputs.messages import InputWarning

FORMATS = {
    "GML": samples.GML,
    "GraphML": samples.GRAPHML,
    "node-link JSON": samples.NODE_LINK,
    "GeoJSON": samples.GEOJSON,
    "Net2Plan": samples.NET2PLAN,
    "GNPy topology": samples.gnpy(),
}

ZOO = """graph [
  Network "A &quot;test&quot;"
  node [ id 0 label "AT&amp;T Z&#252;rich" Longitude 0 Latitude 0 ]
  node [ id 1 label "None" Longitude 90.0 Latitude 0.0 ]
  node [ id 2 label "None" hyperedge 1 ]
  node [ id 3 label "Annex" Longitude 90.0 Latitude 0.0 ]
  node [ id 4 label "The "Island"" ]
  edge [ source 0 target 1 id "e0" ]
  edge [ source 0 target 1 LinkLabel "<10 Gbps [planned]" ]
  edge [ source 1 target 1 ]
  edge [ source 1 target 2 ]
  edge [ source 1 target 3 ]
]"""


def undirected(network):
    return {(frozenset((a, b)), km) for a, b, km in spans(network)}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", FORMATS)
def test_a_format_is_recognised_by_its_content(tmp_path, name, encoding):
    network = read(tmp_path, FORMATS[name].encode(encoding), "download.txt")
    assert (network.file_format, network.directed, len(network.links)) == (name, False, 3)
    assert undirected(network) == {(frozenset((a, b)), km) for a, b, km in TRIANGLE}


def test_the_quirks_of_the_topology_zoo(tmp_path):
    with pytest.warns(InputWarning) as caught:
        network = read_network(save(tmp_path, ZOO, "zoo.gml"))
    for warning, id in zip(caught, ("L3", "L4", "L5"), strict=True):
        assert f"link {id} (" in str(warning.message)
    names = [node.name for node in network.nodes]
    assert names == ["AT&T Zürich", "None (1)", "None (2)", "Annex", 'The "Island"']
    assert [link.id for link in network.links] == ["L1", "L2", "L4", "L5"]
    quarter = pytest.approx(math.pi / 2 * 6371.0088)
    assert [link.length for link in network.links] == [quarter, quarter, quarter, 0]
    told = describe(network)
    assert (told["nodes"], told["links"], told["components"]) == (5, 4, 2)
    assert "great circles" in told["lengths"] and told["estimated"] == ["L4"]
    for decision in ("share a label", "self-loops", "No coordinates", "parallel", "length of 0"):
        assert any(decision in note for note in told["notes"])
    assert read(tmp_path, ZOO, default_length=70).lengths()[2] == 70


@pytest.mark.parametrize("write", ["gml", "graphml", "edgelist", "links", "edges", "object"])
def test_what_networkx_writes_reads_back(tmp_path, write):
    graph = networkx.MultiGraph(networkx.gnm_random_graph(9, 20, seed=1))
    graph.add_edges_from(list(graph.edges())[:3])
    for number, (_, _, data) in enumerate(graph.edges(data=True)):
        data.update(length=1.125 + number, failure=10.0**-number)
    source = path = tmp_path / "graph"
    if write == "object":
        source = graph
    elif write in ("links", "edges"):
        path.write_text(json.dumps(networkx.node_link_data(graph, edges=write)))
    else:
        getattr(networkx, f"write_{write}")(graph, path)
    found = [(x.source, x.target, x.length, x.failure) for x in read_network(source).links]
    assert found == [(str(a), str(b), *data.values()) for a, b, data in graph.edges(data=True)]


def test_a_bad_attribute_of_a_graph_names_its_edge():
    graph = networkx.Graph([("A", "B", {"cost": math.nan})])
    with pytest.raises(InputError, match="edge A to B: cost is nan"):
        read_network(graph)
    with pytest.raises(InputError, match="second node has the id '1'"):
        read_network(networkx.Graph([(1, "1")]))


def test_graphml_defaults_entities_and_yed_labels(tmp_path):
    text = """<!DOCTYPE graphml SYSTEM "graphml.dtd"><graphml xmlns:y="y">
    <key id="f" for="edge" attr.name="failure"><default>0.25</default></key><graph>
    <node id="n0"><data key="g"><y:Shape><y:NodeLabel>K&ouml;ln & Bonn</y:NodeLabel></y:Shape>
    </data></node><node id="n1"/><edge source="n0" target="n1"/></graph></graphml>"""
    (link,) = read(tmp_path, text).links
    assert (link.source, link.target, link.failure) == ("Köln & Bonn", "n1", 0.25)


@pytest.mark.parametrize(
    "data",
    [
        {"nodes": [{"name": "A"}, {"name": "B"}], "links": [{"source": 0, "target": 1}]},
        {"elements": {"edges": [{"data": {"source": "A", "target": "B"}}]}},
        {"nodes": ["A", "B"], "edges": [["A", "B"]]},
        [{"from": "A", "to": "B"}],
    ],
)
def test_dialects_of_json(tmp_path, data):
    assert spans(read(tmp_path, json.dumps(data))) == [("A", "B", None)]


@pytest.mark.parametrize("write", [samples.sndlib_native, samples.sndlib_xml])
def test_sndlib_costs_demands_and_directions(tmp_path, write):
    with pytest.warns(InputWarning, match="Merged 6 one-way links into 3"):
        network = read_network(save(tmp_path, write(BOTH_WAYS), "instance"))
    assert list(network.costs()) == [km for _, _, km in TRIANGLE]
    assert "setup costs are all zero" in describe(network)["costs"]
    assert network.lengths()[0] == pytest.approx(16.3, abs=0.05)
    assert [(d.source, d.target, d.rate) for d in network.demands] == [("Malmö", "Ystad", 2.5)]
    assert len(read(tmp_path, write(BOTH_WAYS), both_directions="keep").links) == 6


def test_sndlib_setup_costs_count_and_zero_costs_do_not(tmp_path):
    assert read(tmp_path, samples.sndlib_native(setup=100)).costs()[0] == 120.5
    free = read(tmp_path, samples.sndlib_native([(a, b, 0) for a, b, _ in TRIANGLE]))
    assert list(free.costs()) == list(free.lengths())


def test_pixels_are_not_kilometres(tmp_path):
    native = samples.sndlib_native(places={"Malmö": (0, 0), "Lund": (300, 400), "Ystad": (9, 9)})
    for text in (native, samples.sndlib_xml(coordinates="pixel")):
        with pytest.raises(InputError, match=r"pixels.*--km-per-unit"):
            read(tmp_path, text).failures()
    assert read(tmp_path, native, km_per_unit=2).lengths()[0] == 1000


def test_net2plan_demands_and_risk_groups(tmp_path):
    network = read(tmp_path, samples.NET2PLAN)
    assert [link.risk_groups for link in network.links] == [("SRG1",), ("SRG1",), ()]
    assert [(d.source, d.target, d.rate) for d in network.demands] == [("Malmö", "Ystad", 2.5)]
    assert list(network.capacities()) == [80] * 3
    upper = '<layer name="IP" isDefaultLayer="true"><link originNodeId="0" destinationNodeId="1"/>'
    layered = samples.NET2PLAN.replace("<layer ", f"{upper}</layer><layer ")
    assert [len(read(tmp_path, layered, sheet=name).links) for name in (None, "IP")] == [3, 1]


def test_gnpy_directions_that_differ_or_are_missing(tmp_path):
    text = samples.gnpy([*TRIANGLE, ("Lund", "Malmö", 22.0)])
    with pytest.warns(InputWarning) as caught:
        network = read_network(save(tmp_path, text))
    assert sorted(network.lengths()) == [22, 55, 1260]
    assert ["differ" in str(w.message) for w in caught] == [True, False, False]


def table(links):
    return "source,target,length\n" + "".join(f"{a},{b},{km}\n" for a, b, km in links)


@pytest.mark.parametrize(
    ("links", "options", "count", "directed"),
    [
        (BOTH_WAYS, {}, 3, False),
        (BOTH_WAYS, {"both_directions": "keep"}, 6, False),
        (BOTH_WAYS, {"directed": True}, 6, True),
        (BOTH_WAYS[:4], {}, 4, False),
        (BOTH_WAYS[:4], {"both_directions": "merge"}, 3, False),
        ([*BOTH_WAYS[:5], ("Malmö", "Ystad", 7)], {}, 6, False),
    ],
)
def test_opposite_rows_of_a_table(tmp_path, links, options, count, directed):
    network = read(tmp_path, table(links), **options)
    assert (len(network.links), network.directed) == (count, directed)
    assert any("direct" in note for note in network.notes) or options


def test_a_directed_graph_stays_directed_unless_told():
    graph = networkx.DiGraph([("A", "B"), ("B", "A"), ("B", "C")])
    with pytest.warns(InputWarning, match="--both-directions merge"):
        assert read_network(graph).directed
    with pytest.warns(InputWarning, match="Merged 2 one-way links"):
        two_way = read_network(graph, directed=False)
    assert (two_way.directed, len(two_way.links)) == (False, 2)


def test_topohub_names():
    network = read_network("topohub:sndlib/polska")
    assert (len(network.nodes), len(network.links), len(network.demands)) == (12, 18, 66)
    assert network.geographic and spans(network)[0] == ("Gdansk", "Warsaw", 273.93)
    assert read_network("topohub:POLSKA").links[0].length == 273.93
    assert read_network("topohub:topozoo/Garr201201").geographic  # many lengths of 0
    assert not read_network("topohub:gabriel/25/0").geographic
    with pytest.raises(InputError, match="Did you mean topohub:topozoo/Geant2012"):
        read_network("topohub:topozoo/Gaent2012")
    with pytest.raises(InputError, match="TopoHub has no network"):
        read_network("topohub:../data/sndlib/polska")


@pytest.mark.parametrize(
    "name",
    ["atlanta", "di-yuan", "france", "giul39", "newyork", "norway", "sun", "ta1", "ta2", "zib54"],
)
def test_topohub_pixels_give_no_failure_probabilities(name):
    with pytest.warns(InputWarning, match="not km"):
        network = read_network(f"topohub:sndlib/{name}")
    with pytest.raises(InputError, match="--km-per-unit"):
        network.failures()
    assert set(network.failures(failure=0.01)) == {0.01}


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.gml", "<!DOCTYPE html><html>Moved</html>", "web page.*not a GML file"),
        ("a.gml", samples.GML[:-30], "line 2[0-9]: "),
        ("a.gml", "graph [ node [ id 0 ] ]", "no links"),
        ("a.gml", samples.GML.replace("target 2", "target 7"), "target '7' is not among"),
        ("a.graphml", samples.GRAPHML[:-30], "line 11: this is not well-formed XML"),
        ("a.json", '{"nodes": [], "connections2": []}', "`links` or `edges`.*'connections2'"),
        ("a.json", '{"links": [1,\n}', "line 2, column 1"),
        ("a.xml", "<gexf/>", "'gexf' is not read"),
        ("a.txt", samples.sndlib_native().replace("( Lund Ystad )", "Lund"), "line 13: write"),
        ("a.toml", 'problem = "backup"', "problem or study file"),
    ],
    ids=range(10),
)
def test_a_broken_file_says_what_is_wrong(tmp_path, name, text, cause):
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        read(tmp_path, text, name)
