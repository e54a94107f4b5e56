"""What a fit claims: predict's interval and noise_sd, and the verdict's error."""
import warnings
from functools import partial
from typing import Any, Callable

import numpy as np
import pandas as pd
import simsurf

from cells import FIT_SEEDS, Cell, Outcome, interval, verdict
from families import NOISES, Floats, Noise, Surface, bowl, chance_for, noise, surface

NEW_POINTS = 200
# noise_sd and the verdict's error are right if they are within this factor of the truth.
FACTOR = 2
# Of the surface's range. A noise or an error below this counts as none.
NEGLIGIBLE = 0.02
# Rare events need more runs before a fit has anything to go on.
MORE_RUNS = {"rare losses": 3, "rare 0/1": 4}


def input_names(count: int) -> list[str]:
    return [f"x{j}" for j in range(count)]


def latin_hypercube(points: int, inputs: int, chance: np.random.Generator) -> Floats:
    strata = np.argsort(chance.uniform(size=(points, inputs)), axis=0)
    return np.asarray((strata + chance.uniform(size=strata.shape)) / points)


def simulator_of(level: Surface, kind: Noise) -> Callable[..., float]:
    """A function for a study. Unless the noise is shared, equal seeds give other numbers at other points."""
    def run(seed: int, **inputs: float) -> float:
        x = np.array([[inputs[name] for name in input_names(len(inputs))]])
        own = np.random.default_rng([seed, *x.view(np.uint32)[0]])
        if own.uniform() < kind.crash_chance:
            raise RuntimeError("it crashed")
        normal = (np.random.default_rng(seed) if kind.shared else own).normal()
        return float(kind.value(level(x)[0], normal, own.uniform()))
    return run


def judge(model: simsurf.Model, level: Surface, kind: Noise, chance: np.random.Generator) -> list[Outcome]:
    new = chance.uniform(size=(NEW_POINTS, len(model.inputs)))
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        got = model.predict(new, threads=1)
    withheld = any("cannot be trusted" in str(warning.message) for warning in said)
    truth, scale = kind.mean(level(new)), float(kind.mean(1.0) - kind.mean(0.0))
    levels = np.linspace(0, 1, 5)
    true_sd = np.interp(level(new), levels, [kind.population(value).std() for value in levels])
    sd_ratio = np.median((got.noise_sd + NEGLIGIBLE * scale) / (true_sd + NEGLIGIBLE * scale))

    # The verdict's error is against unseen means, so their noise is part of it.
    fit = model.fits[0]
    own_noise = 0 if kind.shared else np.mean(true_sd**2) * fit["points"] / fit["runs"]
    error = np.sqrt(np.mean((got.prediction - truth) ** 2) + own_noise)
    stated = FACTOR * (fit["rmse"] or 0) + fit["shared_error"] + NEGLIGIBLE * scale
    return [interval("predict's interval", got.lower_95, got.upper_95, truth, scale, withheld),
            verdict(f"noise_sd is within a factor of {FACTOR}",
                    not withheld and not 1 / FACTOR <= sd_ratio <= FACTOR, withheld),
            verdict(f"the error is at most {FACTOR} times the verdict's",
                    not withheld and fit["rmse"] is not None and error > stated, withheld or fit["rmse"] is None)]


def fit_runs(x: Floats, runs: Floats, **options: Any) -> simsurf.Model:
    points, replications = runs.shape
    table = pd.DataFrame(np.repeat(x, replications, axis=0), columns=input_names(x.shape[1]))
    table = table.assign(replication=np.tile(np.arange(replications), points), y=runs.ravel())
    return simsurf.fit(table, "y", threads=1, **options)


def space_filling(replicated: bool, name: str, seed: int) -> list[Outcome]:
    chance = chance_for(seed, "space-filling", str(replicated), name)
    inputs = int(chance.integers(1, 5))
    level, kind = surface(inputs, chance), noise(name, chance)
    points, replications = int(chance.integers(10, 21)) * (inputs + 1), 1
    if replicated:
        points, replications = 2 * points // 3, int(chance.integers(3, 11)) * MORE_RUNS.get(name, 1)
    else:
        points *= MORE_RUNS.get(name, 1)
    x = latin_hypercube(points, inputs, chance)
    # Replications show shared numbers by themselves. Of single runs, the user must say so.
    model = fit_runs(x, kind.runs(level(x), replications, chance), common_random_numbers=kind.shared and not replicated)
    return judge(model, level, kind, chance)


def with_steps(seed: int) -> list[Outcome]:
    chance = chance_for(seed, "steps")
    inputs, steps = int(chance.integers(1, 4)), chance.uniform(2, 12)
    smooth, kind = surface(inputs, chance), noise("none", chance)

    def level(x: Floats) -> Any:
        return 0.7 * np.floor(steps * smooth(x)) / steps + 0.3 * smooth(x)
    x = latin_hypercube(int(chance.integers(15, 31)) * (inputs + 1), inputs, chance)
    return judge(fit_runs(x, kind.runs(level(x), 1, chance), deterministic=True), level, kind, chance)


def left_by_goal(name: str, seed: int) -> list[Outcome]:
    chance = chance_for(seed, "left by a goal", name)
    inputs = int(chance.integers(1, 4))
    level, kind = bowl(inputs, chance), noise(name, chance)
    study = simsurf.study(simulator_of(level, kind), dict.fromkeys(input_names(inputs), (0.0, 1.0)), responses="y",
                          goal={"minimize": "y", "runs": int(chance.integers(100, 200)) * MORE_RUNS.get(name, 1)},
                          seed=seed, workers=1)
    assert study.model is not None
    return judge(study.model, level, kind, chance)


CELLS = [
    *(Cell("space-filling, replicated", name, FIT_SEEDS, partial(space_filling, True, name)) for name in NOISES),
    *(Cell("space-filling, single runs", name, FIT_SEEDS, partial(space_filling, False, name)) for name in NOISES),
    Cell("space-filling, steps, deterministic", "none", FIT_SEEDS, with_steps),
    *(Cell("left by a goal", name, FIT_SEEDS, partial(left_by_goal, name)) for name in NOISES),
]
