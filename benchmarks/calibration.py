"""Whether `auto`'s intervals hold on small, awkward data."""
from typing import Any, Callable, NamedTuple

import numpy as np

from harness import SEEDS, Floats, Rows, chosen, columns, each_seed, output_of, rmse, save

SINGLES = ["kriging", "additive", "polynomial", "cart"]


class Problem(NamedTuple):
    inputs: int
    points: int
    replications: int
    mean: Callable[[Floats], Any]
    draw: Callable[[Floats, np.random.Generator], Any]


def normal(sd: float) -> Callable[[Floats, np.random.Generator], Any]:
    return lambda mean, chance: chance.normal(mean, sd)


def logistic(z: Any) -> Any:
    return 1 / (1 + np.exp(-z))


def skewed_wait(mean: Floats, chance: np.random.Generator) -> Any:
    shape = 1 + 30 / (1 + mean)
    return chance.gamma(shape, mean / shape)


def borehole(u: Floats) -> Any:
    low, high = np.array([[0.05, 100, 63070, 990, 63.1, 700, 1120, 9855],
                          [0.15, 5e4, 115600, 1110, 116, 820, 1680, 12045]])
    well, reach, upper, head, lower, foot, length, flow = (low + u * (high - low)).T
    log = np.log(reach / well)
    return 2 * np.pi * upper * (head - foot) / (log * (1 + 2 * length * upper / (log * well**2 * flow) + upper / lower))


PROBLEMS = {
    "a queue near saturation": Problem(1, 20, 5, lambda u: 1 / (0.5 - 0.47 * u[:, 0]) - 1, skewed_wait),
    "two queues, single runs": Problem(3, 80, 1, lambda u: 1 / (1.05 - u[:, 0] * (0.6 + 0.4 * u[:, 1]))
                                       + 1 / (1.2 - u[:, 2]), skewed_wait),
    "a threshold": Problem(2, 80, 3, lambda u: np.where(u[:, 0] + 0.5 * u[:, 1] > 0.8, 3, 0) + u[:, 1], normal(0.3)),
    "mostly zero": Problem(2, 60, 10, lambda u: 30 * np.maximum(u.sum(1) - 1.1, 0) ** 2,
                           lambda mean, chance: chance.binomial(1, 0.3, len(mean)) * chance.exponential(mean / 0.3)),
    "0/1, single runs": Problem(3, 300, 1, lambda u: logistic(6 * u[:, 0] * u[:, 1] + 2 * u[:, 2] - 3),
                                lambda mean, chance: chance.binomial(1, mean)),
    "0/1, rare": Problem(2, 40, 20, lambda u: logistic(5 * u[:, 0] + 2 * u[:, 1] - 7),
                         lambda mean, chance: chance.binomial(1, mean)),
    "shares": Problem(2, 40, 2, lambda u: logistic(8 * u[:, 0] - 5 * u[:, 1] ** 2),
                      lambda mean, chance: chance.binomial(30, mean) / 30),
    "counts": Problem(3, 100, 2, lambda u: np.exp(3 * u[:, 0] - 2 * u[:, 1] + np.sin(4 * u[:, 2]) - 1),
                      lambda mean, chance: chance.poisson(mean)),
    "3 inputs of 15": Problem(15, 100, 1, lambda u: 4 * u[:, 2] * u[:, 7] + np.sin(5 * u[:, 11]), normal(0.15)),
    "exact, smooth": Problem(8, 60, 1, borehole, normal(0)),
    "exact, wavy": Problem(2, 30, 1, lambda u: np.sin(7 * u[:, 0]) * np.cos(4 * u[:, 1]) - u[:, 0], normal(0)),
    "a plane in heavy noise": Problem(4, 30, 2, lambda u: u @ [2.0, -1, 0.5, 0], normal(1)),
    "lognormal noise": Problem(4, 50, 3, lambda u: np.exp(2 * u[:, 0] + u[:, 1] * u[:, 2]),
                               lambda mean, chance: mean * chance.lognormal(-0.32, 0.8, len(mean))),
    "a peak, growing noise": Problem(2, 120, 1, lambda u: 3 * np.exp(-25 * ((u - 0.4) ** 2).sum(1)) - 1,
                                     lambda mean, chance: chance.normal(mean, 0.1 + 0.15 * (mean + 1))),
}


def trial(problem: Problem, seed: int) -> dict[str, tuple[float, float, float]]:
    """Each model's error, coverage and interval score."""
    chance = np.random.default_rng(seed)
    strata = np.argsort(chance.uniform(size=(problem.points, problem.inputs)), axis=0)
    x = np.repeat((strata + chance.uniform(size=strata.shape)) / problem.points, problem.replications, axis=0)
    new = chance.uniform(size=(400, problem.inputs))
    truth = problem.mean(new)
    save(f"d{seed}.csv", x, problem.draw(problem.mean(x), chance))
    save(f"q{seed}.csv", new, truth)
    results = {}
    for model in ["auto", *SINGLES]:
        try:
            output_of("fit", f"d{seed}.csv", "--model", model, "--out", f"m{seed}")
        except RuntimeError:
            if model != "polynomial":  # which alone may have too few points
                raise
            results[model] = (np.inf, 0.0, np.inf)
            continue
        got = columns(output_of("predict", f"m{seed}", f"q{seed}.csv"))
        lower, upper = got.get("lower_95", got["prediction"]), got.get("upper_95", got["prediction"])
        misses = np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0)
        results[model] = (rmse(got["prediction"], truth), np.mean(misses == 0), np.mean(upper - lower + 40 * misses))
    return results


def calibration() -> Rows:
    coverages = []
    for name, problem in PROBLEMS.items():
        if not chosen(name):
            continue
        trials = each_seed(lambda seed: trial(problem, seed))
        means = {model: np.mean([one[model] for one in trials], axis=0) for model in trials[0]}
        best = min(SINGLES, key=lambda model: float(means[model][0]))
        coverages.append(means["auto"][1])
        yield (f"{name}: d = {problem.inputs}, {problem.points} × {problem.replications}",
               f"covers {means['auto'][1]:.1%}", f"`kriging`: {means['kriging'][1]:.1%}",
               f"{means['auto'][2] / means['kriging'][2]:.2f}× its interval score; "
               f"{means['auto'][0] / means[best][0]:.2f}× the error of `{best}`")
    yield f"all of these, {SEEDS} seeds each", f"covers {np.mean(coverages):.1%}", "", f"at least {min(coverages):.1%}"
