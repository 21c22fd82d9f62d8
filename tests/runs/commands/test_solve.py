import json
import math
import signal

import networkx as nx
import pytest
from command_line import metaheur
from small_network import optimum, read_links, unreliability

from runs.commands.shared.progress import Watcher

pytestmark = pytest.mark.usefixtures("folder")

QUICK = ("--engine", "sa", "--evaluations", 50_000)
PLAN = "plans/plan.toml"


def solve(*words):
    return metaheur("solve", *QUICK, *words)


def test_the_json_holds_the_optimum_and_every_promised_field():
    result = solve(PLAN, "--json", "--seed", 7).json
    links = read_links("links.csv")
    assert result["objective"] == pytest.approx(optimum(links, 12))
    assert result["objective"] == pytest.approx(unreliability(links, result["design"]["links"]))
    head = {"format": 1, "problem": "reliability", "engine": "sa", "seed": 7, "interval": None}
    assert result.items() >= head.items()
    assert result.keys() >= {"status", "bound", "cost", "seconds", "evaluations"}


def test_the_flag_form_is_the_file_form():
    design = solve(PLAN, "--json").json["design"]
    assert solve("reliability", "links.csv", "--budget", 12, "--json").json["design"] == design
    by_flag = solve("reliability", "--network", "links.csv", "--budget", "63.2%", "--json")
    assert by_flag.json["design"] == design


def test_a_flag_overrides_the_file():
    result = solve(PLAN, "--budget", 8, "--json").json
    assert result["objective"] == pytest.approx(optimum(read_links("links.csv"), 8))


def test_flags_apply_however_the_file_spells_its_problem(folder):
    (folder / "loud.toml").write_text('problem = "Reliability"\nnetwork = "links.csv"\n')
    assert solve("loud.toml", "--budget", 8, "--json").json["cost"] <= 8


def test_ignoring_dependence_is_priced(folder):
    with open(PLAN, "a") as file:
        file.write('[[shocks]]\nlinks = ["ab", "bc", "cd", "da", "ac", "bd"]\nprobability = 0.05\n')
    outcome = solve(PLAN, "--compare-independent", "--out", "out")
    assert "What ignoring dependence costs" in outcome.out
    result = json.loads((folder / "out" / "result.json").read_text())
    naive = result["independent"]
    links, chosen = read_links("links.csv"), naive["design"]["links"]
    assert naive["unreliability"] == pytest.approx(0.05 + 0.95 * unreliability(links, chosen))
    for link in links.values():
        link["failure"] = 0.05 + 0.95 * float(link["failure"])
    assert naive["promised_unreliability"] == pytest.approx(unreliability(links, chosen))
    assert result["objective"] <= naive["unreliability"]
    assert (folder / "out" / "what-ignoring-dependence-costs.csv").exists()


def test_a_reliability_target_replaces_the_files_budget():
    result = solve(PLAN, "--min-reliability", "90%", "--json").json
    assert result["objective"] == result["cost"]
    assert unreliability(read_links("links.csv"), result["design"]["links"]) <= 0.1


def test_the_summary_says_what_is_exact_and_proved():
    searched = solve(PLAN)
    for words in ("Reliability", "Downtime a year", "of a budget of 12", ", exact", "not proved"):
        assert words in searched.out
    assert "yes, proved" in solve(PLAN, "--budget", "100%").out


def test_a_target_stops_the_run():
    assert solve(PLAN, "--target", 0.9, "--json").json["stopped"] == "target"


@pytest.mark.parametrize("setting", ["sa.hot=0.4", "hot = 4e-1"])
def test_engine_parameters_reach_the_engine(setting):
    assert solve(PLAN, "--set", setting, "--json").json["parameters"]["hot"] == 0.4


def test_a_start_is_never_lost():
    best = solve(PLAN, "--out", "first", "--json").json
    again = solve(PLAN, "--start", "first/result.json", "--evaluations", 1, "--json").json
    assert again["objective"] == best["objective"]


def test_out_saves_the_result_the_design_and_a_map(folder):
    outcome = solve(PLAN, "--out", "deep/er", "--export", "other/map.svg", "--json")
    out, chosen = folder / "deep" / "er", outcome.json["design"]["links"]
    assert json.loads((out / "result.json").read_text()) == outcome.json
    assert list(read_links(out / "design.csv")) == chosen
    assert nx.read_graphml(out / "design.graphml").number_of_edges() == len(chosen)
    assert (out / "map.png").read_bytes().startswith(b"\x89PNG")
    assert "<svg" in (folder / "other" / "map.svg").read_text()
    assert not list(out.glob(".*"))
    assert "result.json" in outcome.err


