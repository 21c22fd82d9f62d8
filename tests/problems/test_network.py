"""The defaults for what a file leaves out, and the tables that go with a network."""

import math
import pickle

import networkx
import pytest
from file_samples import CSV, ROWS, read, save, sndlib_xml, workbook

from metaheur.errors import InputError
from problems.files.describing import describe
from problems.files.reading import read_demands, read_network
from problems.files.records.tables import read_correlations
from problems.inputs.messages import InputWarning

GAPS = "source,target,length,cost,failure,capacity\nA,B,900,5,0.1,4\nB,C,,,,\n"


def test_failure_comes_from_the_option_then_the_column_then_the_length(tmp_path):
    text = "source,target,length,failure,cc_km\nA,B,900,0.1,\nB,C,900,,\nC,A,900,,100\n"
    network = read(tmp_path, text)
    assert list(network.failures(failure=0.3)) == [0.3] * 3
    with pytest.warns(InputWarning, match="L2.*L3.*from the length"):
        plain, tuned = network.failures(), network.failures(cc_km=300, mttr_hours=12)
    assert plain == pytest.approx([0.1, 2 * 24 / 8760, 9 * 24 / 8760])
    assert tuned == pytest.approx([0.1, 3 * 12 / 8760, 9 * 12 / 8760])


def test_a_length_in_metres_by_mistake_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"row 2.*comes to 1\.2.*in km"):
        read(tmp_path, "source,target,length\nA,B,200000\n").failures()


def test_cost_is_the_column_else_the_length_else_one(tmp_path):
    assert list(read(tmp_path, "from,to,length,cost\nA,B,7,0\n").costs()) == [0]
    assert list(read(tmp_path, "from,to,length\nA,B,7\n").costs()) == [7]
    assert list(read(tmp_path, "from,to\nA,B\n").costs()) == [1]
    assert list(read(tmp_path, "from,to,cost,existing\nA,B,,yes\nB,C,2,\n").costs()) == [0, 2]
    partly = read(tmp_path, "from,to,length\nA,B,7\nB,C,\n")
    with pytest.warns(InputWarning, match="every link costs 1.*L2"):
        assert list(partly.costs()) == [1, 1]
    with pytest.raises(InputError, match=r"L2.*--default-length"):
        partly.costs(needed=True)


@pytest.mark.parametrize("figure", ["length", "cost", "failure"])
def test_a_missing_figure_names_its_links_and_the_option_that_supplies_it(tmp_path, figure):
    with pytest.raises(InputError, match=rf"link L2 \(B to C; .*row 3\).*--default-{figure}"):
        getattr(read(tmp_path, GAPS), f"{figure}s")()
    supplied = read(tmp_path, GAPS, **{f"default_{figure}": 0.5})
    assert getattr(supplied, f"{figure}s")()[1] == 0.5
    assert f"default_{figure} = 0.5 for 1 link" in describe(supplied)[f"{figure}s"]


def test_names_are_looked_up_with_a_suggestion(tmp_path):
    network = pickle.loads(pickle.dumps(read(tmp_path, CSV)))
    assert network.ends.tolist() == [[0, 1], [1, 2], [2, 0]]
    assert (network.node_index("Malmo\u0308 "), network.link_index("L3")) == (0, 2)
    with pytest.raises(InputError, match=r"terminals: there is no node 'Ystda'.*'Ystad'"):
        network.node_index("Ystda", "terminals")


@pytest.mark.parametrize("seed", range(5))
def test_components_agree_with_networkx(seed):
    graph = networkx.gnm_random_graph(30, 22, seed=seed)
    told = describe(read_network(graph))
    assert told["components"] == networkx.number_connected_components(graph)


def test_a_node_table_gives_lengths_and_failures(tmp_path):
    text = "Code;Site;Lat;Lon;Availability\nA;Pole;90 N;0;99,9%\nB;Quito;0;78,5 W;\nC;Far;1;1;\n"
    network = read(tmp_path, "from,to\nA,B\n", nodes=save(tmp_path, text, "nodes.csv"))
    assert [(n.position, n.failure) for n in network.nodes] == [
        ((0, 90), 0.001),
        ((-78.5, 0), None),
    ]
    assert network.lengths()[0] == pytest.approx(math.pi / 2 * 6371.0088)
    assert any("Left out 1 node" in note for note in network.notes)
    with pytest.raises(InputError, match=r"nodes\.csv: none of its nodes"):
        read(tmp_path, CSV, nodes=tmp_path / "nodes.csv")


def test_a_workbook_holds_links_nodes_and_demands(tmp_path):
    sheets = {
        "Traffic": [["from", "to", "Mbit/s"], ["Lund", "Ystad", 400]],
        "Sites": [["name", "longitude", "latitude"], ["Lund", 13.19, 55.7]],
        "Plan": ROWS,
    }
    network = read(tmp_path, workbook(sheets), "plan.xlsx")
    assert (len(network.links), network.nodes[1].position) == (3, (13.19, 55.7))
    assert [d.rate for d in network.demands] == [0.4]
    assert read_demands(tmp_path / "plan.xlsx") == network.demands


@pytest.mark.parametrize(
    "text",
    [
        "id,source,target,rate,route\nD1,A-1,C,2.5,A-1>B>C\nD2,B,C,10,\n",
        "Traffic\n\nFrom;To;Traffic (Mbit/s);Path\nA-1;C;2.500,0;A-1 -> B -> C\nB;C;10 Gbps;\n",
        "src\tdst\tGbps\troute\nA-1\tC\t2.5\tC-B-A-1\nB\tC\t1e1\t-\n",
    ],
)
def test_demand_tables(tmp_path, text):
    found = [
        (d.id, d.source, d.target, d.rate, d.route) for d in read_demands(save(tmp_path, text))
    ]
    assert found == [("D1", "A-1", "C", 2.5, ("A-1", "B", "C")), ("D2", "B", "C", 10, None)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("source,target\nA,B\n", "no column is named rate.*demands.rate="),
        ("source,target,rate\nA,B,\n", "row 2: rate has no value"),
        ("source,target,rate,route\nA,C,1,A>B\n", "row 2: route is 'A>B'.*from 'A' to 'C'"),
        ("source,target,rate\n", "no demands"),
    ],
)
def test_bad_demand_tables(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_demands(save(tmp_path, text))


def test_other_tables_follow_the_networks_options(tmp_path):
    network = read(tmp_path, CSV, decimal="comma", columns=["demands.rate=Peak"])
    path = save(tmp_path, "from;to;Peak\nLund;Ystad;1.200\n", "demands.csv")
    assert read_demands(path, network)[0].rate == 1200
    assert read_demands(save(tmp_path, sndlib_xml([]), "matrix.xml"))[0].rate == 2.5


def test_correlation_tables(tmp_path):
    path = save(tmp_path, "Link 1;Link 2;rho\nL1;L2;0,25\nL1;L3;-10 %\n")
    assert [row[:3] for row in read_correlations(path)] == [("L1", "L2", 0.25), ("L1", "L3", -0.1)]
    with pytest.raises(InputError, match="row 2: correlation is '2'"):
        read_correlations(save(tmp_path, "link_a,link_b,correlation\nL1,L2,2\n"))
