"""Every example in the README, the docs and examples/ runs.

The blocks of one page share a namespace and a scratch folder that holds a copy of examples/.
Every `metaheur` line must parse. It also runs, on a small budget, unless it is a sweep or names
a file that only stands for the reader's own.
"""

import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import pytest
import typer
from command_line import metaheur

from runs.cli import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SCRIPTS = sorted((ROOT / "examples").rglob("*.py"))

BLOCK = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^ *(?:\$ )?(?:\.venv/bin/)?metaheur (.+)", re.MULTILINE)
FILE_NAME = re.compile(r"[^=]+\.[a-z][a-z0-9]{1,6}")
WRITES = ("--out", "--export", "--map")
SMALL_BUDGET = ["--evaluations", "2000"]


def name_of(path):
    return str(path.relative_to(ROOT))


def blocks_of(text):
    """Each fenced block's language, and its code padded so that line numbers are the page's."""
    for found in BLOCK.finditer(text):
        indent, language, code = found.groups()
        code = "".join(line.removeprefix(indent) for line in code.splitlines(keepends=True))
        yield language, "\n" * text.count("\n", 0, found.start(3)) + code


def commands_of(code):
    for line in COMMAND.findall(code.replace("\\\n", " ")):
        words = shlex.split(line, comments=True)
        yield words[: next((i for i, word in enumerate(words) if word in ("|", ">")), None)]


def is_runnable(words):
    if words[0] == "sweep" or (words[0] == "report" and not Path(words[1]).exists()):
        return False
    read = [word for flag, word in zip(["", *words], words, strict=False) if flag not in WRITES]
    return all(Path(word).exists() for word in read if FILE_NAME.fullmatch(word))


def try_command(words):
    if not words[0].startswith("-") and "--help" not in words:
        command = typer.main.get_command(app).commands[words[0]]
        command.make_context(words[0], words[1:])
        # A file under examples/ is no stand-in, so a wrong name must fail.
        if not is_runnable(words) and not names_a_missing_example(words):
            return
        if any("--evaluations" in option.opts for option in command.params):
            words = [words[0], *SMALL_BUDGET, *words[1:]]
    outcome = metaheur(*words)
    assert outcome.code == 0, f"metaheur {shlex.join(words)}\n{outcome.err}"


def names_a_missing_example(words):
    return any(word.startswith("examples/") and not Path(word).exists() for word in words)


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    return tmp_path


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_examples_of_a_page_run(page, scratch):
    namespace = {"__name__": "__main__"}
    for language, code in blocks_of(page.read_text(encoding="utf-8")):
        if language == "python":
            exec(compile(code, str(page), "exec"), namespace)
        elif language in ("console", "sh", "bash"):
            for words in commands_of(code):
                try_command(words)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_of_a_page_lead_to_files(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?!https?:)([^)#]+)[^)]*\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("script", SCRIPTS, ids=name_of)
def test_an_example_script_prints_its_result(script, scratch, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [name_of(script)])
    runpy.run_path(str(scratch / name_of(script)), run_name="__main__")
    assert capsys.readouterr().out


def test_the_plain_class_in_the_docs_is_the_shipped_one():
    source = (ROOT / "examples" / "own_problem.py").read_text(encoding="utf-8")
    the_class = source[source.index("class ") : source.index("if __name__")]
    assert the_class in (ROOT / "docs" / "guides" / "extending.md").read_text(encoding="utf-8")


def test_blocks_and_commands_are_found():
    text = (
        "a\n```python\nx\n```\n- b\n  ```console\n  $ metaheur info \\\n  'a b' > c\n  out\n  ```\n"
    )
    (first, code), (second, session) = blocks_of(text)
    assert (first, code, second) == ("python", "\n\nx\n", "console")
    assert list(commands_of(session)) == [["info", "a b"]]


@pytest.mark.parametrize("line", ["solve mine.toml --bugdet 5", "info examples/missing.csv"])
def test_a_wrong_command_is_caught(line, scratch):
    with pytest.raises(Exception, match=r"bugdet|missing\.csv"):
        try_command(line.split())
