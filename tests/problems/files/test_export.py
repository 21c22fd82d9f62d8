"""An exported design reads back unchanged, and its names stay text."""

import csv
import io
import json
from dataclasses import replace

import networkx
import pytest
from file_samples import CSV, read
from hypothesis import given, settings
from hypothesis import strategies as st

from metaheur.errors import InputError
from problems.base import Stroke
from problems.files.export import design_graph, export_design
from problems.files.reading import read_network
from problems.files.text.writing import csv_text, guard, unguard
from problems.inputs.names import clean_name
from problems.network import Link, Network, Node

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
