"""`network` on lines of several lengths, and against SimPy."""
import itertools
import json
import os
import random
from pathlib import Path
from typing import Any, Callable, Generator, Iterator

import simpy

import simpy_processes
from harness import Rows, output_of, simsurf

EXAMPLES = Path(__file__).resolve().parent.parent / "examples/processes"


def write_spec(network: dict[str, Any], replications: int, length: int) -> str:
    spec = {"simulator": {"type": "network", **network}, "design": {"type": "lhs", "points": 1},
            "replications": replications, "run_length": {"rule": "fixed", "length": length}}
    Path("network.yaml").write_text(json.dumps(spec))
    return "network.yaml"


def line(stations: int, servers: int, visits: int, response: str = "wait") -> str:
    names = [f"s{k}" for k in range(stations)]
    return write_spec({"inputs": {"load": [0.9, 0.9001]}, "warmup": 0, "response": response,
                       "stations": {name: {"servers": servers, "service": {"mean": servers}} for name in names},
                       "classes": {"jobs": {"arrivals": {"rate": "load"}, "route": names}}}, 1, visits // stations)


def seconds(work: Callable[[], Any]) -> float:
    """Of the processor, and with those of any program that is run, so that other work disturbs them less."""
    before = sum(os.times()[:4])
    work()
    return sum(os.times()[:4]) - before


def fastest(spec: str) -> float:
    return min(seconds(lambda: output_of("simulate", spec)) for _ in range(3))


def simpy_day() -> None:
    world = simpy.Environment()
    desk, waits = simpy.Resource(world, 10), []

    def call() -> Generator[Any, Any, None]:
        arrived = world.now
        with desk.request() as turn:
            happened = yield turn | world.timeout(random.gammavariate(2, 1.5))
            if turn in happened:
                waits.append(world.now - arrived)
                yield world.timeout(random.lognormvariate(1.163, 0.668))

    def source() -> Iterator[Any]:
        for rate, end in [(1.0, 120), (2.6, 300), (1.5, 480)]:
            while (gap := random.expovariate(rate)) < end - world.now:
                yield world.timeout(gap)
                world.process(call())
            yield world.timeout(end - world.now)

    world.process(source())
    world.run()


def networks() -> Rows:
    visits, costs = 30_000_000, {}
    # Waits on a line need no calendar; a time average does.
    for response, (stations, servers) in itertools.product(["wait", "throughput"], [(1, 1), (20, 10), (200, 10)]):
        spec = line(stations, servers, visits, response)
        costs[stations] = ours = fastest(spec)
        yield (("M/M/1 at 0.9" if stations == 1 else f"a line of {stations} stations of 10 servers") +
               f", `{response}`", f"{1e9 * ours / visits:.1f} ns a visit", "",
               f"{ours / costs[20]:.2f}× the cost with 20" if stations > 20 else "")
    short, long = (simsurf("simulate", line(1, 1, length)).megabytes for length in (10**5, 10**8))
    yield "10⁸ customers", f"{long:.0f} MB", f"10⁵: {short:.0f} MB", f"{long / short:.2f}× the memory"

    days = 10_000
    ours = fastest(write_spec({
        "inputs": {"peak": [2.6, 2.6001]}, "horizon": 480, "responses": ["abandonment", "wait"],
        "stations": {"desk": {"servers": 10, "service": {"distribution": "lognormal", "mean": 4, "sd": 3}}},
        "classes": {"calls": {"arrivals": {"schedule": [[0, 1.0], [120, "peak"], [300, 1.5]]}, "route": ["desk"],
                              "patience": {"distribution": "gamma", "shape": 2, "mean": 3}}}}, days, 1)) / days
    peer = min(sum(seconds(simpy_day) for _ in range(100)) for _ in range(3)) / 100
    yield "a call centre's day", f"{1e3 * ours:.3f} ms", f"SimPy: {1e3 * peer:.1f} ms", f"{peer / ours:.0f}× faster"


def processes() -> Rows:
    """Three examples, with as many customers on each side."""
    customers, fewer_in_simpy = 1_000_000, 100
    examples: list[tuple[str, Callable[..., Any], dict[str, int], float]] = [
        ("ward", simpy_processes.ward, {"beds": 12, "per_hour": 4}, 4 / 60),
        ("job-shop", simpy_processes.job_shop, {"operators": 1, "per_hour": 4}, 4 / 60),
        ("assembly", simpy_processes.assembly, {"frames": 3, "pairs": 3}, 1)]
    for name, peer, point, rate in examples:
        network = (EXAMPLES / f"{name}.yaml").read_text().split("design:")[0]
        Path("point.csv").write_text(",".join(point) + "\n" + ",".join(map(str, point.values())) + "\n")
        Path("network.yaml").write_text(
            f"{network}  horizon: {customers / rate}\ndesign: {{type: file, path: point.csv}}\nreplications: 1\n")
        ours = fastest("network.yaml") / customers
        theirs = min(seconds(lambda: peer(*point.values(), customers / fewer_in_simpy / rate, seed))
                     for seed in range(3)) * fewer_in_simpy / customers
        yield (f"`{name}.yaml`", f"{1e9 * ours:.0f} ns a customer", f"SimPy: {1e6 * theirs:.0f} µs",
               f"{theirs / ours:.0f}× faster")
