"""A problem of your own as one plain class: where to put a network's controllers.

Choose a given number of sites so that the mean distance from a site to its nearest controller
is least. Run it with `python examples/own_problem.py`.
"""

# ruff: noqa: ANN001, ANN201, ANN204
import math

import numpy as np

from metaheur import SimpleProblem, check_problem, solve


class Controllers(SimpleProblem):
    """A solution lists the chosen sites. A move is (a place in that list, another site)."""

    name = "controllers"

    def __init__(self, points, count):
        self.distances = np.linalg.norm(points[:, None] - points, axis=2)
        self.count = count

    def construct(self, rng, noise):
        self.solution = np.sort(rng.choice(len(self.distances), self.count, replace=False))

    def objective(self):
        return self.mean_distance(self.solution)

    def propose(self, rng):
        return rng.integers(self.count), rng.integers(len(self.distances))

    def price(self, move, limit):
        place, site = move
        if site in self.solution:
            return math.inf
        changed = self.solution.copy()
        changed[place] = site
        return self.mean_distance(changed) - self.objective()

    def apply(self, move):
        place, site = move
        self.solution[place] = site
        self.solution.sort()

    def attributes(self, move):
        place, site = move
        return self.solution[place], site

    def recombine(self, first, second, rng):
        self.solution = np.sort(rng.choice(np.union1d(first, second), self.count, replace=False))

    def mean_distance(self, sites):
        return self.distances[sites].min(axis=0).mean()


if __name__ == "__main__":
    problem = Controllers(np.random.default_rng(0).uniform(0, 1000, (60, 2)), count=5)
    check_problem(problem)
    for engine in ("ga", "grasp", "tabu", "sa"):
        result = solve(problem, engine, evaluations=5000)
        print(f"{engine:6}{result.objective:7.1f} km  sites {result.solution}")
