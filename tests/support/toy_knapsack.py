"""A compiled knapsack, small enough to solve by enumeration."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from metaheur import Assessment, Problem, Tuning, compiled
from metaheur.operations import below


@compiled
class Packing(NamedTuple):
    solution: np.ndarray
    weight: np.ndarray
    value: np.ndarray
    capacity: float

    def construct(self, rng, noise):
        for i in range(len(self.solution)):
            self.solution[i] = rng.random() < 0.5 * noise

    def repair(self, rng):
        while True:
            load = 0.0
            for i in range(len(self.solution)):
                load += self.solution[i] * self.weight[i]
            if load <= self.capacity:
                return
            self.solution[below(rng, len(self.solution))] = 0

    def objective(self):
        load = left_behind = 0.0
        for i in range(len(self.solution)):
            load += self.solution[i] * self.weight[i]
            left_behind += (1 - self.solution[i]) * self.value[i]
        return left_behind if load <= self.capacity else math.inf

    def propose(self, rng):
        return below(rng, len(self.solution)), below(rng, len(self.solution))

    def price(self, move, limit):
        load = change = 0.0
        for i in range(len(self.solution)):
            packed = self.solution[i] ^ (i == move[0] or i == move[1])
            load += packed * self.weight[i]
            change += (float(self.solution[i]) - packed) * self.value[i]
        return change if load <= self.capacity else math.inf

    def apply(self, move):
        self.solution[move[0]] ^= 1
        if move[0] != move[1]:
            self.solution[move[1]] ^= 1

    def attributes(self, move):
        return move

    def recombine(self, first, second, rng):
        for i in range(len(first)):
            self.solution[i] = first[i] if rng.random() < 0.5 else second[i]


class Knapsack(Problem):
    name = "knapsack"

    def __init__(self, size=14, seed=0):
        rng = np.random.default_rng(seed)
        self.weight = rng.integers(5, 50, size).astype(float)
        self.value = self.weight + rng.integers(0, 20, size)
        self.capacity = float(self.weight.sum() // 2)

    def optimum(self):
        packs = np.array(list(itertools.product((0, 1), repeat=len(self.weight))))
        return ((1 - packs) @ self.value)[packs @ self.weight <= self.capacity].min()

    def new_search(self, rng):
        blank = np.zeros(len(self.weight), np.int64)
        return Packing(blank, self.weight, self.value, self.capacity)

    def tuning(self):
        return Tuning(moves=len(self.weight) ** 2 // 2)

    def assess(self, solution, rng, seconds):
        return Assessment(
            objective=float((1 - solution) @ self.value), design={"packed": solution.tolist()}
        )

    def encode(self, design):
        return np.array(design["packed"], np.int64)
