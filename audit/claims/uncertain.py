"""What a study with uncertain inputs says: a chance limit over them, shares of variance, and where a limit fails."""
from functools import partial
from statistics import NormalDist

import numpy as np
import simsurf

from cells import GOAL_SEEDS, Cell, Outcome, interval, verdict
from families import chance_for


def chance_limit(name: str, seed: int) -> list[Outcome]:
    """The least capacity that a lognormal load seldom passes. The load's logarithm has three normal parts."""
    chance = chance_for(seed, "uncertain limit", name)
    spread, shift, allowed = chance.uniform(0.1, 0.5), chance.uniform(0.05, 0.3), chance.uniform(0.03, 0.2)
    own = chance.uniform(0.05, 0.3) if name == "normal" else 0.0

    def model(capacity: float, load: float, drift: float, idle: float, seed: int) -> float:
        return float(load * np.exp(drift + own * np.random.default_rng(seed).normal()) - capacity)

    mean = np.exp(spread ** 2 / 2)
    laws = {"load": {"distribution": "lognormal", "mean": mean, "sd": mean * np.sqrt(np.expm1(spread ** 2))},
            "drift": {"distribution": "normal", "mean": 0, "sd": shift}, "idle": (0.0, 1.0)}
    term = "probability(excess > 0)"
    result = simsurf.study(model, {"capacity": (0.5, 6.0)}, responses="excess", uncertain=laws, seed=seed, workers=1,
                           fit=False, goal={"minimize": "capacity", "subject_to": f"{term} <= {allowed}",
                                            "runs": int(chance.choice([400, 1500]))})
    best = result.best or {}
    truth = 1 - NormalDist(0, float(np.linalg.norm([spread, shift, own]))).cdf(np.log(best["capacity"]))
    region = next((text.partition("most where")[2] for text in result.summary if "most where" in text), "")
    return [verdict("`met`", best["status"] == "met" and truth > allowed, best["status"] != "met"),
            interval("the chance's interval", best[term + "_lower"], best[term + "_upper"], truth),
            verdict("where it fails names no idle input", "idle" in region, not region)]


def shares(name: str, seed: int) -> list[Outcome]:
    """A slope, a curve and their product, whose variances are known, with noise."""
    chance = chance_for(seed, "uncertain shares", name)
    a, b, both, own = chance.uniform(0.2, 1, 4) * [1, 1, chance.integers(2), name != "none"]

    def model(u: float, v: float, idle: float, seed: int) -> float:
        z = np.random.default_rng(seed).normal() if name != "skewed" else np.random.default_rng(seed).exponential() - 1
        return float(a * u + b * (v * v - 1) / 2 + both * u * v + own * z)

    laws = {"u": {"distribution": "normal", "mean": 0, "sd": 1}, "v": (-3 ** 0.5, 3 ** 0.5), "idle": (0.0, 1.0)}
    parts = {"u": a * a, "v": b * b / 5, "idle": 0, "the inputs together": both ** 2, "the model's own noise": own ** 2}
    table = simsurf.study(model, {}, uncertain=laws, replications=int(chance.choice([40, 200, 1000])), seed=seed,
                          workers=1, fit=False).uncertainty
    assert table is not None
    truths = table["source"].map(parts) / sum(parts.values())
    return [interval("shares of the variance", table["lower"], table["upper"], truths)]


CELLS = [*(Cell("chance limit over uncertain inputs", name, GOAL_SEEDS, partial(chance_limit, name))
           for name in ("normal", "none")),
         *(Cell("one scenario with uncertain inputs", name, GOAL_SEEDS, partial(shares, name))
           for name in ("normal", "skewed", "none"))]
