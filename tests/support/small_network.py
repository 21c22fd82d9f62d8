"""Brute force over the link table that the command tests use."""

import csv
import itertools
import math

import networkx as nx


def read_links(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return {row["id"]: row for row in csv.DictReader(file)}


def unreliability(links, chosen, terminals=None):
    nodes = {link[end] for link in links.values() for end in ("source", "target")}
    terminals, total = set(terminals or nodes), 0.0
    for ups in itertools.product((False, True), repeat=len(chosen)):
        states = [(links[name], up) for name, up in zip(chosen, ups, strict=True)]
        graph = nx.Graph([(link["source"], link["target"]) for link, up in states if up])
        if not any(terminals <= part for part in nx.connected_components(graph)):
            total += math.prod(abs(up - float(link["failure"])) for link, up in states)
    return total


def optimum(links, budget):
    designs = (c for size in range(len(links) + 1) for c in itertools.combinations(links, size))
    return min(
        unreliability(links, chosen)
        for chosen in designs
        if sum(float(links[name]["cost"]) for name in chosen) <= budget
    )
