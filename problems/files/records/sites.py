"""The nodes of a raw network: names that may be slips, and what a node table adds."""

from collections import Counter
from dataclasses import replace

from metaheur.errors import quoted
from problems.files.records.raw_network import RawNetwork
from problems.files.records.tables import table_nodes
from problems.files.tables.table import Table
from problems.inputs.context import Reading
from problems.inputs.messages import counted, some
from problems.inputs.names import folded


def add_node_table(raw: RawNetwork, table: Table) -> None:
    """Give the raw network's nodes the table's positions and failure probabilities."""
    reading = table.reading
    nodes, geographic = table_nodes(table, raw.nodes)
    strangers = [quoted(node.name) for node in nodes if node.name not in raw.nodes]
    if len(strangers) == len(nodes):
        raise reading.error(
            f"none of its nodes ({some(strangers, 3) or 'it has none'}) is in the network, whose "
            f"nodes are {some([quoted(name) for name in raw.nodes], 3)}. Use the same names."
        )
    if strangers:
        raw.unlinked = tuple(node for node in nodes if node.name not in raw.nodes and node.position)
        unless = " They count only if links are proposed, as by `expand`." * bool(raw.unlinked)
        reading.warn(
            f"Left out {counted(len(strangers), 'node')} on no link: {some(strangers)}.{unless}"
        )
    if any(node.position for node in nodes):
        if geographic != raw.geographic:  # Degrees and a drawing's units do not mix.
            raw.nodes = {name: replace(node, position=None) for name, node in raw.nodes.items()}
            if raw.drawn:
                raw.links = [replace(link, route=None) for link in raw.links]
        raw.geographic, raw.sketched = geographic, False
    for node in nodes:
        if old := raw.nodes.get(node.name):
            failure = old.failure if node.failure is None else node.failure
            position = node.position or old.position
            raw.nodes[node.name] = replace(old, position=position, failure=failure)
    reading.note(f"Gave figures for {counted(len(nodes) - len(strangers), 'node')}.")


def settle_similar_names(raw: RawNetwork, reading: Reading) -> None:
    """In a typed table, Lund and LUND may be one node or two, and the answer depends on it."""
    choice = reading.options.similar_names
    if choice == "keep" or not (raw.typed or choice):
        return
    spellings: dict[str, list[str]] = {}
    for name in raw.nodes:
        spellings.setdefault(folded(name), []).append(name)
    groups = [names for names in spellings.values() if len(names) > 1]
    if not groups:
        return
    listed = some([" and ".join(map(quoted, names[:4])) for names in groups])
    if choice == "merge":
        _merge(raw, groups)
        reading.note(f"Merged as one node each: {listed}.")
        return
    advice = "Spell them alike, or give `similar_names` (--similar-names merge or keep)."
    words = [names for names in groups if len(folded(names[0])) > 1]
    if not words:
        # Single letters in both cases are a usual way to name many nodes.
        reading.warn(f"Read as different nodes: {listed}. {advice}")
        return
    odd = words[0][1]
    place = next((link.place for link in raw.links if odd in (link.source, link.target)), "")
    raise reading.error(
        f"{listed} differ only in letter case, spacing or a full stop, so they could be one "
        f"node or two. {advice}",
        place,
    )


def _merge(raw: RawNetwork, groups: list[list[str]]) -> None:
    uses = Counter(end for link in raw.links for end in (link.source, link.target))
    usual = {name: max(names, key=uses.__getitem__) for names in groups for name in names}
    raw.nodes = {name: node for name, node in raw.nodes.items() if usual.get(name, name) == name}
    raw.links = [
        replace(x, source=usual.get(x.source, x.source), target=usual.get(x.target, x.target))
        for x in raw.links
    ]
