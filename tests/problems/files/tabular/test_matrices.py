"""A matrix gives one link for each filled pair, however it is laid out."""

import itertools
import random

import networkx
import pandas
import pytest
from file_samples import read, save, workbook

from metaheur.errors import InputError
from problems.files.reading import read_network
from problems.inputs.messages import InputWarning

PAIRS = {"AB": 5, "AC": 7.5, "AD": 9, "BC": 3, "CD": 4}
WHOLE = ",A,B,C,D\nA,0,5,7.5,9\nB,5,0,3,\nC,7.5,3,0,4\nD,9,,4,0\n"
ROWS = [[cell or None for cell in line.split(",")] for line in WHOLE.splitlines()]
ZEROS = "0 5 7.5 9\n5 0 3 0\n7.5 3 0 4\n9 0 4 0\n"

NAMED = {
    "whole": WHOLE,
    "from/to corner": "From/To" + WHOLE,
    "source corner": "source" + WHOLE,
    "title and remark": "Our region\n\n" + WHOLE + "Surveyed in May\n",
    "semicolons": WHOLE.replace(",", ";").replace(".", ","),
    "tabs": WHOLE.replace(",", "\t"),
    "dashes": ",A,B,C,D\nA,-,5,7.5,9\nB,5,-,3,-\nC,7.5,3,-,4\nD,9,-,4,-\n",
    "infinity": WHOLE.replace("3,\n", "3,inf\n").replace("9,,", "9,Inf,"),
    "large diagonal": WHOLE.replace(",0", ",9999"),
    "crosses on the diagonal": WHOLE.replace(",0", ",x"),
    "rows in another order": ",A,B,C,D\nD,9,,4,0\nB,5,0,3,\nA,0,5,7.5,9\nC,7.5,3,0,4\n",
    "upper": ",A,B,C,D\nA,,5,7.5,9\nB,,,3,\nC,,,,4\nD,,,,\n",
    "totals": ",A,B,C,D,Total\nA,,5,7.5,9,21.5\nB,,,3,,3\nC,,,,4,4\nD,,,,,0\nTotal,0,5,10.5,13\n",
    "banners": ",,To\n," + WHOLE.replace("\n", "\n,").replace(",A,0", "From,A,0"),
    "upper over zeros": ",A,B,C,D\nA,0,5,7.5,9\nB,0,0,3,0\nC,0,0,0,4\nD,0,0,0,0\n",
    "upper without last row": ",A,B,C,D\nA,,5,7.5,9\nB,,,3,\nC,,,,4\n",
    "upper without diagonal": ",B,C,D\nA,5,7.5,9\nB,,3,\nC,,,4\n",
    "lower ragged": ",A,B,C,D\nA\nB,5\nC,7.5,3\nD,9,,4\n",
    "lower without diagonal": ",A,B,C\nB,5\nC,7.5,3\nD,9,,4\n",
    "no corner": "A B C D\nA 0 5 7.5 9\nB 5 0 3 0\nC 7.5 3 0 4\nD 9 0 4 0\n",
    "R's csv": '"","A","B","C","D"\n"A",0,5,7.5,9\n"B",5,0,3,NA\n"C",7.5,3,0,4\n"D",9,NA,4,0\n',
    "spaced upper": "   A B C D\nA  0 5 7.5 9\nB    0 3 -\nC      0 4\nD        0\n",
    "spaced lower": "   A B C D\nA 0\nB 5 0\nC 7.5 3 0\nD 9 - 4 0\n",
    "markdown": "| |A|B|C|D|\n|---|---|---|---|---|\n"
    + "".join(f"|{line.replace(',', '|')}|\n" for line in WHOLE.splitlines()[1:]),
    "names on top only": "A,B,C,D\n" + ZEROS.replace(" ", ","),
    "names on the left only": "4\nA 0 5 7.5 9\nB 5 0 3 0\nC 7.5 3 0 4\nD 9 0 4 0\n",
    "workbook": workbook({"Sheet1": [["Plan"], [], *([None, *row] for row in ROWS)]}),
}
UNNAMED = {
    "spaces": ZEROS,
    "commas": ZEROS.replace(" ", ","),
    "json": str([[float(x) for x in line.split()] for line in ZEROS.splitlines()]),
    "count on top": "4\n" + ZEROS,
    "numpy": "".join(
        " ".join(f"{float(x):.18e}" for x in line.split()) + "\n" for line in ZEROS.splitlines()
    ),
    "lower": "0\n5 0\n7.5 3 0\n9 0 4 0\n",
    "upper": "0,5,7.5,9\n,0,3,\n,,0,4\n,,,0\n",
    "numbered": ",1,2,3,4\n1,0,5,7.5,9\n2,5,0,3,\n3,7.5,3,0,4\n4,9,,4,0\n",
    "zero corner": "0,1,2,3,4\n1,0,5,7.5,9\n2,5,0,3,0\n3,7.5,3,0,4\n4,9,0,4,0\n",
}


def costs(network):
    return sorted(("".join(sorted((x.source, x.target))), x.cost) for x in network.links)


@pytest.mark.parametrize("way", NAMED)
def test_layouts_with_names(tmp_path, way):
    network = read(tmp_path, NAMED[way])
    assert costs(network) == sorted(PAIRS.items())
    assert len(network.nodes) == 4 and not network.directed


