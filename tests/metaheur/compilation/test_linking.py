"""Functions that are only linked into their callers behave as Numba's own do."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

PROGRAM = """
import sys

import numba
import numpy as np

if sys.argv[1] == "unknown":
    numba.version_info = numba.version_info._replace(short=(99, 0))

from metaheur import inner, kernel
from metaheur.compilation import linking

@numba.njit
def doubled(x):
    return 2 * x

@inner
def leaf(values, i):
    if i >= len(values):
        raise IndexError("past the end")
    print("at", i)
    return doubled(values[i])

@inner
def middle(values, i):
    return leaf(values, i) + 1

@kernel
def ours(i):
    return middle(np.arange(4), i)

@numba.njit
def theirs(i):
    return middle(np.arange(4), i)

print(linking.ENTRY is linking.CALLEE)
for entry in (ours, theirs):
    print(entry(3))
    try:
        entry(4)
    except IndexError as error:
        print(error)
"""


def outputs(folder, program, *arguments):
    """The lines that a program prints when it compiles, and then when it loads from the cache."""
    (folder / "program.py").write_text(program)
    env = os.environ | {"PYTHONPATH": str(Path(__file__).parents[3])}
    env["NUMBA_CACHE_DIR"] = str(folder / "cache")
    command = [sys.executable, folder / "program.py", *arguments]
    runs = [subprocess.run(command, env=env, capture_output=True, text=True) for _ in range(2)]
    assert [(run.returncode, run.stderr) for run in runs] == [(0, "")] * 2
    return [run.stdout.splitlines() for run in runs]


@pytest.mark.parametrize("version", ["installed", "unknown"])
def test_callees_print_raise_and_mix_with_plain_numba(tmp_path, version):
    for is_default, *lines in outputs(tmp_path, PROGRAM, version):
        assert lines == ["at 3", "7", "past the end"] * 2
        assert version == "installed" or is_default == "True"


SHARING = """
import numba
import numpy as np
from numba.extending import register_jitable

from metaheur import kernel

# Too long to inline, and with arguments that it never reads.
exec("def shared(unused, also, values):\\n" + "    values[1] += np.sin(values[0])\\n" * 200)
register_jitable(shared)

@kernel
def ours(values):
    shared(values[1:], 1, values)
    shared(values[2:], 2, values)

@numba.njit(nogil=True, _nrt=True, error_model="numpy", no_cfunc_wrapper=True, cache=True)
def theirs(values):
    shared(values[1:], 1, values)
    shared(values[2:], 2, values)

for entry in (ours, theirs):
    values = np.array([1.0, 0.0, 0.0])
    entry(values)
    print(round(values[1] / np.sin(1)))
"""


def test_code_loaded_later_keeps_its_own_copy_of_a_callee(tmp_path):
    assert outputs(tmp_path, SHARING) == [["400", "400"]] * 2
