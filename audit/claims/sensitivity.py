"""The intervals of Sobol indices, from the default fit."""
import itertools
import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import simsurf

from cells import FIT_SEEDS, Cell, Outcome, interval, verdict
from families import NOISES, Floats, Noise, Surface, chance_for, noise, surface

QUADRATURE_NODES = 14
WIDEST_FOR_ISHIGAMI = 0.3
DOUBTS = ["explains nothing", "cannot be trusted", "too few"]


def true_indices(mean: Surface, flags: list[bool]) -> tuple[Floats, Floats]:
    """First-order and total, by Gaussian quadrature. A flag is 0 or 1."""
    nodes, weights = np.polynomial.legendre.leggauss(QUADRATURE_NODES)  # type: ignore[no-untyped-call]
    rules = [(np.array([0.0, 1.0]), np.array([0.5, 0.5])) if flag else (nodes / 2 + 0.5, weights / 2) for flag in flags]
    places = np.stack(np.meshgrid(*(rule[0] for rule in rules), indexing="ij"), -1)
    values = mean(places.reshape(-1, len(flags))).reshape(places.shape[:-1])
    every = list(range(len(flags)))

    def average(table: Any, over: list[int]) -> Any:
        for j in over:
            table = np.expand_dims(np.tensordot(table, rules[j][1], (j, 0)), j) if table.shape[j] > 1 else table
        return table

    def variance_without(over: list[int]) -> float:
        return float(average((average(values, over) - average(values, every)) ** 2, every).item())
    whole = variance_without([])
    return (np.array([variance_without([k for k in every if k != j]) for j in every]) / whole,
            np.array([1 - variance_without([j]) / whole for j in every]))


def mean_of(law: Noise, shape: Surface, inputs: int) -> Surface:
    """Further inputs have no effect."""
    return lambda x: np.asarray(law.mean(shape(x[:, :inputs])))


def latin_hypercube(count: int, inputs: int, chance: np.random.Generator) -> Floats:
    """It reaches each end, so that the data's box is the unit cube."""
    return np.column_stack([chance.permutation(count) for _ in range(inputs)]) / (count - 1)


def judged(points: Floats, runs: Floats, truth: tuple[Floats, Floats], shared: bool) -> tuple[list[Outcome], float]:
    """The claims, and the widest interval."""
    names = [f"x{j}" for j in range(points.shape[1])]
    data = pd.DataFrame(points.repeat(runs.shape[1], 0), columns=names).assign(
        replication=np.tile(np.arange(runs.shape[1]), len(points)), y=runs.ravel()).dropna()
    model = simsurf.fit(data, "y", inputs=names, common_random_numbers=shared, threads=1)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        found = model.sensitivity()
    doubted = any(doubt in str(warning.message) for warning in said for doubt in DOUBTS)
    ends = [(found[f"{kind}_lower_95"], found[f"{kind}_upper_95"]) for kind in ("first_order", "total")]
    return ([interval(claim, lower, upper, indices, withheld=doubted)
             for claim, (lower, upper), indices in zip(["first-order indices", "total indices"], ends, truth)],
            max(float((upper - lower).max()) for lower, upper in ends))


def space_filling(name: str, seed: int) -> list[Outcome]:
    """The last input has no effect in half the seeds, and the first is a flag in a third."""
    chance = chance_for(seed, "sensitivity", name)
    inputs, idle, flag = int(chance.integers(2, 4)), int(chance.integers(2)), chance.uniform() < 1 / 3
    shape, law = surface(inputs, chance), noise(name, chance)
    points = latin_hypercube(int(chance.integers(30, 50)), inputs + idle, chance)
    points[:, 0] = points[:, 0].round() if flag else points[:, 0]
    # The noisiest laws need this many runs for a fit to explain anything.
    fewest = {"rare 0/1": 200, "rare losses": 100, "skewed": 30, "counts": 5, "shared": 3}.get(name, 2)
    runs = law.runs(shape(points[:, :inputs]), int(chance.integers(fewest, 3 * fewest)), chance)
    truth = true_indices(mean_of(law, shape, inputs), [flag] + [False] * (inputs + idle - 1))
    return judged(points, runs, truth, law.shared)[0]


def two_level(name: str, seed: int) -> list[Outcome]:
    """A replicated factorial of flags, of which the last has no effect."""
    chance = chance_for(seed, "sensitivity of flags", name)
    inputs = int(chance.integers(2, 5))
    shape, law = surface(inputs, chance), noise(name, chance)
    points = np.array(list(itertools.product([0.0, 1.0], repeat=inputs + 1)))
    runs = law.runs(shape(points[:, :inputs]), int(chance.integers(3, 9)) * (5 if name == "skewed" else 1), chance)
    truth = true_indices(mean_of(law, shape, inputs), [True] * (inputs + 1))
    return judged(points, runs, truth, law.shared)[0]


def ishigami(seed: int) -> list[Outcome]:
    def mean(unit: Floats) -> Any:
        x = np.pi * (2 * unit - 1)
        return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2
    chance = chance_for(seed, "Ishigami")
    points = latin_hypercube(100, 3, chance)
    runs = mean(points) + chance.normal(0, chance.uniform(0.5, 1.1), len(points))
    outcomes, widest = judged(points, runs[:, None], true_indices(mean, [False] * 3), False)
    return [*outcomes, verdict(f"no interval is over {WIDEST_FOR_ISHIGAMI} wide", widest > WIDEST_FOR_ISHIGAMI)]


CELLS = [*(Cell("sensitivity, space-filling", name, FIT_SEEDS, partial(space_filling, name)) for name in NOISES),
         *(Cell("sensitivity, factorial of flags", name, FIT_SEEDS, partial(two_level, name))
           for name in ["normal", "skewed", "counts", "shared"]),
         Cell("sensitivity, 100 runs of Ishigami", "normal", FIT_SEEDS, ishigami)]
