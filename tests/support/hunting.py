"""How many random problems the properties in tests/hunt try: few in CI, many in `make hunt`.

`HUNT_FIRST_SEED` moves the long hunt to problems that no earlier one has tried.
"""

import os

import pytest

IS_LONG = os.environ.get("HUNT") == "long"
_FIRST = int(os.environ.get("HUNT_FIRST_SEED", "0"))


def each_seed(quick, long):
    """Run a test once for each of so many values of its argument `seed`."""
    return pytest.mark.parametrize("seed", range(_FIRST, _FIRST + (long if IS_LONG else quick)))