@pytest.mark.parametrize("way", UNNAMED)
def test_layouts_with_numbers_or_no_names(tmp_path, way):
    digits = str.maketrans("ABCD", "1234")
    assert costs(read(tmp_path, UNNAMED[way])) == [
        (k.translate(digits), v) for k, v in PAIRS.items()
    ]


@pytest.mark.parametrize(
    ("size", "seed"),
    [*itertools.product([3, 4, 5, 9, 45], range(12)), (210, 0), (210, 2)],
)
def test_any_weighted_graph_reads_back(tmp_path_factory, seed, size):
    rng = random.Random(seed)
    graph = networkx.path_graph(rng.sample(range(size), size))
    graph.add_edges_from(rng.sample(range(size), 2) for _ in range(size))
    weights = {frozenset(edge): rng.randint(2, 900) for edge in graph.edges}
    named = rng.random() < 0.7 or size == 3
    name = rng.choice(["{}", "N{}", "Site {}"]).format if named else lambda n: str(n + 1)
    keep = rng.choice([lambda a, b: True, int.__lt__, int.__gt__])
    rows = [
        [weights.get(frozenset((a, b)), 0) * keep(a, b) for b in range(size)] for a in range(size)
    ]
    if named:
        rows = [["", *map(name, range(size))], *([name(n), *row] for n, row in enumerate(rows))]
    separator = rng.choice(",;\t")
    text = "".join(separator.join(map(str, row)) + "\n" for row in rows)
    links = read(tmp_path_factory.getbasetemp(), text).links
    assert len(links) == len(weights)
    assert {frozenset((x.source, x.target)): x.cost for x in links} == {
        frozenset(map(name, pair)): weight for pair, weight in weights.items()
    }


@pytest.mark.parametrize(
    ("content", "name", "options", "field", "first"),
    [
        ("km" + WHOLE, "m.csv", {}, "length", 5),
        ("Distance (m)" + WHOLE, "m.csv", {}, "length", 0.005),
        ("Road distances in miles\n" + WHOLE, "m.csv", {}, "length", 8.04672),
        ("Cost" + WHOLE, "distances.csv", {}, "cost", 5),
        (WHOLE, "distances.csv", {}, "length", 5),
        (WHOLE, "m.csv", {"columns": "length=matrix", "length_unit": "m"}, "length", 0.005),
        (workbook({"Distances": ROWS}), "m.xlsx", {}, "length", 5),
        (workbook({"km": ROWS, "Prices": ROWS}), "m.xlsx", {"sheet": "Prices"}, "cost", 5),
        ("Availability,A,B,C\nA,1,0.9,0\nB,0.9,1,0.8\nC,0,0.8,1\n", "m.csv", {}, "failure", 0.1),
        (",A,B,C\nA,,x,\nB,x,,x\nC,,x,\n", "m.csv", {}, "cost", None),
        (
            ",A,B,C\nA,FALSE,TRUE,FALSE\nB,TRUE,FALSE,TRUE\nC,FALSE,TRUE,FALSE\n",
            "m",
            {},
            "cost",
            None,
        ),
        (",A,B,C\nA,0,1,0\nB,1,0,1\nC,0,1,0\n", "distances.csv", {}, "length", None),
    ],
    ids=range(12),
)
def test_what_the_figures_are(tmp_path, content, name, options, field, first):
    link = read(tmp_path, content, name, **options).links[0]
    assert (link.source, link.target, getattr(link, field)) == ("A", "B", first)


def test_figures_of_unknown_meaning_are_costs_with_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="read as costs.*length=matrix"):
        read_network(save(tmp_path, WHOLE))


def test_a_matrix_that_is_not_symmetric_needs_a_word(tmp_path):
    text = WHOLE.replace("B,5", "B,6")
    with pytest.raises(InputError, match=r"row 2.*not symmetric.*'5'.*'6'.*--directed"):
        read(tmp_path, text)
    assert dict(costs(read(tmp_path, text, both_directions="merge"))) == PAIRS | {"AB": 6}
    one_way = read(tmp_path, text, directed=True)
    assert (one_way.directed, len(one_way.links)) == (True, 10)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (WHOLE.replace("\nC,", "\nSea,"), "'C', 'Sea'.* not on both"),
        (WHOLE.replace("7.5,9", "7,5,9"), "row 2: 5 figures under 4 names"),
        (WHOLE.replace("B,5", "B,-5"), "row 3, under 'A'.*0 or more"),
        (WHOLE.replace("B,5", "B,about 5"), "row 3, under 'A'.*'about 5'"),
        (WHOLE + WHOLE, "second row for 'A'"),
    ],
    ids=range(5),
)
def test_a_broken_matrix_says_where(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "text",
    [
        "0 1 5\n1 2 3\n2 0 4\n",
        "0 1 5\n1 0 5\n1 2 0\n",
        "1 2 3\n2 3 4\n3 1 2\n",
        "source,target,cost\n0,1,5\n1,0,3\n1,2,0\n",
        "0 1 1\n0 2 1\n1 2 1\n",
    ],
)
def test_a_short_list_of_links_is_no_matrix(tmp_path, text):
    assert read(tmp_path, text).file_format != "matrix"


@pytest.mark.filterwarnings("ignore::problems.InputWarning")
def test_a_square_data_frame_is_a_matrix():
    graph = networkx.Graph((*pair, {"weight": weight}) for pair, weight in PAIRS.items())
    frame = networkx.to_pandas_adjacency(graph)
    assert costs(read_network(frame)) == sorted(PAIRS.items())
    assert len(read_network(pandas.DataFrame(frame.to_numpy())).links) == 5
