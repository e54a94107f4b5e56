"""What the benchmarks share: running the program, and timing."""
import csv
import io
import os
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Callable, Iterable, Iterator, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

BUILD = Path(os.environ.get("SIMSURF_BUILD", Path(__file__).resolve().parent.parent / "build"))
SEEDS = int(os.environ.get("SIMSURF_SEEDS", 20))
Result = TypeVar("Result")
Floats = NDArray[np.float64]
# What was measured, simsurf's figure, a peer's, and how they compare.
Rows = Iterator[tuple[str, str, str, str]]


class Usage(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def simsurf(*words: object, threads: int = 1, launcher: tuple[str, ...] = ()) -> Usage:
    command = ["/usr/bin/time", "-o", "usage", "-f", "%M", *launcher, str(BUILD / "simsurf"), *map(str, words)]
    start = time.perf_counter()
    output = subprocess.run([*command, "--threads", str(threads)], check=True, capture_output=True, text=True).stdout
    return Usage(time.perf_counter() - start, float(Path("usage").read_text()) / 1000, output)


def output_of(*words: object) -> str:
    """On one thread, and untimed, so that several can run at once."""
    done = subprocess.run([BUILD / "simsurf", *map(str, words), "--threads", "1"], capture_output=True, text=True)
    if done.returncode != 0:
        raise RuntimeError(f"{words}: {done.stderr}")
    return done.stdout


def columns(text: str) -> dict[str, Floats]:
    table: Any = np.genfromtxt(io.StringIO(text), delimiter=",", names=True, ndmin=1)
    return {name: table[name] for name in table.dtype.names or ()}


def each_seed(work: Callable[[int], Result], seeds: Iterable[int] = range(1, SEEDS + 1)) -> list[Result]:
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return list(pool.map(work, seeds))


def chosen(name: str) -> bool:
    """SIMSURF_ONLY narrows a benchmark to the problems whose names have one of its comma-separated words."""
    return any(word in name for word in os.environ.get("SIMSURF_ONLY", "").split(","))


def run(spec: str, *settings: str, threads: int = 1, launcher: tuple[str, ...] = ()) -> Usage:
    """Into the folder `out`, from nothing."""
    subprocess.run(["rm", "-rf", "out"], check=True)
    flags = [word for setting in settings for word in ("--set", setting)]
    return simsurf("run", spec, "--out", "out", *flags, threads=threads, launcher=launcher)


def timing(name: str) -> float:
    with open("out/timings.csv") as file:
        return float(next(csv.DictReader(file))[name])


def seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def save(name: str, x: Floats, y: Floats) -> str:
    header = ",".join([f"x{j}" for j in range(x.shape[1])] + ["y"])
    np.savetxt(name, np.c_[x, y], delimiter=",", header=header, comments="", fmt="%.15g")
    return name


def predictions(model: str, x: Floats) -> Floats:
    output = simsurf("predict", model, save("points.csv", x, x[:, 0]), "--mean-only").output
    return np.array([float(line.rsplit(",", 1)[1]) for line in output.splitlines()[1:]])


def rmse(a: Floats, b: Floats) -> float:
    return float(np.sqrt(np.mean((a - b) ** 2)))


def faster(what: str, ours: float, peer: str, theirs: float) -> tuple[str, str, str, str]:
    return what, f"{ours:.3g} s", f"{peer}: {theirs:.3g} s", f"{theirs / ours:.3g}× faster"
