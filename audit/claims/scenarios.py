"""Scenarios: means, differences, ratios and verdicts, after a fixed number of runs and after `precision`."""
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import simsurf

from cells import Cell, Outcome, interval, verdict
from families import NOISES, Floats, Noise, chance_for, noise

# By the number of scenarios. One seed of many scenarios holds many intervals.
FIXED_SEEDS = {1: 1000, 2: 1000, 6: 600, 30: 300}
SEQUENTIAL_SEEDS = {1: 200, 2: 200, 6: 100, 30: 40}
FEWEST_RUNS, MOST_RUNS, MOST_REPLICATIONS = 10, 200, 300
# The true variance calls for this many replications at the precision that is asked.
NEEDED_RUNS = (30, 120)
DRAWS_FOR_VARIANCE = 4000
LOSS = 2.5  # no run of "rare losses" is this far above its level without one


@dataclass(frozen=True)
class Model:
    """With the chance `kept`, a run has its replication's common random numbers, and otherwise its own."""

    law: Noise
    levels: Floats
    kept: float

    def runs(self, count: int, chance: np.random.Generator) -> Floats:
        """A row for each scenario. A crash is NaN."""
        shape = (len(self.levels), count)
        common = chance.uniform(size=shape) < self.kept
        normal = np.where(common | self.law.shared, chance.normal(size=count), chance.normal(size=shape))
        uniform = np.where(common & (not self.law.shared), chance.uniform(size=count), chance.uniform(size=shape))
        values = np.broadcast_to(self.law.value(self.levels[:, None], normal, uniform), shape)
        return np.where(chance.uniform(size=shape) < self.law.crash_chance, np.nan, values)


def generated(scenarios: int, name: str, chance: np.random.Generator) -> Model:
    return Model(noise(name, chance), chance.uniform(size=scenarios), chance.choice([0, 0.8, 1]))


def hides_a_loss(model: Model, runs: Any, summary: list[str]) -> bool:
    """No method can allow for a loss that no run has shown. The answer must then say that it may be there."""
    return model.law.name == "rare losses" and np.ptp(runs) < LOSS + np.ptp(model.levels) \
        and any("may not have come up" in paragraph for paragraph in summary)


def judged(table: pd.DataFrame, model: Model, withheld: bool) -> list[Outcome]:
    truth = np.asarray(model.law.mean(model.levels), dtype=float)
    scale = float(model.law.mean(1.0) - model.law.mean(0.0))
    found = [interval("means", table.lower, table.upper, truth, scale, withheld)]
    if len(table) > 1:
        others = table[1:]
        gaps = interval("differences, together", others.difference_lower, others.difference_upper,
                        truth[1:] - truth[0], scale, withheld)
        found += [gaps._replace(right=float(gaps.right == 1))]
        shares = interval("relative differences, together", others.relative_lower, others.relative_upper,
                          truth[1:] / truth[0] - 1, 1, withheld)
        # They are rightly left out where the baseline's mean is known only loosely.
        found += [shares._replace(right=float(shares.right == 1))] if not shares.withheld else []
    return found


def compared(runs: Floats, paired: bool, **columns: Any) -> pd.DataFrame:
    scenario, replication = np.indices(runs.shape)
    data = pd.DataFrame({"scenario": scenario.ravel(), "day": replication.ravel(), "y": runs.ravel(), **columns})
    return simsurf.scenarios(data, response=["y", *columns], paired_by="day" if paired else None,
                             ratios={"ratio": "total / size"} if columns else None)


def fixed(scenarios: int, name: str, seed: int) -> list[Outcome]:
    chance = chance_for(seed, "scenarios", str(scenarios), name)
    model = generated(scenarios, name, chance)
    count = int(np.exp(chance.uniform(np.log(FEWEST_RUNS), np.log(MOST_RUNS))))
    paired = model.kept > 0 or model.law.shared or chance.uniform() < 0.5
    runs = model.runs(count, chance)
    # Days of unequal size, each with its own mean per customer. The ratio of the totals estimates the same truth.
    size = np.broadcast_to(1 + chance.poisson(3, count if paired else runs.shape), runs.shape)
    table = compared(runs, paired, total=(runs * size).ravel(), size=size.ravel())
    withheld = hides_a_loss(model, runs, table.attrs["summary"])
    found = judged(table[table.response == "y"], model, withheld)
    found += [one._replace(claim="ratios of totals")
              for one in judged(table[table.response == "ratio"], model, withheld)[:1]]
    if scenarios > 1:
        equal = Model(model.law, np.full(scenarios, model.levels[0]), min(model.kept, 0.8))
        verdicts = compared(equal.runs(count, chance), paired).verdict
        found += [verdict("equal scenarios not called different", verdicts.isin(["higher", "lower"]).any())]
    return found


def sequential(scenarios: int, name: str, seed: int) -> list[Outcome]:
    chance = chance_for(seed, "precision", str(scenarios), name)
    model = generated(scenarios, name, chance)
    on_differences = scenarios > 1 and chance.uniform() < 0.5
    draws = model.runs(DRAWS_FOR_VARIANCE, chance)
    sd = np.nanstd(draws[1:] - draws[0] if on_differences else draws, axis=1).max()
    precision = max(1.96 * sd / np.sqrt(chance.uniform(*NEEDED_RUNS)), 1e-6)
    runs = model.runs(MOST_REPLICATIONS, chance)

    def run(place: int, replication: int) -> float:
        return float(runs[place, replication])
    result = simsurf.study(run, {"place": 0}, responses="y", workers=1,
                           scenarios={f"s{k}": {"place": k} for k in range(scenarios)},
                           replications={"precision": precision, "most": MOST_REPLICATIONS,
                                         "on": "differences" if on_differences else "means"})
    assert result.scenarios is not None
    return judged(result.scenarios, model, hides_a_loss(model, result.runs.y, result.summary))


CELLS = [Cell(f"{count} scenario{'s' * (count > 1)}, {title}", name, seeds[count], partial(trial, count, name))
         for title, trial, seeds in [("fixed runs", fixed, FIXED_SEEDS), ("precision", sequential, SEQUENTIAL_SEEDS)]
         for count in seeds for name in NOISES]
