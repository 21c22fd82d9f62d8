"""DOT, SteinLib, PACE, TSPLIB, yEd and Net2Plan's risk groups, beyond the plainest files."""

import itertools

import file_samples as samples
import pytest
from file_samples import read, save, spans

from metaheur.errors import InputError
from problems.files.reading import read_network
from problems.inputs.limits import LIMITS
from problems.inputs.messages import InputWarning


def ends(network):
    return [link.source + link.target for link in network.links]


@pytest.mark.parametrize(
    ("text", "links"),
    [
        ("graph{a--b--c}", "ab bc"),
        ('/* x */ // y\n#z\nSTRICT Graph "my net"\n{ a -- b; b -- a; a:p1:ne -- c }', "ab ac"),
        ('graph G {\n\tgraph [bb=1];\n\ta -- b\t[pos="1,2 3,4"];\n}', "ab"),
        ("# links\na -- b\nb -- c [length=2]\n", "ab bc"),
        ("graph { a -- b; a -- b }", "ab ab"),
        ("graph { a -- {b c}; {d; e} -- a }", "ab ac da ea"),
        ("graph { a -- b, c }", "ab ac"),
        ("graph { rankdir=LR; subgraph cluster_0 { label=X; a -- b } b -- c }", "ab bc"),
        ('graph { graph [size="4,4"]; "node" -- "a \\"b\\"" + "c" }', 'nodea "b"c'),
        ("graph { a [label=<<b>x</b>>]; a -- b; b -- c [style=invis] }", "ab"),
        ('graph { n0 [label="Å"]; n1 [label="\\N"]; n0 -- n1 }', "Ån1"),
        ("digraph { edge [dir=none]; a -> b; b -> c [dir=both] }", "ab bc"),
        ("digraph { a -> b -> c -> a; b -> a; c -> b; a -> c }", "ab bc ca"),
        ("graph { -1--2.5 }", "-12.5"),
    ],
)
def test_the_grammar_of_dot(tmp_path, text, links):
    network = read(tmp_path, text, "net.txt")
    assert " ".join(ends(network)) == links and not network.directed


def test_dot_defaults_hold_from_where_they_stand_to_the_end_of_their_block(tmp_path):
    text = """graph { a -- b; edge [length=5]; b -- c
        { edge [length="7 km"] c -- d; d -- e [length=1e1][cost=2] } e -- a
        a [pos="3,4!"] }"""
    network = read(tmp_path, text)
    assert [link.length for link in network.links] == [None, 5, 7, 10, 5]
    assert network.nodes[0].position == (3, 4)


def test_dot_arrows_and_labels(tmp_path):
    network = read(tmp_path, 'digraph { a -> b [label="5 km"]; b -> c [dir=back, label="500 m"] }')
    assert network.directed and spans(network) == [("a", "b", 5), ("c", "b", 0.5)]
    with pytest.warns(InputWarning, match="labels are numbers.*length=label"):
        read_network(save(tmp_path, "graph { a -- b [label=5] }"))
    assert read(tmp_path, "graph { a -- b [label=5] }", columns="cost=label").links[0].cost == 5


def test_a_small_dot_file_cannot_make_a_huge_network(tmp_path):
    side = " ".join(f"n{number}" for number in range(1000))
    with pytest.raises(InputError, match=f"more than {LIMITS['links']:,} links"):
        read(tmp_path, f"graph {{ {{{side}}} -- {{{side}}} }}")


def test_steinlib_terminals_coordinates_and_unlinked_nodes(tmp_path):
    network = read(tmp_path, samples.STEINLIB.replace("Nodes 3", "Nodes 4").lower(), "b01")
    assert (network.terminals, list(network.costs())) == (("1", "3"), [20.5, 55, 1260])
    assert [node.position for node in network.nodes] == [(0, 0), (3, 4), (9, 9), None]
    assert read(tmp_path, samples.STEINLIB, columns="length=weight").links[1].length == 55
    arcs = samples.STEINLIB.replace("Edges", "Arcs").replace("\nE ", "\nA ")
    assert read(tmp_path, arcs).directed


def test_pace_files(tmp_path):
    tree = "SECTION Tree Decomposition\ns td 1 3 3\nb 1 1 2 3\nEND\nEOF"
    text = "SECTION Graph" + samples.STEINLIB.partition("SECTION Graph")[2].replace("EOF", tree)
    assert read_network(save(tmp_path, text)).terminals == ("1", "3")
    for plain in ("c a path\np tw 4 2\n1 2\nc\n2 3\n", "p edge 4 2\ne 1 2\ne 2 3\n"):
        network = read(tmp_path, plain)
        assert (ends(network), len(network.nodes), network.terminals) == (["12", "23"], 4, None)


def test_tsplib_sites(tmp_path):
    plane = read(tmp_path, samples.TSPLIB)
    assert [node.position for node in plane.nodes] == [(38.24, 20.42), (39.57, -26.15), (40, 25)]
    assert not plane.links and not plane.geographic
    globe = read(tmp_path, samples.TSPLIB.replace("EUC_2D", "GEO"))
    assert globe.geographic
    assert [node.position for node in globe.nodes] == [(20.7, 38.4), (-26.25, 39.95), (25, 40)]
    routing = samples.TSPLIB.replace("EOF", "DEMAND_SECTION\n1 0\n2 5\n3 5\nDEPOT_SECTION\n1\n-1")
    assert read(tmp_path, routing).nodes == plane.nodes


