import io
from dataclasses import replace
from types import SimpleNamespace
from xml.etree import ElementTree

import matplotlib
import networkx as nx
import numpy as np
import pytest
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from plan_samples import france
from scipy.spatial.distance import pdist

from metaheur import InputError
from problems import Reliability
from problems.base import Stroke
from problems.network import Link, Network, Node
from runs import plot_design, plot_network, save_plot
from runs.plots.layout import node_points


def network_of(pairs, positions=None, lengths=None, **options):
    names = dict.fromkeys([*(positions or ()), *(name for pair in pairs for name in pair)])
    nodes = [Node(name=str(name), position=(positions or {}).get(name)) for name in names]
    links = [
        Link(id=f"L{i}", source=str(a), target=str(b), length=lengths and lengths[i])
        for i, (a, b) in enumerate(pairs)
    ]
    return Network(nodes=tuple(nodes), links=tuple(links), **options)


def lines(ax):
    return [found for found in ax.collections if isinstance(found, LineCollection)]


def middles(collection):
    return np.array([curve[len(curve) // 2] for curve in collection.get_segments()])


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_design_covers_its_links_and_marks_the_terminals():
    network = network_of(["AB", "BC", "CA"])
    problem = SimpleNamespace(
        network=network,
        terminals=("A", "C"),
        strokes=lambda design: [Stroke(design["link"], "C", "B", "built")],
    )
    given = Figure().add_subplot()
    ax = plot_design(problem, {"link": "L1"}, ax=given)
    grey, built = lines(ax)
    assert ax is given
    assert middles(built)[0] == pytest.approx(middles(grey)[1])
    assert legend(ax) == ["network", "built", "terminal"]
    assert ax.lines[-1].get_xydata() == pytest.approx(node_points(network)[[0, 2]])


def test_when_every_node_is_a_terminal_none_is_marked():
    assert legend(plot_network(network_of(["AB"]), terminals="AB")) == ["network"]


def test_parallel_links_are_drawn_apart():
    (grey,) = lines(plot_network(network_of(["AB", "BA", "AB", "BC"])))
    assert pdist(middles(grey)).min() > 0.01


def test_a_link_goes_round_a_node_in_its_way():
    network = network_of(["AB", "BC", "AC"], {"A": (0, 0), "B": (1, 0), "C": (2, 0)})
    assert abs(middles(lines(plot_network(network))[0])[2, 1]) > 0.01


def test_directed_strokes_keep_right_point_ahead_and_grow_with_their_weight():
    network = network_of(["AB"], {"A": (0, 0), "B": (1, 0)})
    strokes = [Stroke("L0", "A", "B", "backup", 1, True), Stroke("L0", "B", "A", "backup", 6, True)]
    ax = plot_network(network, strokes)
    drawn = lines(ax)[1]
    assert middles(drawn)[0, 1] < 0 < middles(drawn)[1, 1]
    assert drawn.get_linewidth()[0] < drawn.get_linewidth()[1]
    (arrows,) = (found for found in ax.collections if isinstance(found, PolyCollection))
    east, west = (path.vertices[0, 0] for path in arrows.get_paths())
    assert west < 0.5 < east
    assert legend(ax) == ["network", "backup: 1", "backup: 6"]


def test_lengths_alone_recover_the_geography():
    places = np.array([(x + 0.3 * (y % 2), y) for x in range(6) for y in range(4)])
    pairs = [(a, b) for a in range(24) for b in range(a) if np.hypot(*places[a] - places[b]) < 1.7]
    lengths = [float(np.hypot(*places[a] - places[b])) for a, b in pairs]
    points = node_points(network_of(pairs, dict.fromkeys(range(24)), lengths))
    assert np.corrcoef(pdist(points), pdist(places))[0, 1] > 0.99


def test_a_network_across_the_date_line_stays_together():
    places = {"Auckland": (175, -37), "Suva": (178, -18), "Apia": (-172, -14)}
    network = network_of([("Auckland", "Suva"), ("Suva", "Apia")], places, geographic=True)
    x = node_points(network)[:, 0]
    assert x[0] < x[1] < x[2] < x[0] + 13


@pytest.mark.parametrize(
    "network",
    [
        network_of(["AB"]),
        network_of(["AB", "CD"], {"E": None}),
        network_of(list(nx.star_graph(12).edges)),
        network_of(list(nx.complete_graph(10).edges)),
        network_of(["AB", "BC", "CD"], {"A": (0, 0), "B": (0, 0), "C": (5, 5)}),
        network_of(["AB", "BC"], {"A": (3, 3), "B": (3, 3), "C": (3, 3)}),
        network_of(["AB", "BC"], lengths=[0.0, 1e6]),
        network_of(list(nx.grid_2d_graph(40, 40).edges)),
    ],
    ids=["pair", "islands", "star", "complete", "unplaced", "one spot", "lengths", "large"],
)
def test_every_node_gets_a_spot_of_its_own(network):
    apart = pdist(node_points(network))
    assert apart.min() > 1e-4 * apart.max()


def test_names_and_roles_are_drawn_as_text():
    names = ["$x^$", "<b>B</b>", r"\$a$", "=1+1"]
    network = network_of(list(zip(names, names[1:] + names[:1], strict=True)))
    ax = plot_network(network, [Stroke("L0", names[0], names[1], "$r^$")])
    for text in ax.texts:
        text.set_path_effects([])  # outlined text is saved as curves
    picture = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(picture, format="svg")
    drawn = ElementTree.fromstring(picture.getvalue()).findall(".//{*}text")
    assert {text.text for text in drawn} == {*names, "network", "$r^$"}


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_the_same_map_gives_the_same_file(name, start, tmp_path):
    saved = set()
    for _ in range(2):
        save_plot(plot_network(network_of(["AB", "BC"])), tmp_path / name)
        saved.add((tmp_path / name).read_bytes())
    assert len(saved) == 1
    assert saved.pop().startswith(start)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.png, \.svg or \.pdf"):
        save_plot(Figure(), tmp_path / "a.bmp")


def test_a_result_is_drawn_as_its_design_and_the_wrong_order_is_explained():
    problem = Reliability(france())
    result = problem.evaluate({"links": ["L5"]})
    assert legend(plot_design(problem, result)) == ["network", "built", "existing"]
    with pytest.raises(InputError, match=r"plot_design\(problem, solve"):
        plot_design(result, problem)


def test_coordinates_bring_outlines_that_leave_the_limits_to_the_network():
    ax = plot_network(france())
    assert len(ax.patches) >= 3
    assert any("Natural Earth" in text.get_text() for text in ax.texts)
    assert np.ptp(ax.get_ylim()) < 1.5 * np.ptp(node_points(france())[:, 1])
    assert not plot_network(network_of(["AB"], {"A": (2, 48), "B": (5, 45)})).patches


def test_a_link_follows_its_drawn_route_in_either_direction():
    network = network_of(["AB"], {"A": (0, 0), "B": (4, 0)})
    link = replace(network.links[0], route=((0, 0), (1, 3), (4, 0)))
    ax = plot_network(replace(network, links=(link,)), [Stroke("L0", "B", "A", "built")])
    (there,), (back,) = (found.get_segments() for found in lines(ax))
    assert [1, 3] in there.tolist()
    assert back.tolist() == there.tolist()[::-1]
