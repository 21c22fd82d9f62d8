"""What a second worker buys a sweep, and how soon a large finished one resumes."""

import csv
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from runs.studies import catalogue

PROBLEM = 'problem = "reliability"\nnetwork = "plane21.csv"\n'
COMMAND = "import sys; from runs.cli import main; sys.exit(main())"


def sweep(folder: Path, name: str, study: str, jobs: int) -> float:
    """The wall-clock seconds of the whole command, start-up included."""
    (folder / "study.toml").write_text(f'problems = ["backbone.toml"]\nengines = ["sa"]\n{study}')
    words = ["sweep", "study.toml", "--out", name, "--jobs", str(jobs)]
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, "-c", COMMAND, *words], cwd=folder, check=True, capture_output=True
    )
    return time.perf_counter() - began


def column(folder: Path, name: str) -> list[float]:
    """One column of a sweep's results."""
    with (folder / "results.csv").open(newline="") as file:
        return [float(row[name]) for row in csv.DictReader(file)]


def speed_up(folder: Path, runs: int) -> None:
    """Equal evaluations, because runs under a time limit would halve the time by definition."""
    grid = "[grid]\nbudget = [3210]\n"
    sweep(folder, "trial", f"seeds = 3\ntime_limit = 1.2\n{grid}", 1)
    evaluations = int(max(column(folder / "trial", "evaluations")))
    study = f"seeds = {runs}\nevaluations = {evaluations}\n{grid}"
    one, two = sweep(folder, "one", study, 1), sweep(folder, "two", study, 2)
    assert column(folder / "one", "objective") == column(folder / "two", "objective")
    each = sum(column(folder / "one", "seconds")) / runs
    work = f"{runs} runs of {each:.1f} s, two workers against one"
    print(f"| {work} | {two:.1f} s | {one:.1f} s | {one / two:.2f} |")


def resuming(folder: Path, runs: int) -> None:
    """A hundred budgets, so that there are many problems to recognise as well as many runs."""
    study = (
        f"seeds = {runs // 100}\nevaluations = 100\n[grid]\nbudget = {{ from = 3201, to = 3300 }}\n"
    )
    first, again = sweep(folder, "large", study, 2), sweep(folder, "large", study, 2)
    assert len(column(folder / "large", "objective")) == runs
    work = f"Resuming {runs:,} stored runs, against making them"
    print(f"| {work} | {again:.1f} s | {first:.1f} s | {first / again:.0f} |")


def main(timed_runs: int = 40, stored_runs: int = 10_000) -> None:
    """Print the table."""
    print("| Work | Time | Against | Ratio |\n|---|---:|---:|---:|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copy(Path(catalogue.__file__).with_name("data") / "plane21.csv", folder)
        (folder / "backbone.toml").write_text(PROBLEM)
        speed_up(folder, timed_runs)
        resuming(folder, stored_runs)


if __name__ == "__main__":
    main()
