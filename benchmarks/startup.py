"""What the command adds to a search: compiling on its first run, and starting up on later ones."""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent.parent / "examples" / "cases"
CASES = {
    "reliability": "reliability-plane50.toml",
    "diameter": "diameter-plane40.toml",
    "protection": "protection-plane13-link.toml",
    "backup": "backup-nsfnet-p0.075-e0.05.toml",
}
SEARCH_SECONDS = 1
REPEATS = 3
FIRST_TARGET, WARM_TARGET = 25, 2
NO_HELPER = {"METAHEUR_COMPILE_AHEAD": "0"}


def command(*words: str, folder: Path | None = None, **variables: str) -> tuple[float, str]:
    """The wall-clock seconds of one whole process, and what it printed."""
    began = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *words],
        env=os.environ | variables,
        cwd=folder,
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise SystemExit(f"python {' '.join(words)} failed:\n{done.stderr}")
    return time.perf_counter() - began, done.stdout


def overhead(case: str, **options: Any) -> float:
    """The seconds of `metaheur solve` with `auto`, less those that its result reports."""
    words = "solve", str(FOLDER / case), "--time-limit", str(SEARCH_SECONDS), "--json"
    seconds, output = command("-m", "runs", *words, **options)
    return seconds - json.loads(output)["seconds"]


def warm_overhead(case: str, **options: Any) -> float:
    return statistics.median(overhead(case, **options) for _ in range(REPEATS))


def first_overhead(case: str, **options: Any) -> float:
    with tempfile.TemporaryDirectory() as cache:
        return overhead(case, NUMBA_CACHE_DIR=cache, **options)


def from_empty_cache(case: str, keep: Path | None) -> tuple[float, float]:
    """The first overhead and the warm one. No problem gains from what another has compiled."""
    with tempfile.TemporaryDirectory() as cache:
        figures = overhead(case, NUMBA_CACHE_DIR=cache), warm_overhead(case, NUMBA_CACHE_DIR=cache)
        if keep:
            shutil.copytree(cache, keep, dirs_exist_ok=True)
    return figures


def against(seconds: float, target: float) -> str:
    return f"{seconds:.2f}" + ("" if seconds < target else " (missed)")


def beside_release(release: Path) -> None:
    """Print the first reliability run of an earlier release and of this code."""
    case = CASES["reliability"]
    theirs = first_overhead(case, folder=release, PYTHONPATH=str(release.resolve()))
    print("| First reliability run | Adds, s | Share of the release's |\n|---|--:|--:|")
    print(f"| The release | {theirs:.1f} | |", flush=True)
    for name, options in (("Now, with no helper", NO_HELPER), ("Now", {})):
        ours = first_overhead(case, **options)
        print(f"| {name} | {ours:.1f} | {ours / theirs:.0%} |", flush=True)


def after_compile() -> None:
    """Time `metaheur compile`, and print what the example cases still compile after it."""
    with tempfile.TemporaryDirectory() as cache:
        seconds, _ = command("-m", "runs", "compile", NUMBA_CACHE_DIR=cache)
        filled = set(Path(cache).rglob("*.nbc"))
        print(f"`metaheur compile` takes {seconds:.0f} s for {len(filled)} functions.", flush=True)
        for case in sorted(FOLDER.glob("*.toml")):
            if case.name.startswith("value"):  # these have no budget
                command("-m", "runs", "evaluate", str(case), NUMBA_CACHE_DIR=cache)
            else:
                overhead(case.name, NUMBA_CACHE_DIR=cache)
        late = sorted(file.name for file in set(Path(cache).rglob("*.nbc")) - filled)
    print(f"The example cases then compile {len(late)} more.", *late, sep="\n")


def main(
    problems: Sequence[str] = tuple(CASES), keep: Path | None = None, warm_only: bool = False
) -> None:
    """Print the tables."""
    print(
        f"| Problem | First run adds, s (target {FIRST_TARGET}) "
        f"| Warm run adds, s (target {WARM_TARGET}) |\n|---|--:|--:|",
        flush=True,
    )
    for problem in problems:
        case = CASES[problem]
        first, warm = (None, warm_overhead(case)) if warm_only else from_empty_cache(case, keep)
        cold = "" if first is None else against(first, FIRST_TARGET)
        print(f"| {problem} | {cold} | {against(warm, WARM_TARGET)} |", flush=True)
    print("\n| Command | Seconds |\n|---|--:|")
    for name, words in (
        ("metaheur --help", ("-m", "runs", "--help")),
        ("python -c 'import numba'", ("-c", "import numba")),
    ):
        seconds = statistics.median(command(*words)[0] for _ in range(REPEATS))
        print(f"| `{name}` | {seconds:.2f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", nargs="+", choices=CASES, default=tuple(CASES))
    cold = parser.add_mutually_exclusive_group()
    cold.add_argument("--keep", type=Path, help="copy the caches here, to use as NUMBA_CACHE_DIR")
    cold.add_argument("--warm-only", action="store_true", help="use the cache that is in place")
    cold.add_argument(
        "--release", type=Path, help="compare with the release that is in this folder"
    )
    cold.add_argument("--compile", action="store_true", help="check `metaheur compile` instead")
    chosen = parser.parse_args()
    if chosen.release:
        beside_release(chosen.release)
    elif chosen.compile:
        after_compile()
    else:
        main(chosen.problems, chosen.keep, chosen.warm_only)
