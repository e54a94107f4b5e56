"""How busy a study keeps its workers, what that costs a search, and what a kill or a new question costs."""
import json
import os
import random
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from harness import BUILD, SEEDS, Rows, columns

# A noisy bowl with a limit. It sleeps for a lognormal time of mean $NAP, and logs each run when it ends.
MODEL = """\
import json, math, os, random, sys, time
log = os.open("../calls", os.O_WRONLY | os.O_APPEND | os.O_CREAT)
for line in sys.stdin:
    ask, began = json.loads(line), time.time()
    x, chance = ask["inputs"], random.Random(ask["seed"])
    time.sleep(float(os.environ["NAP"]) * random.Random(ask["id"]).lognormvariate(-0.32, 0.8))
    cost = 10 * (x["a"] - 0.3) ** 2 + 10 * (x["b"] - 0.6) ** 2 + (x["c"] - 0.5) ** 2
    own = random.Random(ask["id"] + 1)
    os.write(log, f"{ask['id']} {began} {time.time()}\\n".encode())
    print(json.dumps({"id": ask["id"], "cost": cost + chance.gauss(0, 0.2) + own.gauss(0, 0.2),
                      "wait": 3 - 2 * x["a"] - x["b"] + chance.gauss(0, 0.1)}), flush=True)
"""


def launch(nap: float, workers: int, fresh: bool = True, **keys: Any) -> "subprocess.Popen[bytes]":
    if fresh:
        subprocess.run(["rm", "-rf", "out", "calls"], check=True)
        Path("model").mkdir(exist_ok=True)
        Path("model/m.py").write_text(MODEL)
    simulator = {"type": "command", "command": [sys.executable, "-S", "m.py"], "responses": ["cost", "wait"],
                 "inputs": {name: [0, 1] for name in "abc"}}
    Path("model/spec.yaml").write_text(json.dumps({"simulator": simulator, **keys}))
    return subprocess.Popen([str(BUILD / "simsurf"), "study", "model/spec.yaml", "--out", "out", "--no-fit", "--quiet",
                             "--workers", str(workers)], env={**os.environ, "NAP": str(nap)},
                            stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def goal(runs: int, limit: float = 1.6) -> dict[str, Any]:
    return {"minimize": "cost", "subject_to": [f"wait <= {limit}"], "runs": runs}


def gap_of(study: "subprocess.Popen[bytes]", limit: float = 1.6) -> float:
    """Infinite if the answer breaks its limit."""
    if study.wait() != 0:
        raise RuntimeError("a study failed")
    best = columns(Path("out/best.csv").read_text())
    a, b, c = (float(best[name][0]) for name in "abc")
    least = 10 * (1.8 - limit) ** 2 / 5
    return 10 * (a - 0.3) ** 2 + 10 * (b - 0.6) ** 2 + (c - 0.5) ** 2 - least if 3 - 2 * a - b <= limit else np.inf


def busy_share(workers: int, **keys: Any) -> float:
    start = time.time()
    gap_of(launch(0.5, workers, goal=goal(400), **keys))
    calls = np.loadtxt("calls")
    return float(np.sum(calls[:, 2] - calls[:, 1]) / (workers * (time.time() - start)))


def busy_workers() -> Rows:
    ours = np.median([busy_share(16, parallel="auto", seed=seed) for seed in (1, 2, 3)])
    yield ("16 workers on a goal of 400 runs of half a second, `parallel: auto`", f"{ours:.0%} busy",
           f"the default: {busy_share(16):.0%}", "")
    study = launch(20, 256, design={"type": "sobol", "points": 512}, replications=1)
    seconds = []
    for pause in (15, 10):
        time.sleep(pause)
        ticks = Path(f"/proc/{study.pid}/stat").read_text().split()[13:15]
        seconds.append(sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK"))
    study.terminate()
    study.wait()
    yield "simsurf itself, while 256 workers wait", f"{(seconds[1] - seconds[0]) / 10:.1%} of a core", "", ""


def parallel_gaps() -> Rows:
    seeds = range(1, SEEDS + 1)
    ours = np.median([gap_of(launch(0.1, 16, goal=goal(400), parallel="auto", seed=seed)) for seed in seeds])
    usual = np.median([gap_of(launch(0, 1, goal=goal(400), seed=seed)) for seed in seeds])
    yield ("that goal's gap with `parallel: auto`", f"{ours:.2g}", f"the default: {usual:.2g}",
           f"{ours / usual:.2f}× the gap")
    changed = []
    for seed in seeds:
        gap_of(launch(0, 1, goal=goal(120), seed=seed))
        changed.append(gap_of(launch(0, 1, False, goal=goal(40, 1.5), seed=seed), 1.5))
    afresh = np.median([gap_of(launch(0, 1, goal=goal(120, 1.5), seed=seed), 1.5) for seed in seeds])
    yield ("a changed limit with `runs: 40`, after a goal of 120", f"gap {np.median(changed):.2g}",
           f"a fresh study of 120: {afresh:.2g}", f"{np.median(changed) / afresh:.2f}× the gap")


def finished_runs() -> int:
    return Path("calls").read_text().count("\n") if Path("calls").exists() else 0


def kills() -> Rows:
    runs, workers, chance = 600, 4, random.Random(1)
    gap_of(launch(0, workers, goal=goal(runs)))
    unbroken = Path("out/runs.csv").read_bytes()
    modes: dict[str, dict[str, Any]] = {"the default": {}, "`parallel: auto`": {"parallel": "auto"}}
    for mode, keys in modes.items():
        for kill in range(200):
            study = launch(0.05, workers, kill == 0, goal=goal(runs), **keys)
            # Most kills come just after a run has ended, and the rest while the study starts or resumes.
            known, waits = finished_runs(), chance.random() < 0.8
            while waits and finished_runs() == known and study.poll() is None:
                time.sleep(0.001)
            time.sleep(chance.uniform(0, 0.04))
            study.kill()
            study.wait()
        before = finished_runs()
        gap_of(launch(0, workers, False, goal=goal(runs), **keys))
        made = Counter(line.split()[0] for line in Path("calls").read_text().splitlines())
        kept = Path("out/runs.csv").read_bytes()
        lines = len(kept.splitlines()) - 1
        yield (f"200 kills during the first {before} runs of a goal of {runs}, {mode}",
               f"{sum(made.values()) - len(made)} runs made twice, {len(made) - lines} missing", "",
               "" if keys else f"{'the same' if kept == unbroken else 'other'} bytes as without kills")
