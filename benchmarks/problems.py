"""Decision problems with known optima. As a program, `problems.py NAME` is the simulator of one."""
import json
import math
import random
import sys
from typing import Any, Callable, NamedTuple

Inputs = dict[str, Any]


class Problem(NamedTuple):
    inputs: Inputs
    runs: int
    simulate: Callable[[Inputs, random.Random], dict[str, float]]
    mean: Callable[[Inputs], dict[str, float]]
    optimum: float
    limit: float | None = None  # on the response g


def cube(count: int, lower: float = 0, upper: float = 1) -> Inputs:
    return {f"x{j}": [lower, upper] for j in range(count)}


def whole(lower: int, upper: int) -> Inputs:
    return {"type": "integer", "range": [lower, upper]}


def noisy(inputs: Inputs, runs: int, mean: Callable[[Inputs], dict[str, float]], sds: dict[str, float], optimum: float,
          limit: float | None = None) -> Problem:
    """The noise depends on the point as well as on the seed, so common random numbers are no help."""
    def simulate(x: Inputs, chance: random.Random) -> dict[str, float]:
        own = random.Random(f"{chance.random()} {sorted(x.items())}")
        return {name: value + own.gauss(0, sds.get(name, 0)) for name, value in mean(x).items()}
    return Problem(inputs, runs, simulate, mean, optimum, limit)


ARCS = [(1, 2), (1, 3), (2, 3), (2, 4), (2, 6), (3, 6), (4, 5), (4, 7), (5, 6), (5, 8), (6, 9), (7, 8), (8, 9)]


def activities(x: Inputs, chance: random.Random) -> dict[str, float]:
    finish = [0.0] * 10
    for k, (start, end) in enumerate(ARCS):
        finish[end] = max(finish[end], finish[start] + x[f"x{k}"] * chance.expovariate(1))
    return {"y": finish[9] + sum(1 / mean for mean in x.values())}


def activities_mean(x: Inputs) -> dict[str, float]:
    import numpy as np  # slow to load, and the simulator does not need it
    durations = np.random.default_rng(0).exponential(size=(13, 1_000_000))
    finish = np.zeros((10, durations.shape[1]))
    for k, (start, end) in enumerate(ARCS):
        finish[end] = np.maximum(finish[end], finish[start] + x[f"x{k}"] * durations[k])
    return {"y": finish[9].mean() + sum(1 / mean for mean in x.values())}


def hartmann(x: list[float]) -> float:
    widths = [[10, 3, 17, 3.5, 1.7, 8], [0.05, 10, 17, 0.1, 8, 14], [3, 3.5, 1.7, 10, 17, 8],
              [17, 8, 0.05, 10, 0.1, 14]]
    centres = [[1312, 1696, 5569, 124, 8283, 5886], [2329, 4135, 8307, 3736, 1004, 9991],
               [2348, 1451, 3522, 2883, 3047, 6650], [4047, 8828, 8732, 5743, 1091, 381]]
    return -sum(height * math.exp(-sum(w * (u - c / 1e4) ** 2 for w, c, u in zip(width, centre, x)))
                for height, width, centre in zip([1, 1.2, 3, 3.2], widths, centres))


def branin(x: Inputs) -> dict[str, float]:
    a, b = 15 * x["x0"] - 5, 15 * x["x1"]
    valley = b - 5.1 * (a / math.tau) ** 2 + 5 * a / math.pi - 6
    return {"y": valley ** 2 + 10 * (1 - 1 / (8 * math.pi)) * math.cos(a) + 10}


def ripples(x: Inputs) -> dict[str, float]:
    return {"y": sum((u - 0.3) ** 2 + 1 - math.cos(5 * (u - 0.3)) for u in x.values())}


def staffing(x: Inputs) -> dict[str, float]:
    return {"y": 3 * x["a"] + 5 * x["b"] + 4 * x["c"], "g": 12 / (x["a"] - 1.5) + 20 / (x["b"] - 0.5) + 9 / x["c"]}


def modes(x: Inputs) -> dict[str, float]:
    level, centre = {"a": (0.6, 0.2), "b": (0.3, 0.5), "c": (0, 0.85), "d": (0.5, 0.7)}[x["mode"]]
    return {"y": level + 4 * (x["x0"] - centre) ** 2 + 3 * (x["x1"] - 1 + centre) ** 2}


def newsvendor(x: Inputs, chance: random.Random) -> dict[str, float]:
    return {"y": sum(order - 3 * min(order, chance.expovariate(1 / (j + 1))) for j, order in enumerate(x.values()))}


def newsvendor_mean(x: Inputs) -> dict[str, float]:
    return {"y": sum(order - 3 * (j + 1) * (1 - math.exp(-order / (j + 1))) for j, order in enumerate(x.values()))}


def bowl(x: Inputs) -> dict[str, float]:
    return {"y": sum((1 + j % 3) * (u - 0.2 - 0.6 * (j * 0.618 % 1)) ** 2 for j, u in enumerate(x.values()))}


STAFF = {name: whole(2, 20) for name in "abc"}
CHEAPEST = min(one["y"] for a in range(2, 21) for b in range(2, 21) for c in range(2, 21)
               if (one := staffing({"a": a, "b": b, "c": c}))["g"] <= 6)
PROBLEMS = {
    "activities": Problem(cube(13, 0.1, 10), 10_000, activities, activities_mean, 18.03),
    "Branin": noisy(cube(2), 100, branin, {"y": 2}, 0.397887),
    "Hartmann": noisy(cube(6), 600, lambda x: {"y": hartmann(list(x.values()))}, {"y": 0.1}, -3.32237),
    "ripples": noisy(cube(2, -2, 2), 300, ripples, {"y": 0.2}, 0),
    "integers": noisy(STAFF, 500, staffing, {"g": 0.4}, CHEAPEST, 6),
    "category": noisy({**cube(2), "mode": {"levels": list("abcd")}}, 200, modes, {"y": 0.2}, 0),
    "heavy noise": noisy(cube(4), 2000, bowl, {"y": 1}, 0),
    "newsvendor": Problem(cube(3, 0, 8), 1000, newsvendor, newsvendor_mean, 6 * (math.log(3) - 2)),
    "disc": noisy(cube(2), 1000, lambda x: {"y": -x["x0"] - x["x1"], "g": x["x0"] ** 2 + x["x1"] ** 2},
                  {"y": 0.05, "g": 0.05}, -1, 0.5),
    "50 inputs": noisy(cube(50), 20_000, bowl, {"y": 0.5}, 0),
}

if __name__ == "__main__":
    for line in sys.stdin:
        request = json.loads(line)
        print(json.dumps(PROBLEMS[sys.argv[1]].simulate(request["inputs"], random.Random(request["seed"]))), flush=True)
