"""A walk-in clinic in SimPy: a nurse sees each patient, and then a doctor. Times are in minutes."""
import json
import random
import sys
from typing import Any, Iterator

import simpy


def clinic(rate: float, nurses: int, doctors: int, triage: str, seed: int, hours: float = 72) -> dict[str, float]:
    """One run. Patients come at `rate` an hour; the first twelve hours are a warm-up."""
    # A generator for each source of chance keeps common random numbers in step.
    arrivals, treatments, checks, acuities = (random.Random(4 * seed + k) for k in range(4))
    env = simpy.Environment()
    nurse, doctor = simpy.Resource(env, nurses), simpy.PriorityResource(env, doctors)
    waits: list[float] = []
    treated: list[float] = []

    def patient(check: float, treatment: float, acuity: int) -> Iterator[Any]:
        arrived = env.now
        with nurse.request() as turn:
            yield turn
            yield env.timeout(check)
        with doctor.request(priority={"fifo": 0, "acuity": acuity, "fast": treatment}[triage]) as turn:
            yield turn
            if arrived > 12 * 60:
                waits.append(max(env.now - arrived - check, 0.0))
            treated.append(treatment)
            yield env.timeout(treatment)

    def door() -> Iterator[Any]:
        while env.now < hours * 60:
            yield env.timeout(arrivals.expovariate(rate / 60))
            env.process(patient(checks.expovariate(1 / 12), treatments.lognormvariate(3.0, 0.6),
                                acuities.choice([1, 2, 2, 3, 3, 3])))

    env.process(door())
    env.run()
    return {"mean_wait": sum(waits) / len(waits), "p90": sorted(waits)[int(0.9 * len(waits))],
            "util": sum(treated) / doctors / env.now, "cost": 45 * nurses + 130 * doctors}


if __name__ == "__main__":
    for line in sys.stdin:
        request = json.loads(line)
        print(json.dumps({"id": request["id"], **clinic(**request["inputs"], seed=request["seed"])}), flush=True)
