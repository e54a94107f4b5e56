"""Problems with two objectives and a known front. Each seed draws where in the cube the front lies."""
from typing import Any, Callable, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# Each objective runs from 0 to 1 along the front.
REFERENCE = 1.1
NOISE = 0.03
SHAPES: dict[str, Callable[[Any], Any]] = {
    "convex": lambda t: (1 - t) ** 2,
    "concave": lambda t: 1 - t ** 2,
    "broken": lambda t: 1 - t + 0.15 * np.sin(6 * np.pi * t) * np.sqrt(1 - t),
    "with a limit": lambda t: (1 - t) ** 2}


class TradeOff(NamedTuple):
    """One input moves along the front. The others have best values, on a curve, and any miss costs in both."""

    name: str
    inputs: int
    along: int
    flipped: bool
    centres: Floats
    bends: Floats
    weights: Floats

    def values(self, x: Floats) -> Floats:
        """The two objectives, and a limit that must not be positive."""
        t = 1 - x[self.along] if self.flipped else x[self.along]
        gaps = np.delete(x, self.along) - self.centres - self.bends * np.sin(np.pi * t)
        miss = float(self.weights @ gaps ** 2)
        first, second = t + 0.5 * miss, SHAPES[self.name](t) + miss
        return np.array([first, second, 0.9 - first - second if self.name == "with a limit" else -1.0])

    def run(self, x: Floats, noise: float, chance: np.random.Generator) -> Floats:
        return np.asarray(self.values(x) + noise * chance.normal(size=3))

    def shortfall(self, points: Floats) -> float:
        """The hypervolume of the true front, less that of these points' true values. One past the limit has none."""
        t = np.linspace(0, 1, 20_001)
        second = SHAPES[self.name](t)
        best = np.c_[t, np.maximum(second, 0.9 - t) if self.name == "with a limit" else second]
        found = np.array([self.values(x) for x in points]).reshape(-1, 3)
        return hypervolume(best) - hypervolume(found[found[:, 2] <= 0, :2])


def hypervolume(values: Floats) -> float:
    inside = values[(values < REFERENCE).all(axis=1)]
    first, second = inside[np.argsort(inside[:, 0])].T
    return float(np.diff(np.r_[first, REFERENCE]) @ (REFERENCE - np.minimum.accumulate(second)))


def drawn(name: str, seed: int) -> TradeOff:
    chance = np.random.default_rng([seed, *name.encode()])
    inputs = int(chance.integers(3, 7))
    return TradeOff(name, inputs, int(chance.integers(inputs)), bool(chance.integers(2)),
                    chance.uniform(0.3, 0.7, inputs - 1), chance.uniform(-0.25, 0.25, inputs - 1),
                    chance.uniform(1, 4, inputs - 1))
