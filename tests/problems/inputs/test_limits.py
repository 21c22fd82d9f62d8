"""Input past the limits is refused, and no damage to a file gets past our own errors."""

import contextlib
import copy
import json
import random
import re
import subprocess
import sys
from pathlib import Path

import file_samples as samples
import pytest
from file_samples import CSV, ROWS, read, save, with_part, workbook
from hypothesis import given, settings
from hypothesis import strategies as st

from metaheur.errors import InputError
from problems.files.describing import describe
from problems.files.reading import read_demands, read_network
from problems.inputs.limits import LIMITS
from problems.spec import input_files, read_toml

DRAWN = Path(__file__).parent.parent / "files" / "drawn"
SHEET = "xl/worksheets/sheet1.xml"
LAUGHS = '<!DOCTYPE x [<!ENTITY a "ha"><!ENTITY b "&a;&a;&a;">]>'
BOOK = workbook({"Links": ROWS})
TEXTS = {
    "csv": CSV,
    "semicolons": 'Plan\nFrom;To;Length (km);Availability\nA;"B";1.200,5;99 %\nB;C;3;0,9\n',
    "edge list": "# links\n1 2 3.5\n2 3 4\n3 1 2\n",
    "gml": samples.GML,
    "graphml": samples.GRAPHML,
    "node-link": samples.NODE_LINK,
    "geojson": samples.GEOJSON,
    "gnpy": samples.gnpy(),
    "net2plan": samples.NET2PLAN,
    "sndlib": samples.sndlib_native(),
    "sndlib xml": samples.sndlib_xml(),
    "dot": samples.DOT,
    "kml": samples.KML,
    "ofds": samples.OFDS,
    "steinlib": samples.STEINLIB,
    "dimacs": "c a triangle\np sp 3 3\na 1 2 5\na 2 3 6\na 3 1 7\n",
    "tsplib": samples.TSPLIB.replace("EOF", "EDGE_WEIGHT_SECTION\n0 1 2\n1 0 3\n2 3 0\nEOF"),
    "matrix": "Distances\nkm,A,B,C,D\nA,0,5,7.5,9\nB,5,0,3,\nC,7.5,3,0,4\nD,9,,4,0\n",
    "bare matrix": "0 5 7 9\n5 0 3 0\n7 3 0 4\n9 0 4 0\n",
    "dashes": 'Plan\na -- b: 5\nb -> "c d": 6 # last\n',
    "units": "UID,From Bus,To Bus,length,unit,MTTR,Type\n1,A,B,5,m,4:30,Directed\n2,B,C,6,km,2h,\n",
    "wkt": 'WKT,name\n"LINESTRING (1 1, 2 2, 3 1)",K\nPOINT (2 2),A\n"LINESTRING (3 1, 1 1)",L\n',
    "routes": 'from,to,wkt\nA,B,"LINESTRING (1 1, 2 2, 3 1)"\nB,C,"LINESTRING (4 4, 3 1)"\n',
    **{
        name: (DRAWN / name).read_text("utf-8")
        for name in ("utm.geojson", "multi-part.geojson", "feature-ids.geojson", "version3.n2p")
    },
}
PIECES = [*"\"'<>[]{}(),;\t\n#&%\\=-. \x00é", "", "nan", "1e999", "-1", "9" * 400, "id", "source"]
VALUES = [None, True, -1, 10**400, 1e308, "", "x", [], [[]], [1, 2], ["a", "b"], {}, {"id": {}}]
seeded = settings(max_examples=150, derandomize=True, deadline=None, database=None)
seeds = st.integers(0, 2**32)


def mutated(text, rng):
    tokens = re.findall(r"[\w.]+|\s+|.", text)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(tokens) + 1)
        new = rng.choice([PIECES, tokens or PIECES])
        tokens[at : at + rng.choice([0, 1, 1, 1, 5, 40])] = [rng.choice(new)]
    return "".join(tokens)


def assert_network_or_input_error(folder, content):
    with contextlib.suppress(InputError):
        network = read(folder, content, "mutant")
        assert len({link.id for link in network.links}) == len(network.links)
        assert len({node.name for node in network.nodes}) == len(network.nodes)
        assert all(source != target for source, target in network.ends)
        json.dumps(describe(network))
        assert all(0 <= cost < float("inf") for cost in network.costs())
        assert all(0 <= chance <= 1 for chance in network.failures())


