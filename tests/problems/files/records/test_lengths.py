"""Lengths that are estimated, zero, or at odds with the coordinates."""

import networkx
import pytest
from file_samples import read, save

from metaheur.errors import InputError
from problems.files.describing import describe
from problems.files.reading import read_network
from problems.inputs.messages import InputWarning

DEGREE = 111.195


def on_the_equator(edges, **longitudes):
    graph = networkx.Graph([tuple(edge) for edge in edges.split()])
    for name, longitude in longitudes.items():
        graph.add_node(name, lon=longitude, lat=0)
    return graph


def lengths(network):
    return {"".join(sorted((x.source, x.target))): x.length for x in network.links}


@pytest.mark.parametrize("west", [10, 178.5])
def test_unplaced_nodes_lie_evenly_between_their_neighbours(west):
    east = (west + 3 + 180) % 360 - 180
    with pytest.warns(InputWarning, match="Estimated the length of 3 links.*'x', 'y'"):
        network = read_network(on_the_equator("Ax xy yB AB", A=west, B=east))
    wanted = {"Ax": DEGREE, "xy": DEGREE, "By": DEGREE, "AB": 3 * DEGREE}
    assert lengths(network) == pytest.approx(wanted, rel=1e-3)
    assert len(describe(network)["estimated"]) == 3 and "estimates" in describe(network)["lengths"]
    assert [node.position for node in network.nodes if node.name in "xy"] == [None, None]


@pytest.mark.filterwarnings("ignore::problems.InputWarning")
def test_a_node_that_hangs_on_one_site_gets_a_length_like_that_sites_others():
    graph = on_the_equator("AB BC CD Ax xy Dz pq", A=1, B=2, C=4, D=9)
    found = lengths(read_network(graph))
    assert [found[pair] for pair in ("Ax", "xy", "Dz")] == pytest.approx(
        [DEGREE, DEGREE, 5 * DEGREE], 1e-4
    )
    assert found["pq"] is None
    given = read_network(graph, default_length=7)
    assert lengths(given)["Ax"] == 7 and not given.estimated


@pytest.mark.filterwarnings("ignore::problems.InputWarning")
@pytest.mark.parametrize("placed", [{}, {"A": 5}, {"A": 5, "B": 5}, {"A": 0, "B": 0, "C": 0}])
def test_fewer_than_two_spots_give_no_lengths(placed):
    with pytest.raises(InputError, match=r"--failure P.*--default-length KM"):
        read_network(on_the_equator("AB BC CA", **placed)).failures()


def test_several_nodes_at_zero_zero_have_no_coordinates():
    with pytest.warns(InputWarning) as caught:
        network = read_network(on_the_equator("AB Ax By", A=50, B=51, x=0, y=0))
    assert "all stand at 0, 0" in str(caught[0].message)
    assert list(network.lengths()) == pytest.approx([DEGREE] * 3, 1e-4)


def test_a_length_of_zero_is_named_unless_nothing_comes_from_it(tmp_path, recwarn):
    read_network(save(tmp_path, "from,to,length,cost,failure\nA,B,0,5,0.1\n"))
    assert not recwarn
    with pytest.warns(InputWarning, match=r"length of 0 for link L2 \(B to C"):
        read_network(save(tmp_path, "from,to,length\nA,B,5\nB,C,0\n"))


@pytest.mark.parametrize(
    ("header", "figures", "wanted", "said"),
    [
        ("length", (130e3, 120e3, 260e3), (130, 120, 260), "read as metres"),
        ("length_km", (130e3, 120e3, 260e3), (130e3, 120e3, 260e3), "disagrees.* 3 links"),
        ("length", (130, 120e3, 260), (130, 120e3, 260), "disagrees.*link L2"),
        ("length", (69, 69, 138), (69, 69, 138), "disagrees.*--length-unit"),
    ],
)
def test_a_table_is_held_against_its_nodes(tmp_path, header, figures, wanted, said):
    nodes = save(tmp_path, "name,lon,lat\nA,1,0\nB,2,0\nC,3,0\n", "nodes.csv")
    text = "from,to,{}\nA,B,{}\nB,C,{}\nA,C,{}\n".format(header, *figures)
    with pytest.warns(InputWarning, match=said):
        assert tuple(read_network(save(tmp_path, text), nodes=nodes).lengths()) == wanted
    assert tuple(read(tmp_path, text).lengths()) == figures


def test_metres_between_x_and_y_show_those_to_be_degrees():
    graph = networkx.cycle_graph(3)
    for node in graph:
        graph.add_node(node, x=node + 0.5, y=0.0)
    for a, b, data in graph.edges(data=True):
        data["length"] = 115e3 * abs(a - b)
    with pytest.warns(InputWarning, match="read as metres"):
        network = read_network(graph)
    assert network.geographic and sorted(network.lengths()) == [115, 115, 230]
