"""What a study costs beyond its model, how it scales, and the Python package."""
import json
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

from batches import MPIRUN
from harness import BUILD, Rows, Usage, faster, save, seconds, simsurf

ECHO = "import sys\nfor line in sys.stdin:\n    print('{\"y\": 1}', flush=True)\n"
BUSY = ("import sys, time\nfor line in sys.stdin:\n    end = time.process_time() + 0.05\n"
        "    while time.process_time() < end:\n        pass\n    print('{\"y\": 1}', flush=True)\n")
CLINIC = Path(__file__).resolve().parent.parent / "examples/clinic"


def study(simulator: dict[str, Any], points: int, replications: int, **how: Any) -> Usage:
    """From nothing, and without the fit."""
    Path("model").mkdir(exist_ok=True)
    Path("model/spec.yaml").write_text(json.dumps(
        {"simulator": simulator, "design": {"type": "sobol", "points": points}, "replications": replications}))
    subprocess.run(["rm", "-rf", "out"], check=True)
    return simsurf("study", "model/spec.yaml", "--out", "out", "--no-fit", "--quiet", **how)


def script(text: str) -> dict[str, Any]:
    return {"type": "command", "command": [sys.executable, "-S", "-c", text], "inputs": {"x": [0, 1]}}


def bare_pipe(runs: int) -> None:
    """A request and its answer at a time, from Python, with nothing stored."""
    with subprocess.Popen(script(ECHO)["command"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        assert child.stdin is not None and child.stdout is not None
        for k in range(runs):
            child.stdin.write(json.dumps({"inputs": {"x": k / runs}, "seed": k, "replication": 0}).encode() + b"\n")
            child.stdin.flush()
            json.loads(child.stdout.readline())
        child.stdin.close()


def studies() -> Rows:
    few, many = (study({"type": "griewank", "dimension": 2}, points, 10) for points in (10_000, 100_000))
    yield ("1,000,000 runs of `griewank`, simulated and stored", f"{many.seconds:.3g} s, {many.megabytes:.0f} MB",
           f"100,000: {few.seconds:.2g} s, {few.megabytes:.0f} MB",
           f"{many.seconds / few.seconds:.1f}× the time, {many.megabytes / few.megabytes:.1f}× the memory")

    runs = 50_000
    ours = min(study(script(ECHO), runs // 10, 10).seconds for _ in range(3)) / runs
    theirs = min(seconds(lambda: bare_pipe(runs)) for _ in range(3)) / runs
    yield ("a run of a `command`", f"{1e6 * ours:.0f} µs", f"a bare pipe loop: {1e6 * theirs:.0f} µs",
           f"{ours / theirs:.2f}×")

    runs = 3000
    program = {"type": "executable", "command": ["/bin/echo", "{x}"], "inputs": {"x": [0, 1]}}
    ours = min(study(program, runs // 10, 10).seconds for _ in range(3)) / runs
    theirs = min(seconds(lambda: subprocess.run(["xargs", "-n", "1", "/bin/echo"], input=b"0.5\n" * runs, check=True,
                                                capture_output=True)) for _ in range(3)) / runs
    yield "a run of an `executable`", f"{1e6 * ours:.0f} µs", f"`xargs`: {1e6 * theirs:.0f} µs", f"{ours / theirs:.2f}×"

    one = study(script(BUSY), 60, 5).seconds
    yield faster("300 runs of 50 ms, two threads", study(script(BUSY), 60, 5, threads=2).seconds, "one thread", one)
    yield faster("the same on two MPI ranks", study(script(BUSY), 60, 5, launcher=MPIRUN).seconds, "one thread", one)


def python() -> Rows:
    sys.path[:0] = [str(BUILD / "python"), str(CLINIC)]
    package, clinic = __import__("simsurf"), __import__("clinic").clinic
    inputs = {"rate": (6, 9), "nurses": range(3, 7), "doctors": range(5, 9), "triage": ["fifo", "acuity"]}
    one, two = (seconds(lambda: package.study(clinic, inputs, replications=12, workers=k, fit=False)) for k in (1, 2))
    yield faster("the clinic, 480 runs on two workers", two, "one", one)

    x = np.random.default_rng(1).uniform(size=(1_000_000, 4))
    y = np.sin(3 * x[:, 0]) + x[:, 1] * x[:, 2] + np.random.default_rng(2).normal(0, 0.1, len(x))
    save("d.csv", x, y)
    theirs = simsurf("fit", "d.csv", "--model", "additive", "--out", "m").seconds + simsurf("predict", "m",
                                                                                            "d.csv").seconds
    ours = seconds(lambda: package.fit(x, y, model="additive", threads=1).predict(x, threads=1))
    yield faster("`fit` and `predict` of `additive`, 1,000,000 rows", ours, "the program", theirs)

    def megabytes_after(fits: int) -> float:
        for _ in range(fits):
            package.fit(x[:30], y[:30], model="kriging")
        return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6

    before, after = megabytes_after(100), megabytes_after(1000)
    yield "1,000 more fits", f"{after:.1f} MB", f"after 100: {before:.1f} MB", f"{after / before:.3f}× the memory"
