"""Exact test functions. Each seed draws a variant that is shifted, and where that makes sense rotated."""
import math
from typing import Callable, NamedTuple

import numpy as np
from numpy.typing import NDArray

from problems import branin, hartmann

Floats = NDArray[np.float64]


class Landscape(NamedTuple):
    """On the unit cube. `values` gives the objective, and then limits that must not be positive."""

    inputs: int
    runs: int
    values: Callable[[Floats], list[float]]
    optimum: float


def rotation(count: int, chance: np.random.Generator) -> Floats:
    turned, triangle = np.linalg.qr(chance.normal(size=(count, count)))
    return np.asarray(turned * np.sign(np.diag(triangle)))


def moved(function: Callable[[Floats], list[float]], count: int, runs: int, optimum: float, width: float,
          chance: np.random.Generator) -> Landscape:
    """For a function of all space whose optimum is at the origin."""
    centre, turn = chance.uniform(0.2, 0.8, count), rotation(count, chance)
    return Landscape(count, runs, lambda x: function(width * turn @ (x - centre)), optimum)


def mirrored(function: Callable[[Floats], list[float]], best: list[float], runs: int, optimum: float,
             chance: np.random.Generator) -> Landscape:
    """For a function of the cube: its inputs are shuffled and flipped, and each range is cut by up to a tenth."""
    count, at = len(best), np.array(best)
    order, flipped = chance.permutation(count), chance.uniform(size=count) < 0.5
    lower = chance.uniform(size=count) * np.minimum(0.1, at / 2)
    upper = 1 - chance.uniform(size=count) * np.minimum(0.1, (1 - at) / 2)
    return Landscape(count, runs, lambda x: function(lower + (upper - lower) * np.where(flipped, 1 - x, x)[order]),
                     optimum)


def gramacy(x: Floats) -> list[float]:
    a, b = x
    return [a + b, 1.5 - a - 2 * b - 0.5 * math.sin(math.tau * (a * a - 2 * b)), a * a + b * b - 1.5]


def rosenbrock(z: Floats) -> list[float]:
    x = z + 1
    return [float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))]


def ackley(z: Floats) -> list[float]:
    return [20 + math.e - 20 * math.exp(-0.2 * math.sqrt(np.mean(z * z))) - math.exp(np.mean(np.cos(math.tau * z)))]


def levy(z: Floats) -> list[float]:
    w = z / 4
    return [float(np.sin(math.pi * w[0]) ** 2 + np.sum(w[:-1] ** 2 * (1 + 10 * np.sin(math.pi * w[:-1] + 1) ** 2))
                  + w[-1] ** 2 * (1 + np.sin(math.tau * w[-1]) ** 2))]


def ellipsoid(z: Floats) -> list[float]:
    return [float(np.logspace(0, 2, len(z)) @ z ** 2)]


def cone(z: Floats) -> list[float]:
    return [float(np.abs(z).sum())]


def lens(z: Floats) -> list[float]:
    """Two balls meet at the origin, and the objective presses into the edge between them."""
    side, ahead = np.eye(len(z))[1], np.eye(len(z))[0]
    return [float(np.expm1(z[0]) + 0.3 * z[2:] @ z[2:]),
            *(float(np.sum((z - ahead - sign * side / 2) ** 2) - 1.25) for sign in (-1, 1))]


def drawn(name: str, seed: int) -> Landscape:
    return LANDSCAPES[name](np.random.default_rng([seed, *name.encode()]))


LANDSCAPES: dict[str, Callable[[np.random.Generator], Landscape]] = {
    "Branin 2": lambda chance: mirrored(lambda x: [branin({"x0": x[0], "x1": x[1]})["y"]], [0.5428, 0.1517], 30,
                                        0.3978873577, chance),
    "Gramacy 2, limits": lambda chance: mirrored(gramacy, [0.1951, 0.4047], 30, 0.59978805, chance),
    "Ackley 3": lambda chance: moved(ackley, 3, 60, 0, 20, chance),
    "cone 4": lambda chance: moved(cone, 4, 50, 0, 1, chance),
    "Rosenbrock 4": lambda chance: moved(rosenbrock, 4, 150, 0, 4, chance),
    "Levy 5": lambda chance: moved(levy, 5, 80, 0, 20, chance),
    "lens 5, limits": lambda chance: moved(lens, 5, 50, 0, 3, chance),
    "Hartmann 6": lambda chance: mirrored(lambda x: [hartmann(list(x))], [0.2017, 0.15, 0.4769, 0.2753, 0.3117, 0.6573],
                                          50, -3.32236801, chance),
    "ellipsoid 10": lambda chance: moved(ellipsoid, 10, 100, 0, 1, chance),
}
