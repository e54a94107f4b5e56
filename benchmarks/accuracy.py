"""`auto` against the best single metamodel, on held-out points."""
import csv
import os
from typing import Any, Callable

import numpy as np

from harness import Floats, Rows, predictions, rmse, save, simsurf

SINGLES = ["polynomial", "mls", "cart", "additive", "kriging", "neural"]
# Each surface on the unit cube, with its dimension.
SURFACES: dict[str, tuple[int, Callable[[Floats], Any]]] = {
    "Griewank": (4, lambda u: ((8 * u - 4) ** 2).sum(1) / 4000 - np.cos((8 * u - 4) / np.sqrt([1, 2, 3, 4])).prod(1)),
    "Ishigami": (3, lambda u: np.sin(2 * np.pi * u[:, 0]) * (1 + 0.1 * (np.pi * (2 * u[:, 2] - 1)) ** 4)
                 + 7 * np.sin(2 * np.pi * u[:, 1]) ** 2),
    "Friedman": (8, lambda u: 10 * np.sin(np.pi * u[:, 0] * u[:, 1]) + 20 * (u[:, 2] - 0.5) ** 2 + 10 * u[:, 3]
                 + 5 * u[:, 4]),
    "a kink": (5, lambda u: np.maximum(u[:, 0] + u[:, 1], 2 * u[:, 2] * u[:, 3]) - np.abs(u[:, 4] - 0.3)),
    "a jump": (3, lambda u: np.where(u[:, 0] > 0.6, 2.0, -1.0) * (1 + u[:, 1])),
    "a peak": (2, lambda u: np.exp(-60 * ((u - 0.4) ** 2).sum(1))),
}


def compare(name: str, trials: list[dict[str, float]]) -> tuple[str, str, str, str]:
    """Each trial has every model's error on one data set."""
    errors = {model: float(np.sqrt(np.mean([trial[model] ** 2 for trial in trials]))) for model in trials[0]}
    best = min(SINGLES, key=lambda model: errors[model])
    worst = max(trial["auto"] / trial[best] for trial in trials)
    return (f"`auto` on {name}", f"RMSE {errors['auto']:.3g}", f"`{best}`: {errors[best]:.3g}",
            f"{errors['auto'] / errors[best]:.2f}× the error" + (f", at worst {worst:.2f}×" if trials[1:] else ""))


def held_out_errors(d: int, surface: Callable[[Floats], Any], chance: np.random.Generator) -> dict[str, float]:
    x, new = np.repeat(chance.uniform(size=(400, d)), 4, axis=0), chance.uniform(size=(2000, d))
    save("d.csv", x, surface(x) + 0.2 * surface(new).std() * (chance.exponential(size=len(x)) - 1))
    errors = {}
    for model in [*SINGLES, "auto"]:
        simsurf("fit", "d.csv", "--model", model, "--out", "m", threads=2)
        errors[model] = rmse(predictions("m", new), surface(new))
    return errors


def auto_accuracy() -> Rows:
    chance = np.random.default_rng(1)
    rounds = [{name: held_out_errors(d, surface, chance) for name, (d, surface) in SURFACES.items()} for _ in range(8)]
    for name, (d, _) in SURFACES.items():
        yield compare(f"{name}, d = {d}", [errors[name] for errors in rounds])
    if "SIMSURF_DATA" in os.environ:
        models = [word for model in [*SINGLES, "auto"] for word in ("--model", model)]
        output = simsurf("validate", os.environ["SIMSURF_DATA"] + "/ato-train.csv", *models, "--folds", 5, threads=2)
        yield compare("the assemble-to-order data, 5 folds",
                      [{row["metamodel"]: float(row["rmse"]) for row in csv.DictReader(output.output.splitlines())}])
