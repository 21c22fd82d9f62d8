import base64
import math
import re
from dataclasses import replace
from html.parser import HTMLParser

import pandas as pd
import pytest
from matplotlib.figure import Figure
from sweep_toys import Echo, Scripted

from metaheur import InfeasibleError, InputError
from problems.base import Table
from runs.comparison import tables
from runs.comparison.results import load_results
from runs.plots.searches import plot_convergence, plot_gaps, plot_profile
from runs.plots.settings import plot_groups, plot_parameter
from runs.report.latex import latex_text
from runs.report.study.writing import write_report
from runs.sweep.definition.study import Study
from runs.sweep.running import run_sweep

MARKUP = r"<script>x</script> $\oops$ =1 [b]&"
STEADY, ERRATIC = Scripted(values=(10, 10, 11, 15)), Scripted(values=(20, "nothing", "raise", 10))


def swept(folder, problem=None, engines=None, **keys):
    engines = engines or {"steady": STEADY, "erratic": ERRATIC}
    entry = {"source": Echo()} | (problem or {})
    study = Study(problems=[entry], engines=engines, seeds=4, evaluations=10)
    run_sweep(replace(study, **keys), folder, jobs=1)
    return load_results(folder)


def rows(table):
    return [dict(zip(table.columns, row, strict=True)) for row in table.rows]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_each_engines_figures_on_a_setting(tmp_path):
    steady, erratic = rows(tables.setting_table(swept(tmp_path)))
    expected = {"best": 10, "median": 10.5, "spread": 2, "worst": 15, "median gap (%)": 5}
    assert steady.items() >= (expected | {"success (%)": 50, "evaluations to target": 10}).items()
    assert (
        erratic.items() >= {"runs": 3, "no design": 1, "median": 20, "success (%)": 33.33}.items()
    )
    lenient = load_results(tmp_path, target_gap=0.1)
    assert rows(tables.setting_table(lenient))[0]["success (%)"] == 75


@pytest.mark.parametrize(("optimum", "reference"), [(8, (8, "given")), (12, (10, "best found"))])
def test_gaps_are_measured_from_a_given_optimum_unless_a_run_beats_it(tmp_path, optimum, reference):
    results = swept(tmp_path, {"optimum": optimum})
    assert results.contests[0].reference == reference
    assert results.gaps("steady")[0] == (10 - reference[0]) / reference[0]


def test_gaps_from_a_reference_of_zero_or_below(tmp_path):
    for values, gaps in [((0, 0, 1, 2), [0, 0, 1, 2]), ((-4, -3, -2, 0), [0, 0.25, 0.5, 1])]:
        assert swept(tmp_path, engines=[Scripted(values=values)]).gaps("scripted").tolist() == gaps


def test_sampled_designs_are_compared_on_the_same_scenarios(tmp_path):
    results = swept(tmp_path, {"source": Echo(noise=3.0)}, {"steady": STEADY})
    own = pd.read_csv(tmp_path / "results.csv")["objective"]
    assert own[0] != own[1], "each run scored the same design on scenarios of its own"
    common = [trial.objective for _, trial in results.trials("steady")]
    assert [value - common[0] for value in common] == pytest.approx([0, 0, 1, 5])
    assert common[0] not in own.tolist()


def test_published_values_stand_beside_ours(tmp_path):
    problem = {
        "source": Echo,
        "grid": {"tag": [1, 2, 3, 4]},
        "published": [9, 10, 11, math.nan],
        "published_gap": {"steady": 3.84},
    }
    results = swept(tmp_path, problem)
    assert [row["ours is"] for row in rows(tables.published_table(results))] == [
        "higher",
        "equal",
        "lower",
    ]
    steady = rows(tables.published_gap_table(results))[0]
    assert (steady["mean gap (%)"], steady["published (%)"]) == (15, 3.84)


def test_plots_draw_the_right_numbers_on_the_axes_given(tmp_path):
    results = swept(tmp_path, {"source": Echo, "grid": {"tag": ["70%", "50%"]}})
    axes = Figure().subplots(6)
    steady = plot_parameter(results, "tag", ax=axes[0]).lines[0]
    assert steady.get_xydata().tolist() == [[50, 10.5], [70, 10.5]]
    steady, erratic = plot_profile(results, ax=axes[1]).lines
    assert (steady.get_ydata()[[0, -1]].tolist(), erratic.get_ydata()[-1]) == ([0.5, 1], 2 / 3)
    curve = plot_convergence(results, ax=axes[2]).lines[0].get_ydata()
    assert curve[[0, -1]].tolist() == [1000, 0]
    assert plot_groups(results, ax=axes[3]).lines[0].get_ydata().tolist() == [11.5]
    assert "2 without a design" in plot_gaps(results, ax=axes[4]).get_yticklabels()[1].get_text()
    assert all(ax.has_data() for ax in axes[:5])
    with pytest.raises(InputError, match="Did you mean 'tag'"):
        plot_parameter(results, "tags")


