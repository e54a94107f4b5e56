"""How much of a known front a study finds, beside pymoo's NSGA-II and Optuna's default."""
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from harness import SEEDS, Rows, chosen
from trade_offs import NOISE, SHAPES, TradeOff, drawn


def own_shortfall(problem: TradeOff, noise: float, runs: int, seed: int) -> float:
    """The study is not told whether there is noise, and no two of its runs share any."""
    import simsurf
    inputs = {f"x{j}": (0.0, 1.0) for j in range(problem.inputs)}

    def model(seed: int, **given: float) -> dict[str, float]:
        x = np.array([given[name] for name in inputs])
        return dict(zip("abg", problem.run(x, noise, np.random.default_rng([seed, *x.view(np.uint32)]))))

    goal = {"minimize": ["a", "b"], "subject_to": ["g <= 0"] * (problem.name == "with a limit"), "runs": runs}
    front = simsurf.study(model, inputs, responses=list("abg"), goal=goal, seed=seed, workers=1, fit=False).front
    return problem.shortfall(np.empty((0, problem.inputs)) if front is None else front[list(inputs)].to_numpy())


def fronts() -> Rows:
    """SIMSURF_OPTUNA names a Python that has Optuna and pymoo."""
    seeds = range(1, SEEDS + 1)

    def of_peer(*words: object) -> float:
        command = [os.environ.get("SIMSURF_OPTUNA", sys.executable), Path(__file__).with_name("front_peers.py"), *words]
        printed = subprocess.run([*map(str, command), *map(str, seeds)], check=True, stdout=subprocess.PIPE, text=True)
        return float(np.median(np.loadtxt(printed.stdout.splitlines()[-SEEDS:])))

    for name in filter(chosen, SHAPES):
        for noise in (0, NOISE):
            for runs in (100, 300):
                own = float(np.median([own_shortfall(drawn(name, seed), noise, runs, seed) for seed in seeds]))
                pymoo, optuna = (of_peer(peer, name, noise, runs) for peer in ("pymoo", "optuna"))
                yield (f"front {name}, {'noisy' if noise else 'exact'}, {runs} runs", f"shortfall {own:.2g}",
                       f"NSGA-II {pymoo:.2g}; Optuna {optuna:.2g}", f"{own / min(pymoo, optuna):.2f}× the better")
