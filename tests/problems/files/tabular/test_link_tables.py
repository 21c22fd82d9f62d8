"""A table gives the clean file's network however it was saved, or an error naming the cause."""

import datetime
import unicodedata

import pandas
import pytest
from file_samples import CSV, ROWS, facts, read, save, spans, workbook

from metaheur.errors import InputError
from problems.files.reading import read_network
from problems.inputs.messages import InputWarning

HEAD, *BODY = CSV.splitlines(keepends=True)
GERMAN = "Von;Nach;Länge;Verfügbarkeit\nMalmö;Lund;20,5;99 %\nLund;Ystad;55;98%\n"

SAVED = {
    "byte-order mark": CSV.encode("utf-8-sig"),
    "utf-16 with tabs": CSV.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CSV.encode("utf-16-be"),
    "utf-32": CSV.encode("utf-32"),
    "cp1252": CSV.encode("cp1252"),
    "cp850": CSV.encode("cp850"),
    "one stray byte": CSV.encode().replace("ö".encode(), b"\xf6", 1),
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "one decomposed accent": CSV.replace("ö", unicodedata.normalize("NFD", "ö"), 1),
    "padding": CSV.replace(",", " ,\xa0 "),
    "quotes": "".join('"' + line.replace(",", '", "') + '"\n' for line in CSV.splitlines()),
    "sep line": "sep=:\n" + CSV.replace(",", ":"),
    "spaces": CSV.replace(",", "  ").replace("length", "length (km)"),
    "markdown": "```\n|id|from|to|km|failure|\n|---|---|---|---|---|\n"
    + "".join(f"| {line.strip().replace(',', ' | ')} |\n" for line in BODY)
    + "```\n",
    "title and comments": 'Plan,,\nFrom,2026,To,2030\n# 5" ducts\n\n' + CSV + ",,,,\n# end\n",
    "commented header": "# " + CSV,
    "total and remark": CSV + "Total,,,1335.5,\nSurveyed in May\n",
    "repeated header": HEAD + BODY[0] + HEAD + BODY[1] + BODY[2],
    "extra columns": CSV.replace("\n", ',"a, b\nc",\n'),
    "synonyms": "Link ID,Node A,NODE B,Fibre distance,Unavailability\n" + "".join(BODY),
    "src and dst": "ID,src,dst,LengthKm,failure_probability\n" + "".join(BODY),
    "single letters": "id,A,Z,km,failure\n" + "".join(BODY),
    "a source of data": "id,from,to,km,failure,source\n" + "".join(BODY).replace("\n", ",GIS\n"),
    "decimal commas": GERMAN + "Ystad;Malmö;1.260;99,9 %\n",
    "spaced thousands": GERMAN + "Ystad;Malmö;1\u202f260,0;0,999\n",
    "comma thousands": CSV.replace("1260", '"1,260"'),
    "exponents": CSV.replace("0.001", "1E-03").replace("20.5", "2.05e+1"),
    "units in cells": CSV.replace("20.5", "20500 m").replace("55", "55km"),
    "units in headers": "from,to,Length [m],Failure (%)\n"
    "Malmö,Lund,20500,1\nLund,Ystad,55000,2\nYstad,Malmö,1260000,0.1\n",
    "a row of units": "from,to,length,availability\n,,m,%\n"
    "Malmö,Lund,20500,99\nLund,Ystad,55000,98\nYstad,Malmö,1260000,99.9\n",
    "bare percentages": "from,to,length,availability\n"
    "Malmö,Lund,20.5,99\nLund,Ystad,55,98\nYstad,Malmö,1260,99.9\n",
    "workbook": workbook({"Sheet1": ROWS}),
    "later, offset sheet": workbook(
        {"Read me": [["Hello"]], "Plan": [[], *(["", *r] for r in ROWS)]}
    ),
    "percent format": workbook(
        {"Links": [[*ROWS[0][:4], "Failure (%)"], *ROWS[1:]]},
        dict.fromkeys(("E2", "E3", "E4"), "0.0%"),
    ),
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_links(tmp_path, way):
    assert facts(read(tmp_path, SAVED[way], "net.dat")) == ROWS[1:]


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1250", ["Łódź", "Gdańsk"]),
        ("cp1251", ["Москва", "Тверь"]),
        ("cp932", ["東京", "さいたま"]),
        ("gbk", ["北京", "重庆"]),
        ("cp949", ["서울", "부산"]),
    ],
)
def test_a_code_page_is_guessed_with_a_warning(tmp_path, page, names):
    path = save(tmp_path, f"source,target\n{','.join(names)}\n".encode(page))
    with pytest.warns(InputWarning, match=f"{page}.*--encoding"):
        assert [node.name for node in read_network(path).nodes] == names


