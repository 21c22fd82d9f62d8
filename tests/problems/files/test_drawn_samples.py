"""Each file in `drawn` gives the cost and the unreliability that `expected.toml` states."""

import itertools
import math
import tomllib
import warnings
from pathlib import Path

import networkx
import pytest

from metaheur.errors import InputError
from problems.files.describing import describe
from problems.files.reading import read_network

FOLDER = Path(__file__).parent / "drawn"
CASES = {c["name"]: c for c in tomllib.loads((FOLDER / "expected.toml").read_text("utf-8"))["case"]}


def unreliability(network, failure, group_failure, terminals):
    """By going through every state of the links and the risk groups."""
    groups = sorted({group for link in network.links for group in link.risk_groups})
    events = [*(link.id for link in network.links), *groups]
    chances = [*network.failures(failure=failure), *[group_failure] * len(groups)]
    total = 0.0
    for state in itertools.product((False, True), repeat=len(events)):
        down = set(itertools.compress(events, state))
        pieces = networkx.utils.UnionFind()
        for link in network.links:
            if down.isdisjoint((link.id, *link.risk_groups)):
                pieces.union(link.source, link.target)
        if len({pieces[name] for name in terminals}) > 1:
            total += math.prod(q if hit else 1 - q for q, hit in zip(chances, state, strict=True))
    return total


@pytest.mark.parametrize("name", CASES)
def test_a_sample_is_read_as_its_author_meant(name):
    case = CASES[name]
    file, *words = case["run"][1 if case["run"][0] == "info" else 2 :]
    flags = {flag[2:]: value for flag, value in zip(words[::2], words[1::2], strict=True)}
    nodes = FOLDER / flags["nodes"] if "nodes" in flags else None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        network = read_network(
            FOLDER / file, nodes=nodes, columns=flags.get("columns"), decimal=flags.get("decimal")
        )
    said = " ".join(str(warning.message) for warning in caught)
    found = describe(network)
    if case.get("exit"):
        with pytest.raises(InputError) as refusal:
            network.failures()
        said = str(refusal.value)
    elif case["run"][0] != "info":
        everyone = network.terminals or [node.name for node in network.nodes]
        found["cost"] = network.costs(needed=True).sum()
        if "objective" in case.get("is", {}):
            found["objective"] = unreliability(
                network,
                float(flags["failure"]) if "failure" in flags else None,
                float(flags.get("risk-group-failure", 0)),
                flags["terminals"].split(",") if "terminals" in flags else everyone,
            )
    assert not network.directed
    assert all(words.lower() in said.lower() for words in case.get("says", ()))
    wanted = case.get("is", {})
    assert {key: found[key] for key in wanted} == pytest.approx(
        wanted, rel=case.get("within", 1e-7)
    )
