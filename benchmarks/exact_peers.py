"""One search of a drawn landscape by a peer. As a program: exact_peers.py PEER LANDSCAPE SEED...

It prints each seed's gap and CPU seconds. The GP sampler needs Optuna 4.2 or later, and PyTorch."""
import sys
import time
import warnings
from typing import Any

import numpy as np

from landscapes import Landscape, drawn


def least_gap(land: Landscape, runs: list[list[float]]) -> float:
    return min((run[0] for run in runs if max(run[1:], default=0) <= 0), default=np.inf) - land.optimum


def at_random(land: Landscape, seed: int) -> float:
    return least_gap(land, [land.values(x) for x in np.random.default_rng(seed).uniform(size=(land.runs, land.inputs))])


def by_optuna(land: Landscape, seed: int, peer: str) -> float:
    import optuna
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    runs: list[list[float]] = []

    def objective(trial: Any) -> float:
        runs.append(land.values(np.array([trial.suggest_float(f"x{j}", 0, 1) for j in range(land.inputs)])))
        return runs[-1][0]

    has_limits = len(land.values(np.zeros(land.inputs))) > 1
    options: dict[str, Any] = {"constraints_func": lambda trial: runs[trial.number][1:]} if has_limits else {}
    with warnings.catch_warnings(action="ignore"):
        sampler = optuna.samplers.TPESampler(seed=seed, multivariate=True, **options) if peer == "TPE" \
            else getattr(optuna.samplers, "GPSampler")(seed=seed, deterministic_objective=True, **options)
        optuna.create_study(sampler=sampler).optimize(objective, land.runs)
    return least_gap(land, runs)


if __name__ == "__main__":
    if sys.argv[1] == "GP":
        __import__("torch").set_num_threads(1)  # loaded before the clock starts
    for seed in map(int, sys.argv[3:]):
        land, start = drawn(sys.argv[2], seed), time.process_time()
        gap = at_random(land, seed) if sys.argv[1] == "random" else by_optuna(land, seed, sys.argv[1])
        print(gap, time.process_time() - start, flush=True)
