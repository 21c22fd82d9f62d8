import csv
import io
import sys

import pytest
from command_line import metaheur

from problems.base import Summary, Table
from runs import cli
from runs.terminal import cell_text, note, plain, show_summary, show_table

pytestmark = pytest.mark.usefixtures("folder")

NAMES = ["=1+1", "<b>B</b>", "$x^$", "[red]R[/red]", "[/oops]", ":smile:", "_under", "Łódź 東京"]


@pytest.fixture
def ring(folder):
    with open(folder / "ring.csv", "w", newline="", encoding="utf-8") as file:
        rows = zip(NAMES, NAMES[1:] + NAMES[:1], [0.1] * len(NAMES), strict=True)
        csv.writer(file).writerows([("source", "target", "failure"), *rows])
    return "ring.csv"


def test_names_reach_the_screen_and_the_files_as_they_are(ring, folder):
    outcome = metaheur("evaluate", "reliability", ring, "--out", "out")
    assert outcome.code == 0
    assert "Warning" not in outcome.err
    assert [name for name in NAMES if name not in outcome.out] == []
    with open(folder / "out" / "design.csv", newline="", encoding="utf-8-sig") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert not any(cell.startswith("=") for cell in cells)
    assert any(cell.endswith("=1+1") for cell in cells)


def test_a_name_in_an_error_is_not_markup(ring):
    outcome = metaheur("evaluate", "reliability", ring, "--terminals", "[/oop],[bold]x")
    assert outcome.code == 2
    assert "'[/oop]'" in outcome.err
    assert "'[/oops]'" in outcome.err


def test_letters_that_the_output_lacks_are_escaped(ring, monkeypatch):
    written = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written, "ascii", write_through=True))
    assert cli.main(["evaluate", "reliability", ring]) == 0
    assert rb"\u0141\xf3d\u017a" in written.getvalue()


@pytest.mark.parametrize("text", [*NAMES, "a\x1b[2Jb", "a\rb", "a\u202eb", "a\x9bb"])
def test_every_part_of_a_summary_is_text(text, capsys):
    show_summary(Summary([(text, text)], [Table(text, [text], [[text]])], [text]))
    note(text, kind="Error")
    out, err = capsys.readouterr()
    assert (out.count(plain(text)), err.count(plain(text))) == (6, 1)
    assert all(letter.isprintable() or letter == "\n" for letter in out + err)


def test_a_long_table_is_cut_only_on_a_terminal(capsys, monkeypatch):
    summary = Summary([], [Table("T", ["n"], [[1001 + n] for n in range(107)])])
    show_summary(summary)
    assert "1,107" in capsys.readouterr().out
    monkeypatch.setenv("FORCE_COLOR", "1")
    show_summary(summary)
    assert "1,100\n... and 7 more" in capsys.readouterr().out


def test_columns_line_up_whatever_the_letters(capsys):
    show_table(Table("T", ["name", "km"], [["東京都", 5], ["A", 1200]]))
    assert capsys.readouterr().out.splitlines()[2:] == [
        "name       km",
        "------  -----",
        "東京都      5",
        "A       1,200",
    ]


@pytest.mark.parametrize(
    ("value", "text"),
    [(None, ""), ("01", "01"), (7410.0, "7,410"), (1234567.8, "1,234,568"), (2e-18, "2e-18")],
)
def test_cells_are_readable(value, text):
    assert cell_text(value) == text
