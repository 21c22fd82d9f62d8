"""Steiner tree instances of SteinLib and PACE, and the DIMACS form of PACE's plain graphs."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from metaheur.errors import quoted
from problems.files.records.graphs import Graph, read_graph
from problems.files.records.raw_network import RawNetwork
from problems.files.tables.columns import chosen_columns
from problems.files.tables.vocabulary import LINKS
from problems.inputs.context import Reading
from problems.inputs.limits import check_limit
from problems.inputs.messages import counted, some

_MAGIC = "33d32945"
_COUNTS = {"nodes": "nodes", "edges": "links", "arcs": "links", "terminals": "terminals"}


@dataclass
class _Instance:
    graph: Graph
    weight: str
    """The attribute that an edge's weight becomes."""
    declared: dict[str, int] = field(default_factory=dict)
    positions: dict[str, dict[str, str]] = field(default_factory=dict)
    terminals: dict[str, str] = field(default_factory=dict)
    """The place where each was named."""


def read_steinlib(text: str, reading: Reading) -> RawNetwork:
    """The sections Graph, Terminals and Coordinates. An edge's weight is its cost."""
    instance = _instance("SteinLib", reading)
    section, unused, listed = "", dict[str, None](), 0
    for words, place in _lines(text, reading):
        key = words[0].casefold()
        if key == "eof":
            break
        if key in ("section", "end"):
            section = " ".join(words[1:]).casefold() if key == "section" else ""
        elif not section and key != _MAGIC:
            raise reading.error(f"expected SECTION or EOF, not {quoted(' '.join(words))}.", place)
        elif section in ("graph", "terminals") and key in _COUNTS:
            instance.declared[_COUNTS[key]] = _whole(words[1:], place, reading)
        elif section == "graph" and key in ("e", "a"):
            _add_edge(instance, words[1:], key == "a", place, reading)
        elif section == "terminals" and key in ("t", "tp", "root", "rootp"):
            instance.terminals[str(_whole(words[1:2], place, reading))] = place
            listed += key in ("t", "tp")
            unused |= {"the terminals' prizes": None} if key == "tp" else {}
        elif section == "coordinates" and key in ("dd", "ddd") and len(words) > 3:
            name = str(_whole(words[1:2], place, reading))
            instance.positions[name] = {"x": words[2], "y": words[3]}
        elif section in ("graph", "terminals"):
            unused[f"the lines {quoted(words[0])}"] = None
        elif section not in ("", "comment", "comments", "coordinates", "tree decomposition"):
            unused[f"the section {quoted(section)}"] = None
    if section:
        raise reading.error(f"the section {quoted(section)} has no END. The file may be cut short.")
    if unused:
        reading.warn(f"Not used: {some(list(unused))}.")
    if (declared := instance.declared.get("terminals", listed)) not in (
        listed,
        len(instance.terminals),
    ):
        raise reading.error(
            f"it declares {declared:,} terminals and lists {listed:,}. Mend the count."
        )
    return _raw_network(instance, reading)


def read_dimacs(text: str, reading: Reading) -> RawNetwork:
    """A line `p KIND NODES LINKS`, then each link as `u v`, `e u v` or the arc `a u v weight`."""
    instance = _instance("DIMACS", reading)
    for words, place in _lines(text, reading):
        key = words[0].casefold()
        if key == "p":
            counts = (_whole(words[at : at + 1], place, reading) for at in (2, 3))
            instance.declared = dict(zip(("nodes", "links"), counts, strict=True))
        elif key not in ("c", "n"):
            _add_edge(instance, words[key in ("e", "a") :], key == "a", place, reading)
    return _raw_network(instance, reading)


def _instance(file_format: str, reading: Reading) -> _Instance:
    mapped = "weight" in chosen_columns(LINKS, reading).values()
    return _Instance(Graph(file_format, labelled=False), "weight" if mapped else "cost")


def _lines(text: str, reading: Reading) -> Iterator[tuple[list[str], str]]:
    check_limit("rows", text.count("\n"), reading.origin)
    for number, line in enumerate(text.split("\n"), 1):
        if words := line.partition("#")[0].split():
            yield words, f"{reading.origin}, line {number}"


def _whole(words: list[str], place: str, reading: Reading) -> int:
    if len(words) != 1 or not (words[0].isascii() and words[0].isdigit() and len(words[0]) < 19):
        raise reading.error(f"expected a whole number, not {quoted(' '.join(words))}.", place)
    return int(words[0])


def _add_edge(
    instance: _Instance, words: list[str], one_way: bool, place: str, reading: Reading
) -> None:
    if len(words) not in (2, 3, 4):
        raise reading.error("write a link as its two node numbers and then its weight.", place)
    source, target = (_whole([word], place, reading) for word in words[:2])
    attributes = {instance.weight: words[2]} if words[2:] else {}
    instance.graph.add_edge(source, target, attributes | {"directed": one_way}, place)


def _raw_network(instance: _Instance, reading: Reading) -> RawNetwork:
    graph, declared = instance.graph, instance.declared
    if declared.get("links", len(graph.ends)) != len(graph.ends):
        raise reading.error(
            f"it declares {declared['links']:,} links and lists {len(graph.ends):,}. The file may "
            "be cut short; otherwise mend the count."
        )
    used = {int(end) for ends in graph.ends for end in ends}
    first = 0 if 0 in used else 1
    count = declared.get("nodes", max(used, default=0) + 1 - first)
    check_limit("nodes", count, reading.origin)
    for name in map(str, range(first, first + count)):
        graph.add_node(name, instance.positions.get(name, {}), reading.origin)
    raw = read_graph(graph, reading)[0]
    raw.origins[instance.weight] = "the edges' weights"
    for name, place in instance.terminals.items():
        if name not in raw.nodes:
            raise reading.error(f"the terminal {name} is not among the {count:,} nodes.", place)
    if len(instance.terminals) > 1:
        raw.terminals = tuple(instance.terminals)
        reading.note(f"Its {counted(len(raw.terminals), 'terminal')} are the default `terminals`.")
    elif instance.terminals:
        reading.warn("It has only one terminal, so all nodes must stay joined (`terminals`).")
    return raw
