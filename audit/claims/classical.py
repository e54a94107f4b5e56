"""The default fit of small classical designs: predictions at their points, noise_sd and the effects."""
import itertools
import re
import warnings
from functools import partial
from typing import Any, Callable

import numpy as np
import pandas as pd
import simsurf

from cells import FIT_SEEDS, Cell, Outcome, interval, verdict
from families import NOISES, Floats, chance_for, noise, surface

Design = Callable[[np.random.Generator], Floats]

# These fits take milliseconds, and the points of one seed miss together, so they get more seeds than others.
SEEDS = 5 * FIT_SEEDS
# No method can allow for a loss that no run has shown. With this many runs, 2% of the seeds show none.
RUNS_THAT_SHOW_A_LOSS = 150
PLACKETT_BURMAN = ["++-+++---+-", "++--++++-+-+----++-"]
# The inputs of a full factorial, and the products of them that give the further inputs.
FRACTIONS = [(3, ["012"]), (3, ["01", "02"]), (3, ["01", "02", "12", "012"]), (4, ["0123"]), (4, ["012", "123"]),
             (4, ["012", "123", "023", "013"]), (5, ["0123", "0134"])]


def grid(levels: list[int]) -> Floats:
    return np.array(list(itertools.product(*(np.linspace(0, 1, count) for count in levels))))


def factorial(chance: np.random.Generator) -> Any:
    choices = [[2] * 3, [2] * 4, [2] * 5, [3, 3], [3, 2, 2], [3] * 3]
    points = grid(choices[chance.integers(len(choices))])
    has_centre = 0.5 not in points and chance.uniform() < 0.3
    return np.r_[points, np.full((1, points.shape[1]), 0.5)] if has_centre else points


def screening(chance: np.random.Generator) -> Floats:
    if chance.uniform() < 0.5:
        signs = np.array([sign == "+" for sign in PLACKETT_BURMAN[chance.integers(2)]], dtype=float)
        points = np.array([np.roll(signs, k) for k in range(len(signs))] + [0 * signs])
        return points[:, :chance.integers(6, 12)]
    inputs, products = FRACTIONS[chance.integers(len(FRACTIONS))]
    base = 2 * grid([2] * inputs) - 1
    return np.column_stack([base, *(base[:, list(map(int, word))].prod(1) for word in products)]) / 2 + 0.5


def few_levels(chance: np.random.Generator) -> Floats:
    """Two to six alternatives. An input may have only one level."""
    choices = [[2], [3], [2, 1], [3, 1], [2, 2], [3, 2]]
    return grid(choices[chance.integers(len(choices))])


def true_effects(terms: list[str], points: Floats, means: Floats, weights: Floats) -> Any:
    """Least squares on the true means. A term that names aliases claims their sum."""
    def column(term: str) -> Any:
        coded = [points[:, int(j)] - 0.5 for j in re.findall(r"x(\d+)", term.split(" = ")[0])]
        return 2 * coded[0] * coded[1] if len(coded) == 2 else 4 * coded[0] ** 2 if "^" in term else coded[0]
    columns = np.column_stack([np.ones(len(points)), *map(column, terms)])
    return np.linalg.lstsq(columns * weights[:, None] ** 0.5, means * weights ** 0.5, rcond=None)[0][1:]


def noise_is_fair(stated: Floats, errors: Floats, plane_sd: float, freedom: float) -> bool:
    """Whether noise_sd is as near to the runs' true errors as an estimate with so few degrees of freedom can be.

    Single runs cannot tell noise from what a plane leaves out, so they may state as much as that.
    """
    factor, ours, real = 1 + 4 / np.sqrt(freedom), np.sqrt(np.mean(stated ** 2)), np.sqrt(np.nanmean(errors ** 2))
    return bool(real / factor - 1e-9 <= ours <= factor * max(real, plane_sd) + 1e-9)


def trial(design: Design, replicated: bool, name: str, seed: int) -> list[Outcome]:
    chance = chance_for(seed, design.__name__, name, str(replicated))
    points, law = design(chance), noise(name, chance)
    shape = surface(points.shape[1], chance)
    replications = int(2 ** chance.uniform(1, 4) * (2 if len(points) < 8 else 1)) if replicated else 1
    if name == "rare losses":
        replications += RUNS_THAT_SHOW_A_LOSS // len(points)
    runs = law.runs(shape(points), replications, chance)
    counts = np.isfinite(runs).sum(1)
    points, runs, counts = points[counts > 0], runs[counts > 0], counts[counts > 0]
    means, names = law.mean(shape(points)), [f"x{j}" for j in range(points.shape[1])]
    data = pd.DataFrame(points.repeat(replications, 0), columns=names).assign(
        replication=np.tile(np.arange(replications), len(points)), y=runs.ravel()).dropna()

    model = simsurf.fit(data, "y", inputs=names, common_random_numbers=law.shared, threads=1)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        predicted = model.predict(pd.DataFrame(points, columns=names), threads=1)
    doubted = any("cannot be trusted" in str(warning.message) for warning in said)
    scale = float(law.mean(1.0) - law.mean(0.0))

    plane = np.c_[np.ones(len(points)), points]
    spare = len(points) - np.linalg.matrix_rank(plane)
    left = means - plane @ np.linalg.lstsq(plane, means, rcond=None)[0]
    plane_sd = np.linalg.norm(left) / np.sqrt(spare) if spare else np.linalg.norm(means - means.mean())
    freedom = replications - 1 if law.shared else counts.sum() - len(points) if replicated else spare
    fair = noise_is_fair(predicted.noise_sd.to_numpy(), runs - means[:, None],
                         0 if replicated else float(plane_sd), max(freedom, 1))

    effects = pd.DataFrame(model.fits[0]["effects"]).reindex(columns=["term", "lower_95", "upper_95"])
    truth = true_effects(list(effects.term), points, means, counts)
    return [interval("predict at its points", predicted.lower_95, predicted.upper_95, means, scale, doubted),
            verdict("noise_sd", not (fair or doubted), doubted),
            interval("effects", effects.lower_95, effects.upper_95, truth, scale, doubted)]


CELLS = [Cell(f"{title}, {'replicated' if replicated else 'single runs'}", name, SEEDS,
              partial(trial, design, replicated, name))
         for title, design in [("factorial", factorial), ("screening", screening), ("one to three levels", few_levels)]
         for replicated in ([True] if design is few_levels else [True, False])
         for name in NOISES if replicated or name != "rare losses"]
