"""Problem files, as people and their editors write them."""

import pytest
from file_samples import CSV, save

from metaheur.errors import InputError
from problems.registry import PROBLEMS, problem_keys
from problems.spec import input_files, load_network, load_problem, read_toml

pytestmark = pytest.mark.filterwarnings("ignore::problems.InputWarning")

FILE = 'problem = "reliability"\nnetwork = "nets/new.csv"\nterminals = ["Malmö", "Lund"]\n'


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "nets").mkdir()
    save(tmp_path / "nets", CSV, "new.csv")
    return tmp_path


@pytest.mark.parametrize(
    "content",
    [
        FILE.encode("utf-8-sig"),
        FILE.replace("\n", "\r\n").encode("utf-16"),
        FILE.replace("\n", "\r").encode("cp1252"),
        FILE.replace("/", "\\"),
        FILE.replace("/", "\\\\"),
        FILE.replace('"nets/new.csv"', "'nets\\new.csv'"),
        FILE.replace('"reliability"', "\u201cReliability\u201d").replace(" =", "\xa0="),
        f"```toml\n{FILE}```\n",
    ],
    ids=range(8),
)
def test_files_from_windows_editors(folder, content):
    path = save(folder, content, "plan.toml")
    spec = read_toml(path)
    assert spec["terminals"] == ["Malmö", "Lund"]
    assert input_files(spec, folder) == [folder / "nets" / "new.csv"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (FILE + "budgte = 5", "unknown key 'budgte'. Did you mean 'budget'"),
        (FILE + "epsilon = 0.1", "'epsilon' belongs to backup"),
        (FILE + "seed = 1", "--seed"),
        (FILE + "budget = 60%", 'line 4.*in quotes, as "60%"'),
        (FILE + "failure = 0,01", "line 4.*decimal point"),
        (FILE + "failure = true", "`failure` is True; give a number"),
        (FILE + "failure = 1.5", "failure is 1.5"),
        (FILE + 'directed = "no"', "give true or false"),
        (FILE + 'decimal = "dot"', "Give point or comma"),
        (FILE + 'encoding = "cp12522"', "'cp1252'"),
        (FILE + 'network = "x"', "line 4.*twice"),
        (FILE.replace("Lund", "Lnud"), "'Lnud'.*'Lund'"),
        (FILE.replace("reliability", "reliabilty"), "Did you mean 'reliability'"),
        (FILE.replace("new.csv", "news.csv"), "no such file.*'new.csv'"),
        (FILE.partition("\n")[2], "`problem` is missing"),
        ('problem = "reliability"', "needs `network`"),
        ('problems = ["a.toml"]', "study file"),
    ],
    ids=range(17),
)
def test_a_mistake_names_the_file_and_the_fix(folder, text, cause):
    with pytest.raises(InputError, match=f"plan.toml.*{cause}"):
        load_problem(save(folder, text, "plan.toml"))


def test_keywords_replace_keys_and_their_paths_start_at_the_working_folder(folder, monkeypatch):
    path = save(folder, FILE + "budget = 100\n", "plan.toml")
    monkeypatch.chdir(folder / "nets")
    problem = load_problem(path, network="new.csv", budget=None, default_cost="2")
    assert (problem.budget, list(problem.costs)) == (100, [2, 2, 2])


@pytest.mark.parametrize(
    "keys",
    [
        'columns = ["cost=length", "demands.rate=x"]',
        '[columns]\ncost = "length"\ndemands.rate = "x"',
    ],
)
def test_reading_keys_reach_the_reader(folder, keys):
    network = load_network(save(folder, f"{FILE}directed = true\n{keys}", "plan.toml"))
    assert network.directed and network.links[0].cost == 20.5
    assert network.options.columns["demands.rate"] == "x"


@pytest.mark.parametrize("name", PROBLEMS)
def test_no_key_has_two_meanings(name):
    names = [key.name for key in problem_keys(name)]
    assert len(set(names)) == len(names)
