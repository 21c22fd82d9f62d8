"""Leaving out the new links that are forbidden or too long."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from metaheur.errors import InputError, quoted, suggest
from problems.inputs.messages import counted
from problems.network import Network, name_links

JOINER = "--"
"""What stands between two sites in the id of a proposed link."""


def without_barred(network: Network, forbid: object, longest: float) -> Network:
    """The network without the new links that `forbid` names or that are over `longest` km."""
    if isinstance(forbid, str) or not isinstance(forbid, Iterable):
        raise InputError(f'forbid is {quoted(forbid)}; give a list, such as ["A{JOINER}B"].')
    ids = {link_id for entry in forbid for link_id in _forbidden(network, entry)}
    kept = tuple(
        link
        for link in network.links
        if link.existing or not (link.id in ids or (link.length or 0) > longest)
    )
    if len(kept) == len(network.links):
        return network
    if not kept:
        raise InputError(
            f"{network.name}: no link is left. Raise max_length_km, or take some off `forbid`."
        )
    note = f"Left out {counted(len(network.links) - len(kept), 'link')} as too long or forbidden."
    return replace(network, links=kept, notes=(*network.notes, note))


def _forbidden(network: Network, entry: object) -> list[str]:
    """The links that one entry of `forbid` names. A pair of sites need not have any."""
    names = {node.name for node in network.nodes}
    if isinstance(entry, Sequence) and not isinstance(entry, str) and len(entry) == 2:
        splits = [{network.nodes[network.node_index(end, "forbid")].name for end in entry}]
    else:
        parts = str(entry).split(JOINER)
        cuts = (
            {JOINER.join(parts[:at]).strip(), JOINER.join(parts[at:]).strip()}
            for at in range(1, len(parts))
        )
        splits = [ends for ends in cuts if ends <= names]
    links = [link for link in network.links if link.id == str(entry)]
    links = links or [link for link in network.links if {link.source, link.target} in splits]
    if not links and not splits:
        hint = suggest(str(entry), [link.id for link in network.links])
        raise InputError(
            f"forbid: {quoted(entry)} is neither a link nor two sites, as A{JOINER}B. {hint}"
        )
    if links and all(link.existing for link in links):
        raise InputError(
            f"forbid: {name_links(links)} exists already. Take it off the list, or out of the file."
        )
    return [link.id for link in links]
