"""Generated models whose truth is known. Surface, size and noise all follow from a seed."""
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Surface = Callable[[Floats], Floats]

NOISES = ["normal", "skewed", "rare losses", "rare 0/1", "counts", "none", "shared", "crashes"]
# Here a claim may be withheld in only a few seeds.
ORDINARY_NOISES = ["normal", "skewed"]
# Runs behind a true quantile, chance or standard deviation, on a grid of the two random numbers.
TRUTH_GRID = (1000, 400)


def chance_for(seed: int, *labels: str) -> np.random.Generator:
    """Other labels give other models at the same seed."""
    return np.random.default_rng([seed, *" ".join(labels).encode()])


def unit_scaled(raw: Surface, inputs: int, chance: np.random.Generator) -> Surface:
    sample = raw(np.r_[chance.uniform(size=(2000, inputs)), chance.integers(0, 2, size=(64, inputs))])
    low, span = sample.min(), np.ptp(sample)
    return lambda x: np.asarray(np.maximum((raw(x) - low) / span, 0))


def surface(inputs: int, chance: np.random.Generator) -> Surface:
    """Slopes, curves, an interaction and a wave on the unit cube, with values from 0 to about 1."""
    weight = chance.permutation(0.6 ** np.arange(inputs))
    slope, curve, direction = chance.normal(size=(3, inputs)) * weight
    centre, (first, second) = chance.uniform(size=inputs), chance.integers(0, inputs, 2)
    joint, wave, phase = chance.normal(0, 0.7), chance.uniform(0, 0.4), chance.uniform(0, 6)

    def raw(x: Floats) -> Any:
        return (x @ slope + 2 * (x - centre) ** 2 @ curve + joint * x[:, first] * x[:, second]
                + wave * np.sin(4 * x @ direction + phase))
    return unit_scaled(raw, inputs, chance)


def bowl(inputs: int, chance: np.random.Generator) -> Surface:
    """A surface with one lowest point, inside the cube."""
    centre, weight = chance.uniform(0.15, 0.85, inputs), chance.uniform(0.3, 1, inputs)
    power = chance.uniform(0.6, 1.2)

    def raw(x: Floats) -> Any:
        return ((x - centre) ** 2 @ weight) ** power
    top = float(raw(np.round(1 - centre)[None])[0])
    return lambda x: np.asarray(raw(x) / top)


@dataclass(frozen=True)
class Noise:
    """Turns a surface's level into runs. A run follows from one normal and one uniform number."""

    name: str
    mean: Callable[[Any], Any]
    value: Callable[[Any, Any, Any], Any]
    crash_chance: float = 0.0

    @property
    def shared(self) -> bool:
        """Whether a replication has the same random numbers at every point."""
        return self.name == "shared"

    def runs(self, level: Floats, replications: int, chance: np.random.Generator) -> Floats:
        """A row for each level and a column for each replication. A crash is NaN."""
        shape = (len(level), replications)
        normal = chance.normal(size=(1 if self.shared else len(level), replications))
        values = np.broadcast_to(self.value(level[:, None], normal, chance.uniform(size=shape)), shape)
        return np.where(chance.uniform(size=shape) < self.crash_chance, np.nan, values)

    def population(self, level: float) -> Floats:
        """Equally likely runs, from which any other truth can be worked out."""
        normal, uniform = ((np.arange(size) + 0.5) / size for size in TRUTH_GRID)
        normal = np.array([NormalDist().inv_cdf(p) for p in normal])
        return np.broadcast_to(self.value(level, normal[:, None], uniform[None, :]), TRUTH_GRID).ravel()


def poisson(mean: Any, uniform: Any) -> Any:
    term = np.exp(-mean)
    below, count = term, 0 * mean * uniform
    for k in range(1, 60):
        count, term = count + (uniform > below), term * mean / k
        below = below + term
    return count


def noise(name: str, chance: np.random.Generator) -> Noise:
    offset, sd = chance.uniform(0.2, 1), float(np.exp(chance.uniform(np.log(0.03), np.log(0.3))))

    def mean(level: Any) -> Any:
        return offset + level
    if name in ("normal", "crashes"):
        growth, crashing = chance.uniform(0, 1.5), chance.uniform(0.02, 0.3) if name == "crashes" else 0.0
        return Noise(name, mean, lambda level, z, u: mean(level) + sd * (1 + growth * level) * z, crashing)
    if name == "skewed":
        sigma = chance.uniform(0.3, 1)
        return Noise(name, mean, lambda level, z, u: mean(level) * np.exp(sigma * z - sigma**2 / 2))
    if name == "rare losses":
        rate, size = chance.uniform(0.02, 0.08), chance.uniform(3, 15)
        return Noise(name, lambda level: mean(level) + rate * size,
                     lambda level, z, u: mean(level) + sd * z + size * (u < rate))
    if name == "rare 0/1":
        least, rise = np.exp(chance.uniform(np.log(0.003), np.log(0.03))), chance.uniform(1, 3)
        return Noise(name, lambda level: least * np.exp(rise * level),
                     lambda level, z, u: 1.0 * (u < least * np.exp(rise * level)))
    if name == "counts":
        least, rise = chance.uniform(0.1, 2), chance.uniform(1, 2)
        return Noise(name, lambda level: least * np.exp(rise * level),
                     lambda level, z, u: poisson(least * np.exp(rise * level), u))
    if name == "shared":
        own = chance.uniform(0, 0.5)
        return Noise(name, mean, lambda level, z, u: mean(level) + sd * ((1 + level) * z + own * 12**0.5 * (u - 0.5)))
    if name == "none":
        return Noise(name, mean, lambda level, z, u: mean(level) + 0 * z)
    raise ValueError(f"there is no noise named {name}")
