"""`goal` and `refine` against Optuna and against one-shot designs."""
import csv
import json
import os
import random
import resource
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from exact_peers import least_gap
from harness import SEEDS, Floats, Rows, chosen, columns, each_seed, output_of, rmse, save
from landscapes import LANDSCAPES, drawn
from problems import PROBLEMS, Inputs, Problem

HERE = Path(__file__).resolve().parent


def study(spec: dict[str, Any], seed: int, *flags: str) -> Path:
    """In a folder of its own, with the models beside the spec."""
    folder = Path(f"seed{seed}")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for model in [HERE / "problems.py", HERE.parent / "examples/clinic/clinic.py"]:
        shutil.copy(model, folder)
    (folder / "spec.yaml").write_text(json.dumps({**spec, "seed": seed}))
    output_of("study", folder / "spec.yaml", "--out", folder / "out", "--quiet", *flags)
    return folder / "out"


def first_row(text: str) -> Inputs:
    def value(cell: str) -> Any:
        try:
            return float(cell)
        except ValueError:
            return cell
    return {name: value(cell) for name, cell in next(csv.DictReader(text.splitlines())).items()}


def simulator(name: str) -> dict[str, Any]:
    problem = PROBLEMS[name]
    return {"type": "command", "command": [sys.executable, "-S", "problems.py", name], "inputs": problem.inputs,
            "responses": ["y"] if problem.limit is None else ["y", "g"]}


def search(name: str, seed: int, **settings: Any) -> Inputs:
    problem = PROBLEMS[name]
    goal = {"minimize": "y", "runs": problem.runs, **settings}
    if problem.limit is not None:
        goal["subject_to"] = [f"g <= {problem.limit}"]
    return first_row((study({"simulator": simulator(name), "goal": goal}, seed, "--no-fit") / "best.csv").read_text())


