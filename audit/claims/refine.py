"""What refine claims when it stops: that the fit has the accuracy that was asked for."""
from functools import partial

import numpy as np
import simsurf

from cells import FIT_SEEDS, Cell, Outcome, verdict
from claims.fits import FACTOR, NEW_POINTS, input_names, simulator_of
from families import NOISES, chance_for, noise, surface

MOST_RUNS = 1500
# The accuracy that is asked for is about what a constant would reach with between these numbers of runs.
EASY_RUNS = (10, 40)
TIGHTEST, LOOSEST = 0.03, 0.4


def refined(name: str, seed: int) -> list[Outcome]:
    chance = chance_for(seed, "refine", name)
    inputs = int(chance.integers(1, 3))
    level, kind = surface(inputs, chance), noise(name, chance)
    new = chance.uniform(size=(NEW_POINTS, inputs))
    truth = kind.mean(level(new))
    reachable = kind.population(0.5).std() / truth.std() / np.sqrt(chance.uniform(*EASY_RUNS))
    asked = float(np.clip(reachable, TIGHTEST, LOOSEST))
    study = simsurf.study(simulator_of(level, kind), dict.fromkeys(input_names(inputs), (0.0, 1.0)), responses="y",
                          refine={"error": asked, "runs": MOST_RUNS}, seed=seed, workers=1,
                          random_numbers="common" if kind.shared else "independent")
    assert study.model is not None
    reached = any("Refining reached its accuracy" in paragraph for paragraph in study.summary)
    error = np.sqrt(np.mean((study.model.predict(new, mean_only=True, threads=1).prediction - truth) ** 2))
    return [verdict(f"the error is at most {FACTOR} times that asked for",
                    reached and error > FACTOR * asked * truth.std(), not reached)]


CELLS = [Cell("refine", name, FIT_SEEDS, partial(refined, name)) for name in NOISES]
