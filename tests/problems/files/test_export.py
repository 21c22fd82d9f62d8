"""An exported design reads back unchanged, and its names stay text."""

import csv
import io
import json
import pickle
import threading
from dataclasses import replace

import networkx
import numpy as np
import pytest
from file_samples import CSV, read
from hypothesis import given, settings
from hypothesis import strategies as st

from metaheur.errors import InputError
from problems import Reliability
from problems.base import Stroke
from problems.files.export import design_graph, export_design
from problems.files.reading import read_network
from problems.files.text.writing import csv_text, guard, unguard
from problems.inputs.names import clean_name
from problems.network import Link, Network, Node
from runs.sweep.definition.fingerprint import fingerprint

AWKWARD = ["=1+1", "<b>B</b>", "$x^$", "01", "NA", "#5", "'=x", "-1", 'a,"b";c', "Lund", "LUND"]
names = st.sampled_from(AWKWARD) | st.text(min_size=1, max_size=6).map(clean_name).filter(bool)
amounts = st.floats(0, 1e9) | st.sampled_from([1.234, 100.125])


@st.composite
def networks(draw):
    labels = draw(st.lists(names, min_size=2, max_size=5, unique=True))
    nodes = [
        Node(name=name, position=(draw(st.floats(-180, 180)), draw(st.floats(-90, 90))))
        for name in labels
    ]
    links, spots = [], {node.name: node.position for node in nodes}
    for id in draw(st.lists(names, min_size=1, max_size=6, unique=True)):
        source, target = draw(st.permutations(labels))[:2]
        links.append(
            Link(
                id=id,
                source=source,
                target=target,
                length=draw(amounts),
                cost=draw(st.none() | amounts),
                failure=draw(st.none() | st.floats(0, 1)),
                route=draw(st.sampled_from([None, (spots[source], (1.5, -2.25), spots[target])])),
                one_of=draw(st.sampled_from([None, "01", "=duct"])),
                existing=draw(st.booleans()),
                risk_groups=draw(st.sampled_from([(), ("duct, north",), ("a", "=b")])),
            )
        )
    flags = {"directed": draw(st.booleans()), "geographic": draw(st.booleans())}
    return Network(nodes=tuple(nodes), links=tuple(links), **flags)


def built(network):
    return [Stroke(link.id, link.source, link.target, "built") for link in network.links]


@pytest.mark.filterwarnings("error", "ignore:.*A length of 0")
@pytest.mark.parametrize("form", [".csv", ".graphml", ".geojson", "graph"])
@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(network=networks())
def test_a_design_reads_back_unchanged(tmp_path_factory, form, network):
    source = tmp_path_factory.getbasetemp() / f"design{form}"
    if form == "graph":
        source = design_graph(network, built(network))
    else:
        export_design(network, built(network), source)
    back = read_network(source)
    assert tuple(replace(link, place="") for link in back.links) == network.links
    assert (back.directed, back.geographic) == (network.directed, network.geographic)
    assert back.nodes == network.nodes or (form == ".csv" and {*back.nodes} <= {*network.nodes})


def test_other_programs_see_roles_and_amounts(tmp_path):
    network = read(tmp_path, CSV)
    strokes = [
        Stroke("L1", "Malmö", "Lund", "backup", 2, directed=True),
        Stroke("L1", "Lund", "Malmö", "backup", 3, directed=True),
    ]
    export_design(network, strokes, tmp_path / "d.graphml")
    ((_, _, data),) = networkx.read_graphml(tmp_path / "d.graphml").edges(data=True)
    assert (data["role"], data["amount"], data["amount_back"]) == ("backup", 2, 3)
    export_design(network, strokes, tmp_path / "d.geojson")
    line = json.loads((tmp_path / "d.geojson").read_text("utf-8"))["features"][-1]
    assert (line["geometry"], line["properties"]["length"]) == (None, 20.5)
    with pytest.raises(InputError, match=r"\.csv, \.graphml, \.geojson"):
        export_design(network, strokes, tmp_path / "d.shp")


def test_csv_guards_formulas_but_not_numbers():
    text = csv_text(["=a", "b"], [["=1+1", -2.5], ["@x", None], [" +1", 3.0]])
    rows = [["'=a", "b"], ["'=1+1", "-2.5"], ["'@x", ""], ["' +1", "3"]]
    assert list(csv.reader(io.StringIO(text))) == rows


@settings(derandomize=True, database=None)
@given(st.text("'=+-@ \ta", max_size=5))
def test_guarding_can_be_undone(text):
    assert unguard(guard(text)) == text
    assert not guard(text).lstrip().startswith(("=", "+", "-", "@"))


class Site:
    """A node that is neither text nor fit to pickle."""

    def __init__(self, name):
        self.name, self.lock = name, threading.Lock()

    def __str__(self):
        return self.name


def own_graph():
    hub = Site("hub")
    graph = networkx.Graph(owner="us")
    graph.add_node(1, colour="red", pos=np.array([0.0, 1.0]))
    graph.add_node((2, 3), pos=np.array([2.0, 1.0]))
    graph.add_node(hub, pos=np.array([1.0, 5.0]))
    graph.add_edge(1, (2, 3), length=2000, role="core", km_of_duct=7, order="PO-17")
    graph.add_edge(hub, 1, length=3000, fibres=[1, 2])
    graph.add_edge(hub, (2, 3), length=4000)
    graph.edges[hub, 1][5] = "a key that is not text"
    return graph


def test_a_design_keeps_the_callers_nodes_and_attributes():
    graph = own_graph()
    network = read_network(graph, length_unit="m", columns={"length": "length"})
    design = design_graph(network, built(network)[:2])
    assert all(ours is theirs for ours, theirs in zip(design, graph, strict=True))
    assert design.graph["owner"] == "us" and design.nodes[1]["colour"] == "red"
    assert design.nodes[1]["pos"] is graph.nodes[1]["pos"]
    assert design.number_of_edges() == 2
    for one, other, data in design.edges(data=True):
        assert graph.edges[one, other].items() <= data.items()
    clashing = design.edges[1, (2, 3), "L1"]
    assert (clashing["metaheur_length"], clashing["metaheur_role"]) == (2, "built")
    assert "id" not in graph.edges[1, (2, 3)]

    back = read_network(design)
    assert [replace(x, place="") for x in back.links] == [
        replace(x, place="") for x in network.links[:2]
    ]
    assert back.nodes == network.nodes
    again = design_graph(back, [Stroke(x.id, x.source, x.target, "spare") for x in back.links])
    assert [role for *_, role in again.edges(data="role")] == ["core", "spare"]


def test_the_callers_objects_stay_out_of_pickles_and_fingerprints():
    network = read_network(own_graph(), columns={"length": "length"})
    assert pickle.loads(pickle.dumps(network)) == network
    assert fingerprint(network) == fingerprint(replace(network, originals=None))


def test_proposed_links_join_the_callers_nodes():
    graph = networkx.Graph()
    for number, longitude in enumerate((10.0, 10.5, 12.0)):
        graph.add_node(number, longitude=longitude, latitude=50.0 + number % 2)
    problem = Reliability(graph, candidates="all", budget="100%")
    design = design_graph(problem.network, built(problem.network))
    assert {frozenset(edge) for edge in design.edges()} == set(
        map(frozenset, [(0, 1), (0, 2), (1, 2)])
    )
