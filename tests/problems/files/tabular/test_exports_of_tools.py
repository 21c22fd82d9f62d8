"""Ends, units, directions and merged cells, as other programs and people write them."""

import datetime
import io
import json

import openpyxl
import pytest
from file_samples import GRAPHML, read, save, spans, workbook

from metaheur.errors import InputError
from problems.files.reading import read_network
from problems.inputs.messages import InputWarning

RING = [("A", "B"), ("B", "C"), ("C", "A")]


def ends(network):
    return [(link.source, link.target) for link in network.links]


def ring(header, row):
    return (
        header + "\n" + "".join(row.format(a=a, b=b, n=n) + "\n" for n, (a, b) in enumerate(RING))
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "pair",
    [
        *("From Bus,To Bus", "bus0,bus1", "fbus,tbus", "F_BUS,T_BUS", "from_bus_id,to_bus_id"),
        *("Bus 1,Bus 2", "BusFrom,BusTo", "From Bus Number,To Bus Number", "Device A,Device B"),
        *("side_a_device,side_b_device", "A-End Site,Z-End Site", "Local device,Remote device"),
        *("Station A,Station B", "From Hut,To Hut", "Near end,Far end", "Side A,Side B"),
        *("src_switch,dst_switch", "from,destination", "PoP A,PoP Z", "node0,node1"),
    ],
)
def test_ends_come_as_a_pair(tmp_path, pair):
    text = ring(f"UID,Source,{pair},B,VID", "K{n},survey,{a},{b},0.{n},1{n}")
    if pair == "from,destination":
        text = ring(f"UID,{pair}", "K{n},{a},{b}")
    assert ends(read_network(save(tmp_path, text))) == RING


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Termination A,Termination B,Device A,Device B", "xe-{n},xe-1,{a},{b}"),
        ("Termination A,Side A,Termination B,Side B", "xe-{n},{a},xe-1,{b}"),
        ("Start,End,Device A,Device B", "200{n},2030,{a},{b}"),
        ("Site A,Site B,Device A,Device B", "HQ,HQ,{a},{b}"),
        ("source,from,target", "survey,{a},{b}"),
        ("To Bus,From Bus", "{b},{a}"),
    ],
)
def test_of_several_pairs_the_one_counts_that_joins_up(tmp_path, header, row):
    assert ends(read(tmp_path, ring(header, row))) == RING


def test_one_end_is_never_guessed_alone(tmp_path):
    for header in ("UID,Here,To", "Source,Here,To", "Source,Here,To Bus", "UID,Here,Target"):
        with pytest.raises(InputError, match="--columns"):
            read(tmp_path, ring(header, "K{n},{a},{b}"))
    text = ring("UID,Source,Hut 1,Hut 2", "K{n},survey,{a},{b}")
    for mapping in ("target=Hut 2", "source=Hut 1"):
        assert ends(read(tmp_path, text, columns=mapping)) == RING
    with pytest.raises(InputError, match="no column is named source"):
        read(tmp_path, ring("UID,Here,There", "K{n},{a},{b}"), columns="target=There")


def test_the_ends_of_json_links_come_as_a_pair_too(tmp_path):
    links = [{"uid": n, "source": "survey", "bus0": a, "bus1": b} for n, (a, b) in enumerate(RING)]
    assert ends(read(tmp_path, json.dumps(links))) == RING
    links = [{"from": a, "to": b} for a, b in RING]
    assert ends(read(tmp_path, json.dumps(links), columns=["source=from", "target=to"])) == RING


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "header",
    [
        *(
            "length,length_unit",
            "Length,Length Unit",
            "Distance,Units",
            "dist,UoM",
            "len,lengthUnits",
        ),
        *(
            "Cable length,Unit of length",
            "Länge,Einheit",
            "Length,Unit of measure",
            "Length,Measured in",
            "Length,",
        ),
    ],
)
def test_a_column_of_units(tmp_path, header):
    text = f"from,to,{header}\nA,B,1500,Meters\nB,C,2,KM\nC,D,1,mi\nD,E,5000,ft\nE,F,50,cm\n"
    assert list(read_network(save(tmp_path, text)).lengths()) == [1.5, 2, 1.609344, 1.524, 0.0005]


@pytest.mark.filterwarnings("error")
def test_units_that_change_nothing_are_passed_over(tmp_path):
    text = "from,to,length,length_unit,capacity,capacity_unit\nA,B,5,km,100,Mbps\n"
    network = read_network(save(tmp_path, text))
    assert (network.links[0].length, network.links[0].capacity) == (5, 100)
    assert list(read(tmp_path, text + "B,C,5,km,1,Gbps\n").capacities()) == [0.1, 1]
    assert read(tmp_path, "from,to,length,mode\nA,B,5,M\n").links[0].length == 5


def test_ports_are_not_nodes(tmp_path):
    for pair in ("side_a_name,side_b_name", "termination_a_id,termination_b_id"):
        with pytest.raises(InputError, match="--columns"):
            read(tmp_path, ring(f"{pair},length", "xe-{a},xe-{b},5"))