def one_shot(name: str, seed: int) -> Inputs:
    problem = PROBLEMS[name]
    points = min(problem.runs // 2, 500)
    out = study({"simulator": simulator(name), "design": {"type": "sobol", "points": points, "scramble": True},
                 "replications": problem.runs // points, "metamodels": {"type": "kriging", "starts": 1}}, seed)
    limit = [] if problem.limit is None else ["--subject-to", f"g <= {problem.limit}"]
    return first_row(output_of("optimize", out / "study.model", "--response", "y", "--starts", 2, *limit))


def with_optuna(problem: Problem, seed: int) -> Inputs:
    """Its default sampler, in at most 300 trials, each the mean of as many runs as that allows."""
    import optuna
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    trials, chance = min(problem.runs, 300), random.Random(seed)

    def objective(trial: Any) -> float:
        x = {}
        for name, kind in problem.inputs.items():
            if isinstance(kind, list):
                x[name] = trial.suggest_float(name, *kind)
            else:
                x[name] = trial.suggest_categorical(name, kind["levels"]) if "levels" in kind \
                    else trial.suggest_int(name, *kind["range"])
        runs = [problem.simulate(x, chance) for _ in range(problem.runs // trials)]
        excess = 0 if problem.limit is None else statistics.mean(run["g"] for run in runs) - problem.limit
        return statistics.mean(run["y"] for run in runs) + (1000 * (1 + excess) if excess > 0 else 0)

    tuner = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    tuner.optimize(objective, trials)
    return dict(tuner.best_params)


def gap(problem: Problem, found: Inputs) -> float:
    """Infinite for a point that breaks the limit."""
    truth = problem.mean({name: found[name] for name in problem.inputs})
    return np.inf if problem.limit is not None and truth["g"] > problem.limit else truth["y"] - problem.optimum


def child_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def searches() -> Rows:
    for name, problem in PROBLEMS.items():
        if chosen(name):
            start = child_seconds()
            gaps = [gap(problem, found) for found in each_seed(lambda seed: search(name, seed))]
            yield (f"`goal` on {name}, {problem.runs:,} runs", f"gap {np.median(gaps):.3g}",
                   f"optimum {problem.optimum:.4g}",
                   f"at worst {max(gaps):.3g}; {(child_seconds() - start) / SEEDS:.2g} s of CPU, the model's included")


def rivals() -> Rows:
    for name, problem in PROBLEMS.items():
        if chosen(name) and len(problem.inputs) < 10:
            gaps = [[gap(problem, found) for found in answers] for answers in (
                each_seed(lambda seed: search(name, seed)), [with_optuna(problem, seed) for seed in range(SEEDS)],
                each_seed(lambda seed: one_shot(name, seed)))]
            ours, tuned, designed = np.median(gaps, axis=1)
            broken = ", ".join(map(str, np.isinf(gaps).sum(1)))
            yield (f"`goal` on {name}, {problem.runs:,} runs", f"gap {ours:.2g}",
                   f"Optuna {tuned:.2g}; one design {designed:.2g}",
                   f"{ours / (min(tuned, designed) + 1e-12):.2f}× the gap"
                   + ("" if problem.limit is None else f"; seeds that break the limit: {broken}"))


def clinic() -> Rows:
    inputs = {"rate": 9, "nurses": {"type": "integer", "range": [2, 6]},
              "doctors": {"type": "integer", "range": [3, 8]}, "triage": {"levels": ["fifo", "acuity", "fast"]}}
    spec = {"simulator": {"type": "command", "command": [sys.executable, "clinic.py"], "inputs": inputs,
                          "responses": ["p90", "cost"]},
            "goal": {"minimize": "cost", "subject_to": ["p90 <= 30"], "runs": 400}}
    found = each_seed(lambda seed: first_row((study(spec, seed, "--no-fit") / "best.csv").read_text()))
    right = sum(best["cost"] == 785 and best["status"] == "met" for best in found)
    yield "`goal` on the clinic at rate 9, 400 runs", f"cost 785, met, in {right} of {SEEDS} seeds", "", ""


def guarantees() -> Rows:
    seeds = range(1, 10 * SEEDS + 1)
    for name, runs in [("disc", 80), ("newsvendor", 60)]:
        problem = PROBLEMS[name]
        found = each_seed(lambda seed: search(name, seed, runs=runs), seeds)
        truths = [problem.mean({key: best[key] for key in problem.inputs}) for best in found]
        covered = np.mean([best["y_lower"] <= truth["y"] <= best["y_upper"] for best, truth in zip(found, truths)])
        met = [truth.get("g", 0) > (problem.limit or 0)
               for best, truth in zip(found, truths) if best["status"] == "met"]
        yield (f"`best.csv` on {name}, {runs} runs, {len(seeds)} seeds", f"covers {covered:.1%}", "",
               f"{sum(met)} of {len(met)} called met break the limit" if problem.limit else "")

    # The hardest case for a selection: every other alternative is worse by just over the tolerance.
    Path("list.csv").write_text("x0,x1\n0.5,0.5\n0.4,0.5\n0.5,0.4\n0.45,0.45\n")
    spec = {"simulator": simulator("disc"), "design": {"type": "file", "path": "../list.csv"},
            "derived": {"z": "y + 6 * (g - x0^2 - x1^2)"}, "goal": {"minimize": "z", "tolerance": 0.099, "runs": 5000}}
    found = each_seed(lambda seed: first_row((study(spec, seed, "--no-fit") / "best.csv").read_text()), seeds)
    yield (f"selection of 1 in 4 at 95%, {len(seeds)} seeds",
           f"right in {np.mean([best['x0'] + best['x1'] == 1 for best in found]):.1%}", "", "")


def refining() -> Rows:
    queue = {"type": "network", "inputs": {"x0": [0.3, 0.95], "x1": [0.7, 1]}, "warmup": 5000,
             "stations": {"desk": {"service": {"mean": "x1"}}},
             "classes": {"c": {"arrivals": {"rate": "x0"}, "route": ["desk"]}}}
    unit = np.random.default_rng(0).uniform(size=(2000, 2))
    loads = [0.3, 0.7] + unit * [0.65, 0.3]
    smooth = np.array([PROBLEMS["Branin"].mean({"x0": a, "x1": b})["y"] for a, b in unit])

    def error(model: dict[str, Any], x: Floats, truth: Floats, plan: dict[str, Any]) -> float:
        save("q.csv", x, truth)
        return float(np.median(each_seed(lambda seed: rmse(truth, columns(output_of(
            "predict", study({"simulator": model, **plan}, seed) / "study.model", "q.csv"))["prediction"]))))

    for what, model, x, truth, runs in [
        ("a queue near saturation", queue, loads, loads[:, 0] * loads[:, 1] ** 2 / (1 - loads.prod(1)), 400),
        ("a smooth surface", simulator("Branin"), unit, smooth, 200),
    ]:
        ours = error(model, x, truth, {"refine": {"runs": 200}})
        design = {"type": "sobol", "points": runs // 2, "scramble": True}
        theirs = error(model, x, truth, {"design": design, "replications": 2})
        yield (f"`refine` on {what}, 200 runs", f"RMSE {ours:.3g}", f"Sobol, {runs} runs: {theirs:.3g}",
               f"{ours / theirs:.2f}×")


def few_runs() -> Rows:
    """The gaps vary so much between seeds that a median needs many."""
    import simsurf

    def search_gap(seed: int, runs: int) -> float:
        land = drawn("Branin 2", seed)

        def model(a: float, b: float, seed: int) -> float:
            return land.values(np.array([a, b]))[0] + random.Random(f"{seed} {a} {b}").gauss(0, 2)
        best = simsurf.study(model, dict.fromkeys("ab", (0.0, 1.0)), goal={"minimize": "y", "runs": runs}, seed=seed,
                             workers=1, fit=False).best or {}
        return land.values(np.array([best["a"], best["b"]]))[0] - land.optimum

    for runs in [30, 40, 60]:
        lower, middle, upper = np.quantile([search_gap(seed, runs) for seed in range(1, 5 * SEEDS + 1)],
                                           [0.25, 0.5, 0.75])
        yield (f"`goal` on Branin with noise, {runs} runs, {5 * SEEDS} seeds", f"gap {middle:.2g}", "",
               f"quartiles {lower:.2g} and {upper:.2g}")


def exact_search(name: str, seed: int) -> tuple[float, float]:
    """The gap, and the CPU seconds of this process, which leave out the model's. The study is not told that there
    is no noise."""
    import simsurf
    land = drawn(name, seed)
    inputs = {f"x{j}": (0.0, 1.0) for j in range(land.inputs)}
    names = [f"y{k}" for k in range(len(land.values(np.zeros(land.inputs))))]
    start = time.process_time()
    best = simsurf.study(lambda **x: dict(zip(names, land.values(np.array([x[key] for key in inputs])))), inputs,
                         responses=names, seed=seed, workers=1, fit=False,
                         goal={"minimize": "y0", "subject_to": [f"{limit} <= 0" for limit in names[1:]],
                               "runs": land.runs}).best or {}
    seconds = time.process_time() - start
    return least_gap(land, [land.values(np.array([best[key] for key in inputs]))]), seconds


def exact() -> Rows:
    """SIMSURF_OPTUNA names a Python that has Optuna's GP sampler, and SIMSURF_PEER_SEEDS may give that fewer seeds."""
    def of_peer(peer: str, name: str, seeds: int) -> Floats:
        command = [os.environ.get("SIMSURF_OPTUNA", sys.executable), str(HERE / "exact_peers.py"), peer, name]
        printed = subprocess.run([*command, *map(str, range(1, seeds + 1))], check=True, stdout=subprocess.PIPE,
                                 text=True).stdout
        return np.asarray(np.median(np.loadtxt(printed.splitlines(), ndmin=2), axis=0))

    for name in filter(chosen, LANDSCAPES):
        gap, seconds = np.median([exact_search(name, seed) for seed in range(1, SEEDS + 1)], axis=0)
        fewer = int(os.environ.get("SIMSURF_PEER_SEEDS", SEEDS))
        gp, tpe, blind = of_peer("GP", name, fewer), of_peer("TPE", name, fewer), of_peer("random", name, SEEDS)
        yield (f"{name}, {drawn(name, 1).runs} runs", f"gap {gap:.2g}",
               f"GP {gp[0]:.2g}; TPE {tpe[0]:.2g}; random {blind[0]:.2g}", f"{seconds / gp[1]:.2f}× the GP's CPU time")
