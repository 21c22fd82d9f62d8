"""A study of Python objects. Release 0.1.0 stored its runs in `python-sweep`."""

import networkx as nx

from metaheur import GA, GRASP, SA, Auto, Tabu
from problems import Backup, Diameter, Protection, Reliability, diameter_instance
from runs import Study


def ring():
    graph = nx.circulant_graph(6, [1, 2])
    for number, link in enumerate(graph.edges.values()):
        link.update(length=100.0 + 10 * number, failure=0.01)
    return graph


def make_study():
    shock = {"links": ["L1", "L2"], "probability": 0.01}
    problems = {
        "reliability": Reliability(ring(), budget="70%", shocks=[shock]),
        "target": Reliability(ring(), min_reliability=0.99),
        "diameter": Diameter(ring(), budget="80%", max_hops=2),
        "profile": diameter_instance("S1", 1),
        "protection": Protection(ring(), budget="30%"),
        "backup": Backup(ring(), epsilon=0.001),
    }
    engines = {"ga": GA(), "grasp": GRASP(), "tabu": Tabu(), "sa": SA(hot=0.5), "auto": Auto()}
    return Study(problems=problems, engines=engines, evaluations=50)
