"""Print the hardware and the versions, then run each benchmark in a process of its own."""

import argparse
import os
import platform
import re
import subprocess
import sys
import time
from importlib import metadata
from pathlib import Path

FOLDER = Path(__file__).parent
PACKAGES = ("metaheur", "numba", "numpy", "scipy", "networkx", "graphillion", "pymoo", "simanneal")


def available() -> list[str]:
    """The modules that have a `main`. The others are helpers."""
    sources = {path.stem: path.read_text(encoding="utf-8") for path in FOLDER.glob("[a-z]*.py")}
    return sorted(name for name, source in sources.items() if "\ndef main(" in source)


def processor() -> str:
    """The model, which on Linux `platform` does not tell."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", info.read_text() if info.exists() else "")
    return model[1] if model else platform.processor() or platform.machine()


def version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


def describe_machine() -> None:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    facts = {
        "Processor": f"{processor()}, {cores} logical cores",
        "Memory": f"{memory:.0f} GB",
        "System": platform.platform(),
        "Load at the start": f"{os.getloadavg()[0]:.1f}",
        "Python": platform.python_version(),
        **{package: version(package) for package in PACKAGES},
    }
    print("## Machine\n\n| Part | Value |\n|---|---|")
    for part, value in facts.items():
        print(f"| {part} | {value} |")


def succeeds(name: str) -> bool:
    """Run one benchmark, with its output going straight to ours."""
    print(f"\n## {name}\n", flush=True)
    began = time.perf_counter()
    command = [sys.executable, "-m", f"benchmarks.{name}"]
    status = subprocess.run(command, cwd=FOLDER.parent).returncode
    ending = f"FAILED with status {status} after" if status else "Took"
    print(f"\n{ending} {time.perf_counter() - began:.0f} s.", flush=True)
    return status == 0


def main() -> None:
    known = available()
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"by default all of: {', '.join(known)}")
    names = parser.parse_args().names or known
    if unknown := [name for name in names if name not in known]:
        parser.error(f"there is no benchmark {unknown[0]!r}; choose from {', '.join(known)}")
    describe_machine()
    if failed := [name for name in names if not succeeds(name)]:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
