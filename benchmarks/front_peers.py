"""A peer's search for a drawn front. As a program: front_peers.py PEER PROBLEM NOISE RUNS SEED...

It prints each seed's shortfall. A peer's answer is every run that no other beat, as observed."""
import importlib
import sys
import warnings
from typing import Any, Callable

import numpy as np

from trade_offs import Floats, TradeOff, drawn

# The default of 100 would leave these budgets one to three generations.
POPULATION = 20


def by_pymoo(problem: TradeOff, run: Callable[[Floats], Floats], runs: int, seed: int) -> None:
    def evaluate(_: Any, x: Floats, out: dict[str, Any], *args: Any, **keys: Any) -> None:
        values = run(x)
        out["F"], out["G"] = values[:2], values[2:]

    kind = type("Drawn", (importlib.import_module("pymoo.core.problem").ElementwiseProblem,), {"_evaluate": evaluate})
    importlib.import_module("pymoo.optimize").minimize(
        kind(n_var=problem.inputs, n_obj=2, n_ieq_constr=1, xl=0.0, xu=1.0),
        importlib.import_module("pymoo.algorithms.moo.nsga2").NSGA2(pop_size=POPULATION), ("n_eval", runs), seed=seed)


def by_optuna(problem: TradeOff, run: Callable[[Floats], Floats], runs: int, seed: int) -> None:
    optuna = importlib.import_module("optuna")
    optuna.logging.set_verbosity(optuna.logging.ERROR)

    def objectives(trial: Any) -> list[float]:
        values = run(np.array([trial.suggest_float(f"x{j}", 0, 1) for j in range(problem.inputs)]))
        trial.set_user_attr("limit", [float(values[2])])
        return list(values[:2])

    default = type(optuna.create_study(directions=["minimize"] * 2).sampler)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        sampler = default(seed=seed, constraints_func=lambda trial: trial.user_attrs["limit"])
        optuna.create_study(directions=["minimize"] * 2, sampler=sampler).optimize(objectives, runs)


def shortfall(peer: str, problem: TradeOff, noise: float, runs: int, seed: int) -> float:
    chance = np.random.default_rng(seed)
    rows: list[Floats] = []

    def run(x: Floats) -> Floats:
        rows.append(np.r_[problem.run(x, noise, chance), x])
        return rows[-1][:3]

    (by_pymoo if peer == "pymoo" else by_optuna)(problem, run, runs, seed)
    kept = np.array([row for row in rows[:runs] if row[2] <= 0])
    unbeaten = [row[3:] for row in kept if not (kept[:, :2] < row[:2]).all(axis=1).any()]
    return problem.shortfall(np.array(unbeaten))


if __name__ == "__main__":
    for number in map(int, sys.argv[5:]):
        print(shortfall(sys.argv[1], drawn(sys.argv[2], number), float(sys.argv[3]), int(sys.argv[4]), number))
