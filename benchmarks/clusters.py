"""How busy a cluster is kept, and what a search by tickets loses."""
import csv
import json
import os
import random
import shutil
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from decisions import first_row, simulator, study
from harness import BUILD, SEEDS, Rows, chosen, columns, output_of
from problems import PROBLEMS, Inputs

SLOTS = 16
SLEEPER = """\
import json, random, sys, time
for line in sys.stdin:
    request, start = json.loads(line), time.time()
    chance = random.Random(str(request))
    time.sleep(chance.uniform(1.5, 2.5))
    with open(sys.argv[1], "a") as log:
        log.write(f"{start} {time.time()}\\n")
    y = sum((x - 0.3) ** 2 for x in request["inputs"].values()) + chance.gauss(0, 0.05)
    print(json.dumps({"y": y}), flush=True)
"""
STUDIES: dict[str, dict[str, Any]] = {
    "a design of 320 runs": {"design": {"type": "sobol", "points": 64}, "replications": 5},
    "a goal of 480 runs": {"goal": {"minimize": "y", "runs": 480}, "parallel": "auto"}}


def busy_share(log: Path) -> str:
    """From the first run's start to the last one's end."""
    times = np.loadtxt(log)
    log.unlink()
    return f"{np.diff(times).sum() / (SLOTS * np.ptp(times)):.0%} of the slots' time in runs"


def slurm() -> Rows:
    """As root. It starts a Slurm without authentication on the loopback address, and so only on request."""
    if os.environ.get("SIMSURF_SLURM") != "1":
        return
    sys.path.append(str(Path(__file__).resolve().parent.parent / "tests/cli"))
    log, folder = Path("times.log").resolve(), Path("slurm").resolve()
    folder.mkdir()
    model = {"type": "command", "command": [sys.executable, "-S", "-c", SLEEPER, str(log)],
             "inputs": {"a": [0, 1], "b": [0, 1]}}
    with __import__("slurm_node").SlurmNode(folder):
        for name, keys in STUDIES.items():
            study({"simulator": model, **keys}, 1, "--no-fit", "--on", "slurm", "--workers", str(SLOTS))
            yield f"{name} of about 2 s, on {SLOTS} Slurm slots", busy_share(log), "", ""


def dask() -> Rows:
    os.environ["PYTHONPATH"] = str(BUILD / "python")
    sys.path.append(str(BUILD / "python"))
    distributed: Any = __import__("distributed")
    # On a small machine, the profilers of 16 idle workers would fill the cores.
    __import__("dask").config.set({"distributed.worker.profile.enabled": False,
                                   "distributed.admin.tick.interval": "1s"})
    import simsurf
    log = Path("times.log").resolve()

    def sleeper(a: float, b: float, seed: int) -> float:
        chance, start = random.Random(f"{a} {b} {seed}"), time.time()
        time.sleep(chance.uniform(1.5, 2.5))
        with open(log, "a") as file:
            file.write(f"{start} {time.time()}\n")
        return (a - 0.3) ** 2 + (b - 0.3) ** 2 + chance.gauss(0, 0.05)

    with distributed.LocalCluster(n_workers=SLOTS, threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
                                  scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                                  memory_limit=0, silence_logs=50) as cluster, distributed.Client(cluster) as client:
        client.run(lambda: __import__("simsurf").__version__)

        def run_one(seed: int) -> None:
            client.submit(sleeper, 0, 0, seed).result()
        with ThreadPoolExecutor(SLOTS) as threads:
            list(threads.map(run_one, range(160)))
        bare = f"a bare loop of 160 tasks: {busy_share(log)}"
        for name, keys in STUDIES.items():
            simsurf.study(sleeper, {"a": (0, 1), "b": (0, 1)}, responses="y", executor=client.get_executor(),
                          workers=SLOTS, fit=False, **keys)
            yield f"{name} of about 2 s, on {SLOTS} Dask workers", busy_share(log), bare, ""


def many_workers() -> Rows:
    """Runs take 0.5 to 1.5 times their mean in simulated time, and the driver takes its real CPU time on one core."""
    for workers, run_seconds, rounds in [(1000, 60, 10), (1000, 60, 30), (1000, 60, 100), (1000, 10, 30), (1000, 2, 30),
                                         (1000, 0.5, 30), (1000, 0.1, 30), (1000, 60, 5), (1000, 60, 3),
                                         (4000, 60, 30)]:
        name = f"a goal of {workers * rounds:,} runs of {run_seconds} s in 5 inputs, on {workers:,} simulated workers"
        if not chosen(name):
            continue
        Path("spec.yaml").write_text(json.dumps({"simulator": {"type": "bowl", "dimension": 5},
                                                 "goal": {"minimize": "y", "runs": workers * rounds}}))
        shutil.rmtree("out", ignore_errors=True)
        found = columns(subprocess.check_output(
            [BUILD / "benchmarks/simsurf_many_workers", "spec.yaml", "out", str(workers), str(run_seconds)], text=True))
        yield (name, f"{found['busy'][0]:.0%} busy; {found['busy_until_last_start'][0]:.0%} until the last run begins",
               "", f"the driver works for {found['driver_seconds'][0]:.0f} of {found['seconds'][0]:.0f} s")


def by_tickets(name: str, goal: dict[str, Any], seed: int) -> Inputs:
    problem = PROBLEMS[name]
    model = {"type": "external", "inputs": problem.inputs, "responses": simulator(name)["responses"]}
    Path("spec.yaml").write_text(json.dumps({"simulator": model, "goal": goal, "seed": seed}))
    shutil.rmtree("lab", ignore_errors=True)
    while lines := (text := output_of("ask", "spec.yaml", "--out", "lab", "--count", 8, "--no-fit")).splitlines()[1:]:
        with open("told.csv", "w") as file:
            writer = csv.DictWriter(file, ["ticket", *model["responses"]])
            writer.writeheader()
            for ticket in (first_row(text.splitlines()[0] + "\n" + line) for line in lines):
                x = {key: ticket[key] for key in problem.inputs}
                writer.writerow({"ticket": ticket["ticket"], **problem.simulate(x, random.Random(int(ticket["seed"])))})
        output_of("tell", "lab", "told.csv", "--no-fit")
    return first_row(Path("lab/best.csv").read_text())


def tickets() -> Rows:
    for name in filter(chosen, ["Branin", "ripples", "category"]):
        problem, goal = PROBLEMS[name], {"minimize": "y", "runs": 60}

        def gap(best: Inputs) -> float:
            return problem.mean({key: best[key] for key in problem.inputs})["y"] - problem.optimum

        seeds = range(1, SEEDS + 1)
        ours = statistics.median(gap(by_tickets(name, goal, seed)) for seed in seeds)
        outs = (study({"simulator": simulator(name), "goal": goal}, seed, "--no-fit") for seed in seeds)
        usual = statistics.median(gap(first_row((out / "best.csv").read_text())) for out in outs)
        yield (f"median gap on {name} after 60 runs, asked for 8 at a time", f"{ours:.3g}", f"`study`: {usual:.3g}",
               f"{ours / usual:.2f}×")
