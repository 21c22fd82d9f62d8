"""The public form of `sampling.fixed_sample`, which checks its arguments. Searches skip that."""

import math
from numbers import Real
from typing import Any

from numba.extending import overload

from evaluators.arrays import Flags
from evaluators.checks import check_flags, check_kind
from evaluators.connectivity.sampling.fixed_sample import Sample
from evaluators.connectivity.sampling.fixed_sample import sampled_unreliability as _unchecked
from evaluators.jit import inner, kernel

__all__ = ["Sample", "sampled_unreliability"]


def sampled_unreliability(sample: Sample, built: Flags, committed: Flags, limit: float) -> float:
    """The unreliability of a design on a fixed sample. Compiled code may call it too.

    Parameters
    ----------
    sample
        From `fixed_sample` or `tilted_sample`. It has scratch space, so give each thread its own.
    built
        One flag per link: 1 if the design has it.
    committed
        The links that count as built for the shocks and causes that ask; most often `built`.
    limit
        Once the value is known to exceed this, a lower bound above it may be returned instead.
        Give `math.inf` for the whole value.

    Returns
    -------
    float
        The weight of the scenarios in which the design fails; 1 if it fails with nothing down.

    Raises
    ------
    ValueError
        If an argument is of the wrong kind or length. Compiled callers get only the lengths
        checked.
    """
    check_kind("sample", sample, Sample, "the result of `fixed_sample` or `tilted_sample`")
    if not isinstance(limit, Real) or math.isnan(limit):
        raise ValueError(f"`limit` is {limit!r}; give a number, or math.inf for no limit.")
    links = sample.down.shape[1]
    built, committed = (
        check_flags("built", built, links),
        check_flags("committed", committed, links),
    )
    return _from_python(sample, built, committed, float(limit))


@inner
def _from_compiled(sample: Sample, built: Flags, committed: Flags, limit: float) -> float:
    if len(built) != sample.down.shape[1] or len(committed) != len(built):
        raise ValueError("`built` and `committed` need one flag for each link of the sample.")
    return _unchecked(sample, built, committed, limit)


@kernel
def _from_python(sample: Sample, built: Flags, committed: Flags, limit: float) -> float:
    return _unchecked(sample, built, committed, limit)


@overload(sampled_unreliability, strict=False)
def _(sample: Any, built: Any, committed: Any, limit: Any) -> Any:
    return lambda sample, built, committed, limit: _from_compiled(sample, built, committed, limit)


# Callers' cache names carry this, so that they are compiled again when the kernel changes.
vars(sampled_unreliability)["_kernel_digest"] = vars(_from_compiled)["_kernel_digest"]
