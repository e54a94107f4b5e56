"""A shop with several tills, as a `command` simulator: one JSON line in, one JSON line out."""
import heapq
import json
import random
import sys


def mean_wait(staff: int, load: float, customers: int, seed: int) -> float:
    generator = random.Random(seed)
    free_at = [0.0] * staff
    now = total = 0.0
    for _ in range(customers):
        now += generator.expovariate(load * staff)
        start = max(now, free_at[0])
        total += start - now
        heapq.heapreplace(free_at, start + generator.expovariate(1.0))
    return total / customers


for line in sys.stdin:
    request = json.loads(line)
    inputs = request["inputs"]
    y = mean_wait(round(inputs["staff"]), inputs["load"], request["run_length"], request["seed"])
    print(json.dumps({"y": y}), flush=True)