@pytest.mark.filterwarnings("ignore::problems.InputWarning")
class TestMutations:
    @pytest.mark.parametrize("name", TEXTS)
    @seeded
    @given(seed=seeds)
    def test_of_text(self, tmp_path_factory, name, seed):
        rng = random.Random(seed)
        data = mutated(TEXTS[name], rng).encode(rng.choice(["utf-8", "cp1252", "utf-16"]))
        assert_network_or_input_error(
            tmp_path_factory.getbasetemp(), data[: rng.choice([None] * 9 + [99])]
        )

    @pytest.mark.parametrize("name", [name for name, text in TEXTS.items() if text[0] == "{"])
    @seeded
    @given(seed=seeds)
    def test_of_json_values(self, tmp_path_factory, name, seed):
        rng = random.Random(seed)
        holder = data = json.loads(TEXTS[name])
        while True:
            key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
            if not (holder[key] and isinstance(holder[key], dict | list)) or rng.random() < 0.2:
                break
            holder = holder[key]
        holder[key] = copy.deepcopy(rng.choice(VALUES))
        assert_network_or_input_error(tmp_path_factory.getbasetemp(), json.dumps(data))

    @seeded
    @given(seed=seeds)
    def test_of_a_workbook(self, tmp_path_factory, seed):
        rng = random.Random(seed)
        part = rng.choice([SHEET, SHEET, "xl/workbook.xml", "xl/styles.xml"])
        data = bytearray(with_part(BOOK, part, lambda old: mutated(old.decode(), rng)))
        if rng.random() < 0.2:
            data[rng.randrange(len(data))] ^= 0xFF
        assert_network_or_input_error(tmp_path_factory.getbasetemp(), bytes(data))

    @pytest.mark.parametrize("name", ["merged-groups", "unit-in-format", "gnpy-plan"])
    @settings(seeded, max_examples=40)
    @given(seed=seeds)
    def test_of_merged_cells_and_formats(self, tmp_path_factory, name, seed):
        rng = random.Random(seed)
        part = rng.choice([SHEET, "xl/worksheets/sheet2.xml", "xl/styles.xml"])
        book = (DRAWN / f"{name}.xlsx").read_bytes()
        data = with_part(book, part, lambda old: mutated(old.decode(), rng))
        assert_network_or_input_error(tmp_path_factory.getbasetemp(), data)

    @seeded
    @given(seed=seeds)
    def test_of_demands_and_problem_files(self, tmp_path_factory, seed):
        rng, folder = random.Random(seed), tmp_path_factory.getbasetemp()
        table = "id,source,target,rate,route\nD1,A,C,2.5,A>B>C\nD2,B,C,10,B>C\n"
        with contextlib.suppress(InputError):
            demands = read_demands(save(folder, mutated(table, rng)))
            assert all(demand.rate >= 0 and demand.source != demand.target for demand in demands)
        problem = 'problem = "backup"\nnetwork = "a.csv"\nepsilon = 0.1\ncolumns = ["cost=c"]\n'
        with contextlib.suppress(InputError):
            assert len(input_files(read_toml(save(folder, mutated(problem, rng))))) <= 1


@pytest.mark.parametrize(
    "content",
    [
        LAUGHS + "<graphml>&b;</graphml>",
        (LAUGHS + "<graphml>&b;</graphml>").encode("utf-16"),
        with_part(BOOK, SHEET, lambda old: LAUGHS.encode() + old),
        with_part(BOOK, SHEET, lambda old: (LAUGHS + old.decode()).encode("utf-16")),
    ],
    ids=["xml", "utf-16 xml", "workbook", "utf-16 workbook"],
)
def test_xml_entities_are_never_expanded(tmp_path, content):
    with pytest.raises(InputError, match="XML entities"):
        read(tmp_path, content)


@pytest.mark.parametrize(
    "text", ["[" * 5000, "graph [" + " a [" * 5000, "<graphml>" + "<a>" * 5000], ids=range(3)
)
def test_deep_nesting_is_refused(tmp_path, text):
    with pytest.raises(InputError, match="more than 100 levels of nesting"):
        read(tmp_path, text)


@pytest.mark.parametrize("text", ["a = " + "[" * 5000, "a." * 5000 + "a = 1"], ids=range(2))
def test_deep_nesting_of_settings_is_refused(tmp_path, text):
    with pytest.raises(InputError, match="more than 100 levels of nesting"):
        read_toml(save(tmp_path, text))


def test_a_huge_file_is_refused_unread(tmp_path):
    path = save(tmp_path, CSV)
    with path.open("r+b") as file:
        file.truncate(LIMITS["bytes"] + 1)
    with pytest.raises(InputError, match="more than 209,715,200 bytes"):
        read_network(path)


def test_a_workbook_cannot_expand_without_bound(tmp_path, monkeypatch):
    monkeypatch.setitem(LIMITS, "bytes once unzipped", 100_000)
    with pytest.raises(InputError, match="100,000 bytes once unzipped"):
        read(tmp_path, with_part(BOOK, SHEET, lambda old: old + b" " * 100_000))
    monkeypatch.setitem(LIMITS, "rows", 1000)
    with pytest.raises(InputError, match="1,000 rows"):
        read(tmp_path, with_part(BOOK, SHEET, lambda old: old.replace(b'r="4"', b'r="999999999"')))


@pytest.mark.parametrize("what", ["nodes", "links"])
@pytest.mark.parametrize("name", TEXTS)
def test_counts_are_limited(tmp_path, monkeypatch, name, what):
    monkeypatch.setitem(LIMITS, what, 1)
    with pytest.raises(InputError, match=f"more than 1 {what}"):
        read(tmp_path, TEXTS[name])


def test_demands_are_limited(tmp_path, monkeypatch):
    monkeypatch.setitem(LIMITS, "demands", 1)
    with pytest.raises(InputError, match="more than 1 demands"):
        read_demands(save(tmp_path, "from,to,rate\nA,B,1\nB,C,1\n"))


def test_reading_a_table_imports_no_heavy_library(tmp_path):
    script = (
        "import sys; from problems.files.reading import read_network; read_network(sys.argv[1]); "
        "print(sorted({'numba', 'scipy', 'networkx', 'openpyxl', 'pandas'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", script, str(save(tmp_path, CSV))]
    assert subprocess.run(command, capture_output=True, text=True).stdout.strip() == "[]"