def test_a_named_code_page_wins(tmp_path):
    text = "source,target\nLund,Αθήνα\n".encode("cp1253")
    assert read(tmp_path, text, encoding="cp1253").nodes[1].name == "Αθήνα"


def test_names_stay_text(tmp_path):
    network = read(tmp_path, 'source,target\n01,1\n1,NA\nNA,1.0\n"#5",nan\n')
    assert [node.name for node in network.nodes] == ["01", "1", "NA", "1.0", "#5", "nan"]
    sheet = workbook({"Links": [["from", "to"], [1, 1], [1.0, "NA"]]}, {"A2": "00"})
    assert [node.name for node in read(tmp_path, sheet).nodes] == ["01", "1", "NA"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("source,target\n", "no links"),
        ("source,target\nA,A\n", "no links.*self-loops"),
        ("source,target,reliability\nA,B,0.9\nB,C,1.5\n", "row 3: reliability is '1.5'"),
        ("source,target,failure\nA,B,-0.1\n", "row 2: failure is '-0.1'"),
        ("source,target,cost\nA,B,-4\n", "row 2: cost is '-4'"),
        ("source,target,cost\nA,B,NaN\n", "row 2: cost is 'NaN'"),
        ("source,target,cost\nA,B,$4\nB,C,5 EUR\n", "row 3.*one currency"),
        ("source,target,length\nA,B,about 5\n", "row 2: length is 'about 5'"),
        ("source,target,length\nA,B,20,5\n", "row 2: 4 cells under a header of 3"),
        ("source target length cost\nA B 5\n", "row 2: 3 cells under a header of 4"),
        ("source;target;length\nA;B;1.200\n", "row 2.*could be 1.200 or 1200.*--decimal"),
        ("source,target,p\nA,B,0.9\n", "'p' could be.*failure=p"),
        ("source,target,price,capex\nA,B,1,2\n", "'price', 'capex' could each be the cost"),
        ("from,to,failure,reliability\nA,B,0.1,0.5\n", "row 2.*implies 0.5"),
        ("from,to,availability (%)\nA,B,0.99\n", "says percent"),
        ("id,source,target\nL1,A,B\nL1,B,C\n", "row 3: id is 'L1'; row 2 has the same"),
        ("source,target,length\nA,,5\n", "row 2: target is empty"),
        ("source,target\n#N/A,B\n", "row 2.*a formula failed"),
        ('source,target\nA,"B\nB,C\n', "row 2: a quote"),
        ("source,target,existing\nA,B,perhaps\n", "row 2: existing is 'perhaps'"),
        ("source,target\nLund,Ystad\nLUND,Kivik\n", "row 3: 'Lund' and 'LUND'.*--similar-names"),
        ("Here,There,Miles\nA,B,5\n", "no column is named source or target.*'Here'.*--columns"),
        ("Left,Right\nA,B\nB,C\n", "could be a header or the first link"),
        ("0,1,1,0\n1,0,1,0\n1,1,0,1\n0,1,1,0\n", "matrix is not symmetric.*--directed"),
        (b"\xd0\xcf\x11\xe0 and so on", r"old \(.xls\)"),
        (workbook({"A": ROWS})[:900], "damaged"),
        (workbook({"2026": ROWS, "2027": ROWS}), "'2026', '2027'.*--sheet"),
        (workbook({"A": [["from", "to"], [datetime.date(2026, 1, 2), "B"]]}), "made a date"),
    ],
    ids=lambda value: str(value)[:30] if isinstance(value, str) else "binary",
)
def test_a_refusal_names_the_file_the_place_and_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"net.csv.*{cause}"):
        read(tmp_path, text)


def test_options_settle_what_is_ambiguous(tmp_path):
    thousand = "source;target;length\nA;B;1.200\n"
    assert read(tmp_path, thousand, decimal="comma").links[0].length == 1200
    assert read(tmp_path, thousand, decimal="point").links[0].length == 1.2
    either = "source,target,p\nA,B,0.9\n"
    assert read(tmp_path, either, columns=["reliability=p"]).links[0].failure == 0.1
    assert read(tmp_path, either, columns={"failure": ""}).links[0].failure is None
    similar = "source,target\nLund,Ystad\nLUND,Kivik\nLund,Kivik\n"
    assert len(read(tmp_path, similar, similar_names="keep").nodes) == 4
    assert read(tmp_path, similar, similar_names="merge").links[1].source == "Lund"
    sheets = workbook({"2026": ROWS, "2027": ROWS[:2]})
    assert len(read(tmp_path, sheets, sheet="2027").links) == 1


