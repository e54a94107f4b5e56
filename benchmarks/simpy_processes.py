"""Three models of examples/processes in SimPy. Each returns the example's responses, from one run."""
import random
from collections import defaultdict
from typing import Any, Callable, Generator

import simpy

Process = Generator[Any, Any, None]
# The share of a run that is not measured.
WARM_UP = 0.1


class Run:
    def __init__(self, length: float, seed: int) -> None:
        self.world, self.chance, self.length = simpy.Environment(), random.Random(seed), length
        self.seen: dict[str, list[float]] = defaultdict(list)

    def arrivals(self, rate: float, customer: Callable[[], Process]) -> None:
        def source() -> Process:
            while (gap := self.chance.expovariate(rate)) < self.length - self.world.now:
                yield self.world.timeout(gap)
                self.world.process(customer())
        self.world.process(source())

    def serve(self, station: Any, time: float, wait: str = "") -> Process:
        came = self.world.now
        with station.request() as turn:
            yield turn
            if wait:
                self.note(wait, came, self.world.now - came)
            yield self.world.timeout(time)

    def note(self, name: str, came: float, value: float) -> None:
        if came > WARM_UP * self.length:
            self.seen[name].append(value)

    def results(self, **capacities: int) -> dict[str, float]:
        """Means, except that the times under a name with a capacity are turned into a utilisation."""
        self.world.run()
        return {name: sum(values) / (capacities[name] * (1 - WARM_UP) * self.length if name in capacities
                                     else len(values)) for name, values in self.seen.items()}


def ward(beds: int, per_hour: float, length: float, seed: int) -> dict[str, float]:
    run = Run(length, seed)
    world, chance = run.world, run.chance
    bed, doctor, triage, lab, xray = (simpy.Resource(world, count) for count in (beds, 3, 1, 3, 1))
    nurses = simpy.Container(world, 5, 5)

    def patient() -> Process:
        came = world.now
        yield from run.serve(triage, chance.expovariate(1 / 6))
        asked = world.now
        with bed.request() as place:
            yield place
            admitted = world.now
            # Only this step needs them, so taking them in turn starts it when taking them at once would.
            with doctor.request() as turn:
                yield turn
                yield nurses.get(2)
                yield world.timeout(chance.lognormvariate(2.7788, 0.47238))
                yield nurses.put(2)
            yield (world.process(run.serve(lab, chance.expovariate(1 / 25))) &
                   world.process(run.serve(xray, chance.triangular(4, 15, 8))))
            if chance.random() < 0.3:
                yield world.timeout(chance.expovariate(1 / 240))
        run.note("bed_wait", came, admitted - asked)
        run.note("occupancy", came, world.now - admitted)
        run.note("stay", came, world.now - came)

    run.arrivals(per_hour / 60, patient)
    return run.results(occupancy=beds)


def job_shop(operators: int, per_hour: float, length: float, seed: int) -> dict[str, float]:
    run = Run(length, seed)
    world, chance = run.world, run.chance
    lathe, mill, drill, operator = (simpy.Resource(world, count) for count in (2, 2, 1, operators))

    def operation(machine: Any, time: float) -> Process:
        with machine.request() as turn:
            yield turn
            began = world.now
            yield from run.serve(operator, chance.expovariate(1 / 3), "operator_wait")
            yield world.timeout(time)
            yield from run.serve(operator, 1, "operator_wait")
        if machine is lathe:
            run.note("lathe_use", began, world.now - began)

    def shaft() -> Process:
        came = world.now
        yield from operation(lathe, 20)
        yield from operation(drill, 6)
        run.note("shaft_time", came, world.now - came)

    def housing() -> Process:
        came = world.now
        yield from operation(mill, chance.uniform(25, 45))
        if chance.random() < 0.5:
            yield from operation(lathe, 10)
        run.note("housing_time", came, world.now - came)

    run.arrivals(0.6 * per_hour / 60, shaft)
    run.arrivals(0.4 * per_hour / 60, housing)
    return run.results(lathe_use=2)


def assembly(frames: int, pairs: int, length: float, seed: int) -> dict[str, float]:
    run = Run(length, seed)
    world, chance = run.world, run.chance
    welding, lacing, bench = (simpy.Resource(world, count) for count in (2, 1, 1))
    frame, wheel = simpy.Container(world, init=frames), simpy.Container(world, init=2 * pairs)

    def replace(station: Any, time: float, stock: Any, units: int) -> Process:
        yield from run.serve(station, time)
        yield stock.put(units)

    def order() -> Process:
        came = world.now
        world.process(replace(welding, chance.lognormvariate(0.35278, 0.32459), frame, 1))
        world.process(replace(lacing, chance.expovariate(1 / 0.7), wheel, 2))
        yield frame.get(1) & wheel.get(2)
        run.note("parts_wait", came, world.now - came)
        run.note("from_stock", came, world.now == came)
        yield from run.serve(bench, chance.uniform(0.4, 0.8), "bench_wait")

    run.arrivals(1, order)
    return run.results()