def test_each_bare_unit_goes_with_the_figure_before_it(tmp_path):
    text = "from,to,Length,Unit,MTTR,Unit,Business unit\nA,B,500,m,2,days,North\n"
    (link,) = read(tmp_path, text).links
    assert (link.length, link.mttr_hours) == (0.5, 48)
    assert read(tmp_path, "from,to,length,unit\nA,B,500,North\n").links[0].length == 500
    edges = [{"source": "A", "target": "B", "length": 500, "length_unit": "m"}]
    assert read(tmp_path, json.dumps(edges)).links[0].length == 0.5


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("from,to,length,length_unit\nA,B,5,m\nB,C,5,\n", "row 3.*unit is left empty"),
        ("from,to,length,length_unit\nA,B,5,rods\n", "row 2.*'rods' is not known"),
        ("from,to,length (km),unit\nA,B,5,m\n", "row 2.*header says km.*--length-unit"),
        (workbook({"A": [["from", "to", "km"], ["A", "B", 5]]}, {"C2": '0 "m"'}), "header says km"),
        (
            workbook(
                {"A": [["from", "to", "length"], ["A", "B", 5], ["B", "C", 5]]}, {"C2": '0"m"'}
            ),
            "row 3.*Format them alike",
        ),
    ],
    ids=range(5),
)
def test_a_doubtful_unit_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("style", "km"),
    [
        ('#,##0\\ "m"', 2.5),
        ('0.0" m"', 2.5),
        ("0\\ \\m", 2.5),
        ('General" metres"', 2.5),
        ('_-* #,##0\\ "m"_-;\\-* #,##0\\ "m"_-', 2.5),
        ('0.0,"km"', 2.5),
        ('0 "ft"', 0.762),
        ('0 "km"', 2500),
        ("0.00E+00", 2500),
        ("#,##0.00", 2500),
    ],
)
def test_a_unit_in_a_number_format(tmp_path, style, km):
    book = workbook({"A": [["from", "to", "length"], ["A", "B", 2500]]}, {"C2": style})
    assert read(tmp_path, book).links[0].length == km


def test_length_unit_names_the_unit(tmp_path):
    assert spans(read(tmp_path, "from,to,length\nA,B,2\n", length_unit="mi")) == [
        ("A", "B", 3.218688)
    ]


@pytest.mark.parametrize(
    ("cell", "style", "hours"),
    [
        (datetime.time(4, 30), "hh:mm", 4.5),
        (datetime.timedelta(hours=36), "[h]:mm", 36),
        (1.5, "h:mm", 36),
        (0.125, "[hh]:mm:ss", 3),
        (90, '0 "min"', 1.5),
        *((text, "@", 28.5) for text in ("28:30", "28:30:00", "1 day, 4:30:00", "1d 4h 30m")),
        *((text, "@", 4.5) for text in ("0 days 04:30:00", "4 h 30 min", "PT4H30M", "4.5 h")),
    ],
)
def test_repair_times_as_durations(tmp_path, cell, style, hours):
    book = workbook({"A": [["from", "to", "MTTR (days)"], ["A", "B", cell]]}, {"C2": style})
    if cell == 90:
        book = workbook({"A": [["from", "to", "MTTR"], ["A", "B", cell]]}, {"C2": style})
    assert read(tmp_path, book).links[0].mttr_hours == pytest.approx(hours, rel=1e-12)


def merged(rows, *ranges):
    book = openpyxl.load_workbook(io.BytesIO(workbook({"Links": rows})))
    for cells in ranges:
        book.active.merge_cells(cells)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def test_a_merged_cell_counts_for_each_of_its_rows(tmp_path):
    rows = [
        ["SRLG", "From", "To", "Length", "Remark"],
        [None, None, None, "m"],
        ["duct", "A", "B", 1000, "first"],
        [None, None, None, None, "a second line for the same link"],
        [None, None, "C", 2000],
        ["bridge", "B", "C", 3000],
        [None, "C", "D", 4000],
        [None, "D", "A", 5000],
    ]
    book = merged(rows, "A1:A2", "B1:B2", "C1:C2", "A3:A5", "B3:B5", "C3:C4", "D3:D4", "A6:A7")
    assert [(x.risk_groups, x.source, x.target, x.length) for x in read(tmp_path, book).links] == [
        (("duct",), "A", "B", 1),
        (("duct",), "A", "C", 2),
        (("bridge",), "B", "C", 3),
        (("bridge",), "C", "D", 4),
        ((), "D", "A", 5),
    ]


def test_decimal_is_for_tables_only(tmp_path):
    graphml = GRAPHML.replace("20.5", "20.512").replace("55.0", "55,512")
    assert list(read(tmp_path, graphml, decimal="comma").lengths()) == [20.512, 55.512, 1260]
    dot = 'graph { a -- b [length="1.234"] }'
    assert read(tmp_path, dot, decimal="comma").links[0].length == 1.234