@pytest.mark.parametrize(
    "line",
    [
        "diameter links.csv --max-hops 2 --budget 80%",
        "protection links.csv --scheme path --default-length 500 --budget 50%",
        "backup links.csv --epsilon 0.05",
    ],
)
def test_every_other_problem_is_solved_saved_and_scored_again(line, folder):
    solved = metaheur("solve", *line.split(), "--engine", "sa", "--evaluations", 500, "--out", "o")
    assert "Optimal" in solved.out
    scored = metaheur("evaluate", *line.split(), "--design", "o/result.json", "--json").json
    saved = json.loads((folder / "o" / "result.json").read_text())
    assert scored["objective"] == pytest.approx(saved["objective"])
    assert (folder / "o" / "map.png").exists()


def test_the_result_is_printed_even_if_saving_fails(monkeypatch):
    def full_disk(path, text):
        raise OSError(28, "No space left on device", str(path))

    monkeypatch.setattr("runs.commands.shared.saving.write_text", full_disk)
    outcome = solve(PLAN, "--out", "out", "--json")
    assert outcome.code == 2
    assert "No space left" in outcome.err
    assert json.loads(outcome.out)["design"]["links"]


def test_everything_is_saved_even_if_the_reader_has_gone(folder, monkeypatch):
    def closed_pipe(summary):
        raise BrokenPipeError

    monkeypatch.setattr("runs.commands.shared.presenting.show_summary", closed_pipe)
    solve(PLAN, "--out", "out")
    assert {"result.json", "design.csv", "map.png"} <= {p.name for p in (folder / "out").iterdir()}


def test_a_budget_too_small_exits_with_one_and_the_figure_that_would_do():
    outcome = solve(PLAN, "--budget", 3, "--json")
    assert (outcome.code, outcome.out) == (1, "")
    assert "7" in outcome.err


def test_ctrl_c_returns_the_best_design_so_far(monkeypatch):
    pressed = []

    def press_once(watcher, progress):
        if progress.objective < math.inf and not progress.compiling and not pressed:
            pressed.append(True)
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Watcher, "__call__", press_once)
    outcome = metaheur("solve", PLAN, "--engine", "sa", "--time-limit", 600, "--json")
    assert outcome.json["stopped"] == "interrupt"
    assert outcome.json["cost"] <= 12
    assert "Interrupted" in outcome.err


def test_the_bar_shows_only_on_a_terminal_and_never_in_the_json(monkeypatch):
    assert "Searching" not in solve(PLAN).err
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    outcome = solve(PLAN, "--json")
    assert "evaluations" in outcome.err
    assert outcome.json["status"] == "feasible"


@pytest.mark.parametrize(
    ("words", "jobs"),
    [
        ((), 2),
        (("--time-limit", 5), 2),
        (("--time-limit", 5, "--jobs", 1), 1),
        (("--time-limit", 5, "--evaluations", 500), 1),
        (("--time-limit", 0.05, "--engine", "sa"), 1),
        (("--evaluations", 500, "--engine", "sa", "--jobs", 3), 3),
    ],
)
def test_only_auto_under_a_time_limit_takes_the_cores_unasked(words, jobs, monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    assert metaheur("solve", PLAN, "--json", *words).json["jobs"] == jobs


def test_a_run_that_is_cut_off_leaves_a_design_to_start_from(monkeypatch):
    def crash(*arguments):
        raise OSError("cut off")

    with monkeypatch.context() as patch:
        patch.setattr("metaheur.running.checkpoints._EVERY_SECONDS", 0.0)
        patch.setattr("metaheur.run.REPORT_SECONDS", 0.0)
        patch.setattr("metaheur.solving._conclude", crash)
        assert solve(PLAN, "--out", "saved").code == 2
    with open("saved/result.json") as file:
        saved = json.load(file)
    again = metaheur("solve", PLAN, "--start", "saved/result.json", "--evaluations", 1, "--json")
    assert saved["stopped"] == "running"
    assert again.json["objective"] <= saved["objective"]