@pytest.mark.parametrize(
    ("form", "weights"),
    [
        ("FULL_MATRIX", "0 12 13 14\n12 0 23 24\n13 23 0 34\n14 24 34 0"),
        ("UPPER_ROW", "12 13 14\n23 24 34"),
        ("LOWER_ROW", "12 13 23 14 24 34"),
        ("UPPER_COL", "12 13 23 14 24 34"),
        ("LOWER_COL", "12 13 14 23 24 34"),
        ("LOWER_DIAG_ROW", "0 12 0 13 23 0 14 24 34 0"),
        ("UPPER_DIAG_ROW", "0 12 13 14 0 23 24 0 34 0"),
    ],
)
def test_tsplib_weights(tmp_path, form, weights):
    text = f"DIMENSION: 4\nEDGE_WEIGHT_FORMAT: {form}\nEDGE_WEIGHT_SECTION\n{weights}\nEOF\n"
    network = read(tmp_path, text)
    found = sorted(("".join(sorted(x.source + x.target)), x.cost) for x in network.links)
    assert found == [(a + b, int(a + b)) for a, b in itertools.combinations("1234", 2)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("graph {\n a -- b\n c --\n}", "line 4: expected a name"),
        ("graph { a -- b", "the end of the file"),
        ("graph { St-Malo -- b }", "quotes around a name with a hyphen"),
        ("graph { a -- b } graph { }", "one graph"),
        ("graph " + "{" * 5000, "levels of nesting"),
        (samples.STEINLIB.replace("E 2 3 55.0\n", ""), "declares 3 links and lists 2"),
        (samples.STEINLIB.replace("T 3", "T 7"), "line 16: the terminal 7"),
        (samples.STEINLIB.replace("E 2 3", "E 2 9"), "line 9: the target '9'"),
        (samples.STEINLIB.replace("Nodes 3", "Nodes 999999999999"), "more than 250,000 nodes"),
        (samples.STEINLIB.partition("T 3")[0], "cut short"),
        (samples.TSPLIB.replace("3 40", "EOF"), "DIMENSION is '3', and it lists 2"),
        (samples.TSPLIB.replace(" -26.15", ""), "line 7: write a site"),
    ],
    ids=range(12),
)
def test_a_broken_file_says_what_is_wrong(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def yed(*arrows):
    nodes = "".join(
        f'<node id="n{n}"><data key="g"><y:GenericNode><y:NodeLabel hasText="false"/>'
        f"<y:NodeLabel>{name}</y:NodeLabel></y:GenericNode></data></node>"
        for n, name in enumerate("abc")
    )
    edges = "".join(
        f'<edge source="n{n}" target="n{n + 1}"><data key="e"><y:BezierEdge>'
        f'<y:Arrows source="{back}" target="{forth}"/><y:EdgeLabel>{n + 5} km</y:EdgeLabel>'
        "</y:BezierEdge></data></edge>"
        for n, (back, forth) in enumerate(arrows)
    )
    return f'<graphml><graph edgedefault="directed">{nodes}{edges}</graph></graphml>'


def test_yed_edges_run_as_their_arrows_do(tmp_path):
    plain = read(tmp_path, yed(("none", "none"), ("standard", "delta")))
    assert not plain.directed and spans(plain) == [("a", "b", 5), ("b", "c", 6)]
    one_way = read(tmp_path, yed(("none", "standard"), ("standard", "none")))
    assert one_way.directed and ends(one_way) == ["ab", "cb"]
    with pytest.warns(InputWarning, match="Some edges are directed"):
        assert not read_network(
            save(tmp_path, yed(("none", "standard"), ("none", "none")))
        ).directed


def test_graphml_defaults_under_columns(tmp_path):
    text = """<graphml><key id="k" for="edge" attr.name="P Cut"><default>0.25</default></key>
    <key id="site_down" for="node"><default>0.5</default></key>
    <graph><node id="a"/><node id="b"/><edge source="a" target="b"/></graph></graphml>"""
    network = read(tmp_path, text, columns=["failure=p cut", "nodes.failure=site_down"])
    assert (network.links[0].failure, network.nodes[1].failure) == (0.25, 0.5)


@pytest.mark.parametrize(
    ("group", "members"),
    [
        ('<srg nodes="1" links=""/>', [True, True, False]),
        ('<srg><node id="2"/></srg>', [False, True, True]),
        ('<srg><nodeEntry id="0"/><linkEntry id="1"/></srg>', [True, True, True]),
        (
            '<srg><link layerId="7" linkId="0"/><link layerId="8" linkId="1"/></srg>',
            [True] + [False] * 2,
        ),
    ],
)
def test_members_of_net2plan_risk_groups(tmp_path, group, members):
    nodes = "".join(f'<node id="{n}" name="N{n}"/>' for n in range(3))
    links = "".join(
        f'<link id="{n}" originNodeId="{n}" destinationNodeId="{(n + 1) % 3}"/>' for n in range(3)
    )
    network = read(tmp_path, f'<network>{nodes}<layer id="7">{links}</layer>{group}</network>')
    assert [link.risk_groups == ("SRG1",) for link in network.links] == members
    assert len(network.nodes) == 3