@pytest.mark.parametrize(
    ("header", "one_way", "two_way"),
    [
        ("Type", "Directed", "Undirected"),
        ("direction", "one-way", "bidirectional"),
        ("oneway", "yes", "no"),
        ("Bidirectional", "FALSE", "TRUE"),
    ],
)
def test_a_declared_direction_counts(tmp_path, header, one_way, two_way):
    text = ring(f"Source,Target,{header}", "{a},{b}," + one_way)
    assert read(tmp_path, text).directed
    assert not read(tmp_path, text, directed=False).directed
    assert not read(tmp_path, text.replace(one_way + "\n", two_way + "\n")).directed
    with pytest.warns(InputWarning, match="Some edges are directed.*row 3"):
        assert not read_network(
            save(tmp_path, text.replace(f"B,{one_way}", f"B,{two_way}"))
        ).directed
    edges = [{"source": a, "target": b, header: one_way} for a, b in RING]
    assert read(tmp_path, json.dumps(edges)).directed


@pytest.mark.parametrize(
    ("text", "first", "costs"),
    [
        ("u -- v\nv -- w\n", ("u", "v"), [None, None]),
        ("a -- b; b -- c\n", ("a", "b"), [None, None]),
        ("a--b;\nb--c;\n", ("a", "b"), [None, None]),
        ("a -- b -- c # a chain\n", ("a", "b"), [None, None]),
        (
            "Our links\n\nNew York -- St-Malo\nSt-Malo <-> Rome\n",
            ("New York", "St-Malo"),
            [None] * 2,
        ),
        ('"a -- 1" -- "b, 2"\n"b, 2" -- c\n', ("a -- 1", "b, 2"), [None, None]),
        ("Site 1 -- Site 2\nSite 2 -- Site 3\n", ("Site 1", "Site 2"), [None, None]),
        ("Site 1 -- Site 2 7\nSite 2 -- Site 3 8\n", ("Site 1", "Site 2"), [7, 8]),
        ("1 -- 2 7\n2 -- 3 8.5\n", ("1", "2"), [7, 8.5]),
        ("a - b: 7\nb - c: 8\n", ("a", "b"), [7, 8]),
        ("a -- b (7)\nb -- c (8)\n", ("a", "b"), [7, 8]),
        ("a -- b [cost=7];\nb -- c [cost=8];\n", ("a", "b"), [7, 8]),
        ("a-b\nb-c\n", ("a", "b"), [None, None]),
        ("from -- to\na -- b\nb -- c\n", ("a", "b"), [None, None]),
        ("a-1 b-2\nb-2 c-3\n", ("a-1", "b-2"), [None, None]),
        ("A - B,C\nC,D - E\n", ("A - B", "C"), [None, None]),
        ("from to via km\na b -- 7\nb c -- 8\n", ("a", "b"), [None, None]),
    ],
)
def test_lists_with_dashes(tmp_path, text, first, costs):
    network = read(tmp_path, text, "links.txt")
    assert (ends(network)[0], [link.cost for link in network.links]) == (first, costs)
    assert len(network.nodes) == 3 and not network.directed


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a -- b length=5\nb -- c length=6\n", "line 1: put a link's figures in brackets"),
        (workbook({"A": [["a -- b", 5], ["b -- c", 6]]}), "both its ends in one cell"),
        ("1 663 781\n2 858 542\n3 530 181\n4 641 104\n", "look like sites"),
    ],
    ids=range(3),
)
def test_lists_that_would_be_misread_are_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


def test_arrows_give_directions_and_units_lengths(tmp_path):
    network = read(tmp_path, "a -> b 500 m\nc <- b 2 km\n")
    assert network.directed and spans(network) == [("a", "b", 0.5), ("b", "c", 2)]


def gnpy_book(rows, types):
    cable = ["Distance (km)", "Fiber type", "Con_in", "Cable id"]
    return workbook(
        {
            "Nodes": [["City", "Latitude", "Longitude", "Type"]]
            + [[name, 0, 0, kind] for name, kind in types.items()],
            "Links": [
                [None, None, "east cable (from a to z)", None, None, None, "west (from z to a)"],
                ["Node A", "Node Z", *cable, *cable],
                *([a, z, east, "SSMF", 0.5, "F1", west] for a, z, east, west in rows),
            ],
            "Eqpt": [["Node A", "Node Z", "amp type"], ["A", "x", "std"]],
        }
    )


def test_a_gnpy_workbook_joins_spans_through_amplifiers(tmp_path):
    rows = [("A", "x", 50, None), ("y", "x", 60, 61), ("y", "B", None, 70), ("B", "A", 100, 99)]
    book = gnpy_book(rows, {"A": "ROADM", "B": None, "x": "ILA", "y": "fused"})
    network = read(tmp_path, book, both_directions="keep")
    assert spans(network) == [("A", "B", 181), ("B", "A", 100)]
    assert [(node.name, node.position) for node in network.nodes] == [("A", None), ("B", None)]
    assert any("directions differ in row 4, 6" in note for note in network.notes)
