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

FOLDER = Path(__file__).parent.parent / "examples" / "cases"
CASES = {
    "reliability": "reliability-plane50.toml",
    "diameter": "diameter-plane40.toml",
    "protection": "protection-plane13-link.toml",
    "backup": "backup-nsfnet-p0.075-e0.05.toml",
}
SEARCH_SECONDS = 1
REPEATS = 3
FIRST_TARGET, WARM_TARGET = 60, 2


def command(*words: str, cache: str | None = None) -> tuple[float, str]:
    """The wall-clock seconds of one whole process, and what it printed."""
    environment = os.environ | ({"NUMBA_CACHE_DIR": cache} if cache else {})
    began = time.perf_counter()
    done = subprocess.run([sys.executable, *words], env=environment, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"python {' '.join(words)} failed:\n{done.stderr}")
    return time.perf_counter() - began, done.stdout


def overhead(problem: str, cache: str | None) -> float:
    """The seconds of `metaheur solve` with `auto`, less those that its result reports."""
    words = "solve", str(FOLDER / CASES[problem]), "--time-limit", str(SEARCH_SECONDS), "--json"
    seconds, output = command("-m", "runs", *words, cache=cache)
    return seconds - json.loads(output)["seconds"]


def warm_overhead(problem: str, cache: str | None) -> float:
    return statistics.median(overhead(problem, cache) for _ in range(REPEATS))


def from_empty_cache(problem: str, keep: Path | None) -> tuple[float, float]:
    """The first overhead and the warm one. No problem gains from what another has compiled."""
    with tempfile.TemporaryDirectory() as cache:
        figures = overhead(problem, cache), warm_overhead(problem, cache)
        if keep:
            shutil.copytree(cache, keep, dirs_exist_ok=True)
    return figures


def against(seconds: float, target: float) -> str:
    return f"{seconds:.2f}" + ("" if seconds < target else " (missed)")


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
        first, warm = (
            (None, warm_overhead(problem, None)) if warm_only else from_empty_cache(problem, keep)
        )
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
    main(**vars(parser.parse_args()))