def test_the_page_stands_alone_and_keeps_text_as_text(tmp_path):
    engines = {MARKUP: STEADY, "=cmd": ERRATIC}
    swept(
        tmp_path,
        {"name": f"../{MARKUP}", "source": Echo},
        engines,
        title=MARKUP,
        grid={"tag": [MARKUP, "b"]},
    )
    next(tmp_path.glob("runs/*")).unlink()
    report = write_report(tmp_path)
    page = Page(report.path)
    assert MARKUP in page.text and not page.tags & {"script", "link", "iframe"}
    pictures = [address for address in page.addresses if not address.startswith("#")]
    assert len(pictures) == len(list(tmp_path.glob("figures/*.svg"))) == 6
    assert all(
        b"<svg" in base64.b64decode(a.removeprefix("data:image/svg+xml;base64,")) for a in pictures
    )
    assert "1 run to go" in report.warnings[0] and "failed" in report.warnings[1]
    assert pd.read_csv(tmp_path / "tables" / "engines.csv")["engine"][1] == "'=cmd"


def test_a_new_report_removes_only_what_an_old_one_wrote(tmp_path):
    swept(tmp_path, engines=[ERRATIC])
    write_report(tmp_path, formats=["pdf"])
    assert (tmp_path / "figures" / "gaps.pdf").read_bytes().startswith(b"%PDF")
    (tmp_path / "tables" / "mine.csv").touch()
    swept(tmp_path, engines=[STEADY])
    assert "nothing to test" in write_report(tmp_path).verdicts[0]
    assert {path.stem for path in tmp_path.glob("tables/*")} == {"engines", "settings", "mine"}
    assert not list(tmp_path.glob("figures/*.pdf"))


def test_a_folder_without_designs_gets_a_message(tmp_path):
    with pytest.raises(InputError, match="holds no sweep"):
        write_report(tmp_path)
    swept(tmp_path, engines=[Scripted(values=("raise", "nothing") * 2)])
    with pytest.raises(InfeasibleError, match="no run has found a design"):
        write_report(tmp_path)


def test_latex_spells_out_whatever_it_would_obey():
    text = latex_text(
        Table("a\nb", ["50%", "n"], [[r"[x]\input{y}_#&$~^--", 1.5e-7], [None, 1234567]])
    )
    assert r"50\% & n \\" in text
    assert r"{[}x]\textbackslash{}input\{y\}\_\#\&\$\textasciitilde{}\textasciicircum{}-{}-" in text
    assert r"& $1.5 \times 10^{-7}$ \\" in text and " & $1{,}234{,}567$" in text
    assert re.match(r"% a\\nb\n\\begin\{tabular\}\{lr\}", text)


def test_a_wide_and_tall_table_is_cut_into_pieces_that_keep_every_cell():
    columns = ["engine", *(f"mean gap number {i}" for i in range(14))]
    rows = [[f"e{r}", *(100 + 14 * r + c for c in range(14))] for r in range(50)]
    pieces = latex_text(Table("wide", columns, rows)).split(r"\begin{tabular}")[1:]
    assert len(pieces) > 2 and all(piece.count("\n") < 50 for piece in pieces)
    cells = [int(cell) for piece in pieces for cell in re.findall(r"\$(\d+)\$", piece)]
    assert sorted(cells) == list(range(100, 800))
    assert all(re.match(r"\{lr{1,7}\}", piece) and "engine" in piece for piece in pieces)


def test_long_names_are_wrapped_to_leave_room_for_the_other_columns():
    columns = ["problem", "first", "second", "wins", "verdict"]
    row = ["plane13-path, partial", "greedy-iterative", "greedy-iterative", 3, "no evidence " * 3]
    text = latex_text(Table("tests", columns, [row]))
    for sides in re.findall(r"\\begin\{tabular\}\{(.*)\}", text):
        ems = [float(width) for width in re.findall(r"p\{([\d.]+)em\}", sides)]
        assert len(ems) >= 3 and sum(em + 1.2 for em in ems) <= 34.5  # an article's text width
    assert "no evidence" in text and "$3$" in text
