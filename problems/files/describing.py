"""What was read, and where each figure came from."""

from typing import Any

from problems.network import CC_KM, MTTR_HOURS, Link, Network, name_links

_NO_LINKS = "None, since there are no links."


def describe(network: Network) -> dict[str, Any]:
    """Say what was read, as `metaheur info` does.

    Parameters
    ----------
    network
        From `read_network`.

    Returns
    -------
    dict
        `name`, `format` and `directed`; the counts `nodes`, `links`, `components` and `demands`;
        a sentence each on where `lengths`, `costs` and `failures` came from; and `notes`, the list
        of decisions. Where there are any, `estimated` lists the links whose lengths are estimates,
        and `terminals` the nodes that the file says must stay joined.
    """
    sizes = component_sizes(network)
    notes = list(network.notes)
    if failing := sum(node.failure is not None for node in network.nodes):
        notes.append(f"Nodes with a failure probability of their own: {failing:,}.")
    if not network.links:
        notes.append("It is a table of sites, with no links.")
    elif len(sizes) > 1:
        notes.append(
            f"The network is in {len(sizes)} pieces, the largest with {max(sizes)} of its "
            f"{len(network.nodes)} nodes. Choose `terminals` within one piece."
        )
    return {
        "name": network.name,
        "format": network.file_format,
        "nodes": len(network.nodes),
        "links": len(network.links),
        "components": len(sizes),
        "demands": len(network.demands),
        "directed": network.directed,
        "lengths": _lengths(network) if network.links else _NO_LINKS,
        "costs": _costs(network) if network.links else _NO_LINKS,
        "failures": _failures(network) if network.links else _NO_LINKS,
        **({"estimated": list(network.estimated)} if network.estimated else {}),
        **({"terminals": list(network.terminals)} if network.terminals else {}),
        "notes": notes,
    }


def component_sizes(network: Network) -> list[int]:
    """The number of nodes in each connected piece, whatever the links' directions."""
    neighbours: dict[str, list[str]] = {node.name: [] for node in network.nodes}
    for link in network.links:
        neighbours[link.source].append(link.target)
        neighbours[link.target].append(link.source)
    sizes = []
    while neighbours:
        size, waiting = 1, neighbours.popitem()[1]
        while waiting:
            name = waiting.pop()
            if name in neighbours:
                size += 1
                waiting += neighbours.pop(name)
        sizes.append(size)
    return sizes


def _without(links: tuple[Link, ...] | list[Link], figure: str) -> list[Link]:
    return [link for link in links if getattr(link, figure) is None]


def _lengths(network: Network) -> str:
    missing = _without(network.links, "length")
    if not missing:
        return f"From {network.length_origin}."
    if len(missing) == len(network.links):
        return f"None. {network.length_advice}."
    return f"From {network.length_origin}. None for {name_links(missing)}. {network.length_advice}."


def _costs(network: Network) -> str:
    charged = [link for link in network.links if not link.existing]
    free = len(network.links) - len(charged)
    ending = f" Existing, and so not charged: {free}." if free else ""
    if len(_without(network.links, "cost")) < len(network.links):
        if missing := _without(charged, "cost"):
            ending += f" None for {name_links(missing)}: give `default_cost` (--default-cost N)."
        return f"From {network.cost_origin}.{ending}"
    unmeasured = _without(charged, "length")
    if len(_without(network.links, "length")) == len(network.links):
        return f"1 for every link, since there are no costs or lengths.{ending}"
    if unmeasured:
        return f"From the lengths, once every link has one; until then, 1 for every link.{ending}"
    return f"From the lengths.{ending}"


def _failures(network: Network) -> str:
    derived = _without(network.links, "failure")
    missing = _without(derived, "length")
    parts = [f"From {network.failure_origin}."] if len(derived) < len(network.links) else []
    if count := len(derived) - len(missing):
        share = "" if count == len(network.links) else f" for {count:,} of the links"
        own = any(link.cc_km is not None or link.mttr_hours is not None for link in derived)
        first = "each link's own figures or else " if own else ""
        parts.append(
            f"From the lengths{share}, as length * mttr_hours / (cc_km * 8760), with "
            f"{first}cc_km = {CC_KM:g} "
            f"and mttr_hours = {MTTR_HOURS:g} unless given."
        )
    if len(missing) == len(network.links):
        parts.append("None. Give `failure` (--failure P), a `failure` column, or lengths.")
    elif missing:
        parts.append(
            f"None for {name_links(missing)}: give `failure` (--failure P) for all links, or "
            "`default_failure` or `default_length` for these."
        )
    return " ".join(parts)
