"""The links' figures as arrays, with the defaults for those that a file leaves out.

In each function, `origin` names the file for messages, and `advice` says how to supply lengths.
"""

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from metaheur.errors import InputError, check_number
from problems.elements import Link, name_links
from problems.inputs.messages import InputWarning

CC_KM = 450.0
"""Kilometres of cable per cut a year, as in Vajanapoom and Tipper."""
MTTR_HOURS = 24.0
"""Hours to repair a cut. With `CC_KM`, a link of 100 km is down 0.06% of the time."""
HOURS_A_YEAR = 8760.0
SECONDS_PER_YEAR = 31_536_000

LENGTH_OPTIONS = (
    "`default_length` (--default-length KM) or a table of coordinates (`nodes`, --nodes FILE)"
)
UNIT_OPTION = "`km_per_unit` (--km-per-unit N)"


def lengths(origin: str, links: Sequence[Link], advice: str) -> NDArray[np.float64]:
    """In km."""
    missing = [link for link in links if link.length is None]
    if missing:
        raise InputError(f"{origin}: no length for {_named(links, missing)}. {advice}.")
    return np.array([link.length for link in links], dtype=np.float64)


def costs(origin: str, links: Sequence[Link], needed: bool) -> NDArray[np.float64]:
    """The file's costs, else its lengths, else 1 each."""
    charged = [link for link in links if not link.existing]
    if any(link.cost is not None for link in links):
        missing = [link for link in charged if link.cost is None]
        if missing:
            raise InputError(
                f"{origin}: no cost for {_named(links, missing)}, though other links have "
                "one. Fill it in, or give `default_cost` (--default-cost N)."
            )
        return np.array([link.cost or 0.0 for link in links], dtype=np.float64)
    missing = [link for link in charged if link.length is None]
    if any(link.length is not None for link in links):
        if not missing:
            return np.array([link.length or 0.0 for link in links], dtype=np.float64)
        if needed:
            raise InputError(
                f"{origin}: no cost, and no length to stand for it, for "
                f"{_named(links, missing)}. Give {LENGTH_OPTIONS}; or let every link cost the "
                "same with `default_cost` (--default-cost 1)."
            )
        _warn(
            f"{origin}: every link costs 1, because there is no length for "
            f"{_named(links, missing)}. To cost links by length, give {LENGTH_OPTIONS}."
        )
    return np.ones(len(links))


def capacities(origin: str, links: Sequence[Link]) -> NDArray[np.float64]:
    """The file's capacities, else 1."""
    missing = [link for link in links if link.capacity is None]
    if 0 < len(missing) < len(links):
        _warn(
            f"{origin}: no capacity for {_named(links, missing)}, so 1 is used. "
            "`default_capacity` (--default-capacity N) sets another."
        )
    return np.array([1.0 if link.capacity is None else link.capacity for link in links])


def failures(
    origin: str,
    links: Sequence[Link],
    advice: str,
    failure: float | None,
    cc_km: float | None,
    mttr_hours: float | None,
) -> NDArray[np.float64]:
    """The probabilities of being down: `failure`, else the file's, else by length."""
    cc_km = CC_KM if cc_km is None else check_number("cc_km", cc_km, 0)
    if cc_km == 0:
        raise InputError("cc_km is 0; give the kilometres of cable per cut a year, above 0.")
    hours = MTTR_HOURS if mttr_hours is None else check_number("mttr_hours", mttr_hours, 0)
    if failure is not None:
        return np.full(len(links), check_number("failure", failure, 0, 1))
    derived = [link for link in links if link.failure is None]
    missing = [link for link in derived if link.length is None]
    if missing:
        raise InputError(
            f"{origin}: no failure probability for {_named(links, missing)}, and no length "
            "to derive one from. Give `failure` (--failure P) for all links, or "
            f"`default_failure` (--default-failure P) for these. {advice}."
        )
    if 0 < len(derived) < len(links):
        _warn(
            f"{origin}: no failure probability for {_named(links, derived)}, so it comes "
            "from the length. `default_failure` (--default-failure P) sets another."
        )
    return np.array([_failure(link, cc_km, hours) for link in links], dtype=np.float64)


def _failure(link: Link, cc_km: float, hours: float) -> float:
    if link.failure is not None:
        return link.failure
    hours = hours if link.mttr_hours is None else link.mttr_hours
    cc_km = link.cc_km or cc_km
    chance = (link.length or 0.0) * hours / (cc_km * HOURS_A_YEAR)
    if not chance <= 1:
        raise InputError(
            f"The failure probability of {name_links([link])} comes to {chance:g}, from "
            f"{link.length:g} km, cc_km = {cc_km:g} and mttr_hours = {hours:g}. Check that the "
            "length is in km, or give `failure` (--failure P)."
        )
    return chance


def _named(links: Sequence[Link], some: Sequence[Link]) -> str:
    return "any link" if len(some) == len(links) > 1 else name_links(some)


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=4)
