"""The most reliable network of equal links for two terminals and two hops, in closed form."""

from typing import NamedTuple

from metaheur.errors import check_count, check_number


class Synthesis(NamedTuple):
    """A direct link between the terminals, beside `detours` paths of two links."""

    detours: int
    links: tuple[tuple[int, int], ...]
    """Pairs of node numbers; the terminals are 1 and 2."""
    unreliability: float


def synthesis_optimum(nodes: int, links: int, *, failure: float) -> Synthesis:
    """Return the best network of equal links for two terminals and two hops, in closed form.

    Paths of at most two hops share no link, so their failure probabilities multiply.

    Parameters
    ----------
    nodes, links
        The most of each that it may use.
    failure
        The probability that each link is down.

    Returns
    -------
    Synthesis
        Its `links` as pairs of node numbers, its two-link `detours`, and its `unreliability`.

    Raises
    ------
    InputError
        If there are under two nodes or no link, or `failure` is no probability.
    """
    nodes, links = check_count("nodes", nodes, 2), check_count("links", links, 1)
    failure = check_number("failure", failure, 0, 1)
    detours = min((links - 1) // 2, nodes - 2)
    pairs = [(end, v) for v in range(3, 3 + detours) for end in (1, 2)]
    return Synthesis(detours, ((1, 2), *pairs), failure * (failure * (2 - failure)) ** detours)
