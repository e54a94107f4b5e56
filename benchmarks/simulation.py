"""Simulators against a plain loop and SimPy."""
import json
import random
import statistics
import subprocess
from typing import Any, Iterator

import numpy as np
import simpy

from harness import BUILD, Rows, faster, run, seconds


def simpy_queue(customers: int) -> None:
    world = simpy.Environment()
    server, waits = simpy.Resource(world), []

    def customer() -> Iterator[Any]:
        arrived = world.now
        with server.request() as turn:
            yield turn
            waits.append(world.now - arrived)
            yield world.timeout(random.expovariate(1))

    def source() -> Iterator[Any]:
        for _ in range(customers):
            yield world.timeout(random.expovariate(0.9))
            world.process(customer())

    world.process(source())
    world.run()


def simpy_painting(interarrival: float) -> list[float]:
    world = simpy.Environment()
    painter, done = simpy.Resource(world), world.event()
    seen: list[tuple[int, float, float]] = []

    def part() -> Iterator[Any]:
        arrived = world.now
        for passes in range(4):
            with painter.request() as turn:
                yield turn
                yield world.timeout(random.triangular(2, 10, 5))
            if random.random() >= 0.2:
                seen.append((passes, world.now, world.now - arrived))
                if len(seen) == 51000:
                    done.succeed()
                return

    def source() -> Iterator[Any]:
        while True:
            yield world.timeout(random.expovariate(1 / interarrival))
            world.process(part())

    world.process(source())
    world.run(done)
    kept = np.array(seen[1000:])
    return [np.polyfit(kept[kept[:, 0] == s, 1], kept[kept[:, 0] == s, 2], 1)[0] for s in range(4)]


def queues() -> Rows:
    output = subprocess.check_output([BUILD / "benchmarks/simsurf_benchmarks", "--benchmark_format=json",
                                      "--benchmark_repetitions=5", "--benchmark_enable_random_interleaving=true"])
    rate = {entry["run_name"].split("/")[-1]: entry["items_per_second"] for entry in json.loads(output)["benchmarks"]
            if entry.get("aggregate_name") == "median"}
    rate["simpy"] = 200_000 / statistics.median(seconds(lambda: simpy_queue(200_000)) for _ in range(5))
    for what, ours, peer, theirs in [
        ("`mg1`, 24 products", "mg1", "scalar Lindley loop on Boost.Random", "plain_lindley"),
        ("the same, held to AVX2", "mg1_avx2", "the same", "plain_lindley"),
        ("`network`, M/M/1 at 0.9", "engine_mm1", "SimPy", "simpy"),
        ("`jackson`", "jackson", "`network`", "engine_jackson"),
        ("the same with `method: jobs`", "jackson_jobs", "the same", "engine_jackson"),
    ]:
        yield (what, f"{rate[ours] / 1e6:.4g} M customers/s", f"{peer}: {rate[theirs] / 1e6:.3g} M/s",
               f"{rate[ours] / rate[theirs]:.3g}× faster")


def painting() -> Rows:
    theirs = 6 * seconds(lambda: [simpy_painting(6 + k / 10) for k in range(9)])
    yield faster("the whole painting spec", run("santos2016-painting").seconds, "SimPy, 9 runs times 6", theirs)
