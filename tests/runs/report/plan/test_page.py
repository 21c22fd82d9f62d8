"""plan.html in a real browser, used as a reader would."""

import random
from dataclasses import replace

import networkx as nx
import pytest
from plan_samples import LINKS, france

from problems import (
    Backup,
    Demand,
    Diameter,
    Link,
    Network,
    Node,
    Protection,
    Reliability,
    solve_curve,
)

BUILT = {"links": ["L5"]}


def settle(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def spot(page, *, site=None, link=None):
    """Where a site, or the middle of a link, is in the window."""
    settle(page)
    at = f"map.sites[{site}].at" if link is None else f"middleOf(map.links[{link}].lines[0]).at"
    x, y = page.evaluate(f"map.toScreen({at})")
    box = page.locator("#map").bounding_box()
    return box["x"] + x, box["y"] + y


def click(page, **target):
    page.mouse.click(*spot(page, **target))
    settle(page)


def drawn(page, kind):
    """How many lines or marks of a kind the map shows."""
    settle(page)
    return sum(path.get_attribute("d").count("M") for path in page.locator(f"#map .{kind}").all())


def verdict(page):
    return page.locator("#verdict").inner_text().splitlines()


def column(page, number):
    return page.locator(f"#tables section:first-child td:nth-child({number})").all_inner_texts()


@pytest.fixture
def expansion(open_plan):
    problem = Reliability(france(), budget=50)
    return open_plan(problem, problem.evaluate(BUILT))


def test_the_map_tells_links_apart_on_land_and_says_what_is_under_the_pointer(expansion):
    page = expansion
    assert [drawn(page, kind) for kind in ("existing", "new", "rejected")] == [5, 1, 1]
    assert drawn(page, "land") and drawn(page, "borders")
    assert "Natural Earth" in page.locator("#credit").inner_text()
    page.mouse.move(*spot(page, link=6))
    assert "Rejected" in page.locator("#tip").inner_text()
    assert "Cost: 70" in page.locator("#tip").inner_text()
    page.get_by_label("Rejected").uncheck()
    assert drawn(page, "rejected") == 0


def test_the_map_zooms_about_the_pointer_and_a_drag_fails_nothing(expansion):
    page = expansion
    paris, lyon = spot(page, site=0), spot(page, site=1)
    page.mouse.move(*paris)
    page.mouse.wheel(0, -200)
    page.wait_for_function("() => map.zoom > 1")
    assert spot(page, site=0) == pytest.approx(paris, abs=2)
    assert spot(page, site=1)[1] > lyon[1] + 20
    page.mouse.down()
    page.mouse.move(paris[0] - 40, paris[1] - 20, steps=4)
    page.mouse.up()
    assert spot(page, site=0) == pytest.approx((paris[0] - 40, paris[1] - 20), abs=3)
    assert drawn(page, "failed") == 0
    page.get_by_label("Show the whole network").click()
    assert spot(page, site=1) == pytest.approx(lyon)


def test_clicks_fail_and_repair_links_and_sites(expansion):
    page = expansion
    click(page, link=4)
    assert verdict(page) == ["Every site stays connected.", "Without the plan: Lille is cut off."]
    click(page, site=3)
    assert verdict(page)[0] == "Nantes is down, and Lille is cut off."
    assert (drawn(page, "failed"), drawn(page, "stranded")) == (4, 1)
    click(page, link=4)
    assert verdict(page)[0] == "Nantes is down. Every other site stays connected."
    page.get_by_text("Repair all").click()
    click(page, link=6)  # rejected, so there is nothing to fail
    assert drawn(page, "failed") == 0
    page.locator("#search").fill("l1")
    page.keyboard.press("Enter")
    assert drawn(page, "failed") == 1


def test_picking_a_way_to_fail_lights_it(expansion):
    page = expansion
    page.locator(".shown .way").first.click()
    assert verdict(page)[0] == "Lille is cut off."
    assert drawn(page, "failed") == 2
    page.get_by_role("button", name="Today").click()
    assert "Lille is cut\n>99%" in page.locator(".shown .way").first.inner_text()


def test_the_bill_sorts_by_value_and_lights_its_links(expansion):
    page = expansion
    assert column(page, 1)[0] == "L5"
    page.get_by_role("button", name="Down a year").click()
    worst_first = sorted(range(6), key=lambda k: -LINKS[k][2])
    assert column(page, 1) == [f"L{k}" for k in worst_first]
    page.get_by_role("button", name="Down a year").click()
    assert column(page, 1) == [f"L{k}" for k in worst_first[::-1]]
    page.locator("#tables tbody tr").first.hover()
    assert drawn(page, "lit") == 1


def test_a_cut_hits_a_replacement_on_the_same_route(open_plan):
    network = france(candidates=False)
    old = replace(network.links[4], one_of="spur")
    new = replace(old, id="buried", existing=False, cost=5, failure=1e-4)
    problem = Reliability(replace(network, links=(*network.links[:4], old, new)))
    page = open_plan(problem, problem.evaluate({"links": ["buried"]}))
    assert page.locator("h1").inner_text().startswith("Replace 1 link, at a cost of 5.")
    assert drawn(page, "replaced") == 1
    page.get_by_role("button", name="Today").click()
    page.locator(".shown .way").first.click()
    assert verdict(page) == ["Lille is cut off.", "The same as without the plan."]


def test_a_hop_limit_shows_who_is_too_far(open_plan):
    problem = Diameter(france(), max_hops=2, terminals=["Lille", "Lyon"])
    page = open_plan(problem, problem.evaluate(BUILT))
    click(page, link=0)
    assert verdict(page)[0] == "1 pair is more than 2 hops apart."
    assert page.locator("#details li").all_inner_texts() == ["Lyon\N{EN DASH}Lille: 3 hops"]


@pytest.mark.parametrize(("scheme", "asset"), [("link", "L0"), ("path", "south")])
def test_protected_traffic_moves_to_its_backup_until_that_fails_too(open_plan, scheme, asset):
    demands = [
        Demand(id="south", source="Paris", target="Lyon", rate=40),
        Demand(id="north", source="Paris", target="Lille", rate=10),
    ]
    problem = Protection(france(candidates=False), scheme=scheme, demands=demands)
    page = open_plan(problem, problem.evaluate({"backups": {asset: ["L3", "L2", "L1"]}}))
    click(page, link=0)
    assert verdict(page) == [
        "No traffic is lost, and 40 Gbit/s moves to its backup.",
        "Without the plan: 40 Gbit/s is lost.",
    ]
    assert drawn(page, "detour") == drawn(page, "band") == 3
    click(page, link=4)
    assert verdict(page)[0] == "10 Gbit/s is lost, and 40 Gbit/s moves to its backup."
    click(page, site=2)
    assert verdict(page)[0] == "50 Gbit/s is lost."


def test_a_shared_backup_link_overflows(open_plan):
    problem = Backup(france(candidates=False), epsilon=1e-4)
    design = {"routes": problem.evaluate().design["routes"]}
    design["routes"][0]["path"] = ["Paris", "Nantes", "Bordeaux", "Lyon"]
    page = open_plan(problem, problem.evaluate(design))
    click(page, link=0)
    assert verdict(page) == ["Nothing is lost. A load of 2 moves to its backup."]
    page.locator(".shown .way").first.click()
    assert verdict(page) == ["A load of 2 has no backup route with room."]
    assert "Paris → Nantes: load 2, capacity 1" in page.locator("#details").inner_text()


def test_the_slider_redraws_the_map_and_stays_under_the_pointer(open_plan):
    links = tuple(replace(link, existing=False, cost=link.cost or 10) for link in france().links)
    problem = Reliability(replace(france(), links=links))
    page = open_plan(problem, solve_curve(problem, [160, 5, 40, 90], evaluations=500))
    shown, places = [], set()
    for stop in range(4):
        page.locator("#slider").fill(str(stop))
        shown.append(drawn(page, "new"))
        places.add(page.locator("#slider").bounding_box()["y"])
    assert shown == [0, 4, 6, 7]
    assert len(places) == 1
    page.locator("#points tbody tr").first.click()
    assert page.locator("h1").inner_text() == "There is no design for a budget of 5."


def test_names_stay_text(open_plan):
    names = [
        "</script><script>window.hacked=1</script>",
        '<img src="x" onerror="window.hacked=1">',
        "<!--<script>",
        "$title ${x} &amp;",
        "__proto__",
    ]
    problem = Reliability(france(names=names), node_failure=0.01)
    page = open_plan(problem, problem.evaluate(BUILT), title=names[0])
    page.locator(".shown .way").first.click()
    page.locator("#search").focus()
    page.mouse.move(*spot(page, site=1))
    assert page.locator("#tip").inner_text().startswith(names[1])
    assert page.title().startswith(names[0])
    assert set(column(page, 2) + column(page, 3)) == set(names)
    assert page.evaluate("[window.hacked, document.scripts.length, document.images.length]") == [
        None,
        2,
        0,
    ]


def test_a_thousand_sites_take_few_elements_and_print_in_full(open_plan):
    graph, rng = nx.grid_2d_graph(40, 25), random.Random(1)
    tree = nx.bfs_tree(graph, (0, 0)).to_undirected()
    nodes = [Node(name=str(node), position=node) for node in graph]
    links = [
        Link(id=str(k), source=str(a), target=str(b), failure=1e-5, existing=tree.has_edge(a, b))
        for k, (a, b) in enumerate(graph.edges)
    ]
    problem = Reliability(Network(nodes=tuple(nodes), links=tuple(links)))
    page = open_plan(problem, problem.evaluate({"links": []}))
    assert (drawn(page, "site"), drawn(page, "existing")) == (1000, 999)
    assert page.locator("body *").count() < 1000
    failed = rng.sample([k for k, link in enumerate(links) if link.existing], 3)
    for link in failed:
        click(page, link=link)
    tree.remove_edges_from(list(graph.edges)[k] for k in failed)
    assert drawn(page, "stranded") == 1000 - max(map(len, nx.connected_components(tree)))
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    assert page.locator("#tables tbody tr").count() == 999
    assert not page.locator("#zoom").is_visible()
    assert page.locator("#lists h3:visible").all_inner_texts() == ["With the plan", "Today"]


def test_a_click_inside_a_hazard_strikes_it_and_the_ways_to_fail_name_it(open_plan):
    lille = next(node.position for node in france().nodes if node.name == "Lille")
    disc = {"longitude": lille[0], "latitude": lille[1], "radius_km": 90, "probability": 0.01}
    problem = Reliability(france(), budget=50, hazards=[disc | {"name": "<b>Flood</b>"}])
    page = open_plan(problem, problem.evaluate(BUILT))
    assert "<b>Flood</b>" in page.locator(".way").first.inner_text()
    x, y = spot(page, site=problem.network.node_index("Lille"))
    page.mouse.click(x + 35, y)
    settle(page)
    assert page.locator(".hazards .struck").count() == 1
    assert 'Hazard "<b>Flood</b>"' in page.locator("#faults").inner_text()
    assert "Lille" in page.locator("#whatif, #details").last.inner_text() + verdict(page)[0]
    page.get_by_label("Hazards").uncheck()
    assert drawn(page, "hazard") == 0