def test_columns_are_mapped_by_hand(tmp_path):
    text = "Here,There,Way (m),length\nA,B,5000,9\n"
    mapping = ["source=here", "target=There", "length=Way (m)"]
    assert spans(read(tmp_path, text, columns=mapping)) == [("A", "B", 5)]
    with pytest.raises(InputError, match=r"no column 'Wya \(m\)'.*'Way \(m\)'"):
        read(tmp_path, text, columns=[*mapping[:2], "length=Wya (m)"])
    with pytest.raises(InputError, match=r"'sorce'.*'source'"):
        read(tmp_path, text, columns=["sorce=Here"])


@pytest.mark.parametrize(
    ("text", "options", "costs"),
    [
        ("# two links\nu v\nv w # last\n", {}, [None, None]),
        ("# FromNodeId\tToNodeId\nu\tv\nv\tw\n", {}, [None, None]),
        ("u v 3\nv w 4.5\n", {}, [3, 4.5]),
        ("u v 3,5\nv w 4,5\n", {}, [3.5, 4.5]),
        ("u;v;3,5\nv;w;4,5\n", {}, [3.5, 4.5]),
        ("u v 0.9\nv w 0.8\n", {}, [None, None]),
        ("3\n2\nu v 3\nv w 4\n", {}, [3, 4]),
        ("u v {'cost': 3, 'colour': 'red'}\nv w {'cost': 4, 'x': 1}\n", {}, [3, 4]),
        ("x,u,v,3\ny,v,w,4\n", {"columns": ["source=2", "target=3", "cost=4"]}, [3, 4]),
    ],
)
def test_edge_lists(tmp_path, text, options, costs):
    network = read(tmp_path, text, "net.txt", **options)
    assert [(x.source, x.target) for x in network.links] == [("u", "v"), ("v", "w")]
    assert [link.cost for link in network.links] == costs


@pytest.mark.parametrize(
    ("text", "decision"),
    [
        ("source,target,lenght\nA,B,5\n", "'lenght' was not used.*length=lenght"),
        ("source,target,Cost/km\nA,B,5\n", "'Cost/km' was not used"),
        ("source,target,Length (furlongs)\nA,B,5\n", "unit of 'Length"),
        ("source,target,weight\nA,B,5\n", "read as the cost"),
        ("source,target\nA,B\n#5,B\n", "Skipped as comments: row 3"),
        ("source,target\nA,B\nB,B\n", "self-loops.*L2"),
        (workbook({"A": [["from", "to", "cost"], ["A", "B", "=2*3"]]}), "cost column is empty"),
    ],
    ids=range(7),
)
def test_a_doubtful_decision_is_a_warning(tmp_path, text, decision):
    with pytest.warns(InputWarning, match=decision):
        assert len(read_network(save(tmp_path, text)).links) == 1


@pytest.mark.filterwarnings("error")
def test_the_other_columns_of_a_clean_table_need_no_warning(tmp_path):
    text = (
        "source,target,capacity,cc_km,MTTR (days),existing,SRLG,spare_cost,backup_failure\n"
        "A,B,10,300,0.5,yes,duct 1;bridge,2,1%\nB,C,40,,,,,,\n"
    )
    first, second = read_network(save(tmp_path, text)).links
    assert (first.capacity, first.cc_km, first.mttr_hours) == (10, 300, 12)
    assert (first.existing, first.risk_groups) == (True, ("duct 1", "bridge"))
    assert (first.spare_cost, first.backup_failure) == (2, 0.01)
    assert (second.id, second.existing, second.risk_groups, second.cc_km) == ("L2", False, (), None)


def test_a_tiny_unavailability_keeps_its_digits(tmp_path):
    text = "from,to,availability\nA,B,99.9999999999999999 %\n"
    assert read(tmp_path, text).links[0].failure == 1e-18


def test_a_data_frame_is_a_table():
    assert facts(read_network(pandas.DataFrame(ROWS[1:], columns=ROWS[0]))) == ROWS[1:]


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    save(tmp_path, CSV, "Links.csv")
    with pytest.raises(InputError, match=r"no such file.*'Links\.csv'"):
        read_network(tmp_path / "link.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_network(tmp_path)
