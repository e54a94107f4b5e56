"""What a calibration says: each input's interval, which are unconstrained, and whether there is a match.

Each seed draws the true inputs evenly from their ranges, and one observation from the model there."""
from functools import partial
from typing import Any, Callable, NamedTuple

import numpy as np
import simsurf

from cells import GOAL_SEEDS, Cell, Outcome, interval, verdict
from families import Floats, chance_for

RUNS = 500
# The points of the prior that are weighed for a linear model's exact posterior.
EXACT_POINTS = 400_000
MOST_EXCESS_WIDTH = 1.3


class Case(NamedTuple):
    ranges: dict[str, tuple[float, float]]
    run: Callable[[Floats, np.random.Generator], Floats]
    errors: Floats
    """The standard deviation of each observation's error."""
    idle: str | None = None
    widths: Callable[[Floats], Floats] | None = None
    """Of each input's exact 95% interval, given the observations."""


def linear(noisy: bool, chance: np.random.Generator) -> Case:
    """Four responses of three inputs, and a fourth input that does nothing. Any noise is correlated."""
    slopes, errors = chance.normal(size=(4, 3)), chance.uniform(0.02, 0.1, 4)
    mixing = chance.normal(size=(4, 4)) * 0.04 * noisy

    def widths(observed: Floats) -> Floats:
        x = chance.uniform(size=(EXACT_POINTS, 3))
        gaps = x @ slopes.T - observed
        weights = np.exp(-np.sum(gaps @ np.linalg.inv(mixing @ mixing.T + np.diag(errors ** 2)) * gaps, axis=1) / 2)
        sample = x[chance.choice(EXACT_POINTS, 20_000, p=weights / weights.sum())]
        return np.asarray(np.diff(np.quantile(sample, [0.025, 0.975], axis=0), axis=0)[0])

    return Case(dict.fromkeys(["a", "b", "c", "idle"], (0.0, 1.0)),
                lambda x, own: np.asarray(slopes @ x[:3] + mixing @ own.normal(size=4)), errors, "idle", widths)


def outbreak(x: Floats, own: np.random.Generator) -> Floats:
    """A chain-binomial epidemic among 2,000, which may die out at once: its peak, that day, its size and its deaths."""
    contacts, recovery, fatality = x
    well, ill, peak, peak_day, day = 1997, 3, 3, 0, 0
    while ill > 0:
        caught = own.binomial(well, -np.expm1(-contacts * ill / 2000))
        well, ill, day = well - caught, ill + caught - own.binomial(ill, -np.expm1(-recovery)), day + 1
        if ill > peak:
            peak, peak_day = ill, day
    return np.array([peak, peak_day, 2000 - well, own.binomial(2000 - well, fatality)], dtype=float)


def epidemic(_: np.random.Generator) -> Case:
    return Case({"contacts": (0.3, 1.0), "recovery": (0.1, 0.3), "fatality": (0.005, 0.1)}, outbreak, np.zeros(4))


def queue(x: Floats, own: np.random.Generator) -> Floats:
    """The mean wait and the busy share of 300 customers at one server, which may be overloaded."""
    gaps, services = own.exponential(1 / x[0], 300), own.exponential(x[1], 300)
    walk = np.r_[0, np.cumsum(services[:-1] - gaps[1:])]
    waits = walk - np.minimum.accumulate(walk)
    return np.array([waits.mean(), services.sum() / (gaps.sum() + waits[-1] + services[-1])])


def waiting(_: np.random.Generator) -> Case:
    return Case({"rate": (0.3, 1.5), "service": (0.3, 1.2), "idle": (0.0, 1.0)}, queue, np.array([0.0, 0.01]), "idle")


def bent(chance: np.random.Generator) -> Case:
    """An exact model whose matches lie on a curve, or on two."""
    centre = chance.uniform(0.3, 0.7, 2)
    return Case(dict.fromkeys("abc", (0.0, 1.0)),
                lambda x, _: np.array([np.sum((x[:2] - centre) ** 2), np.exp(2 * x[0] * x[2])]),
                np.array([0.005, 0.03]))


def calibrated(case: Case, observed: Floats, seed: int) -> Any:
    names = [f"y{k}" for k in range(len(observed))]

    def model(seed: int, **given: float) -> dict[str, float]:
        return dict(zip(names, case.run(np.array([given[name] for name in case.ranges]), np.random.default_rng(seed))))

    targets = {name: {"value": value, "sd": sd} for name, value, sd in zip(names, observed, case.errors)}
    return simsurf.study(model, case.ranges, responses=names, calibrate={"targets": targets, "runs": RUNS}, seed=seed,
                         workers=1, fit=False)


def possible(label: str, make: Callable[[np.random.Generator], Case], seed: int) -> list[Outcome]:
    chance = chance_for(seed, "calibration", label)
    case = make(chance)
    lower, upper = np.array(list(case.ranges.values())).T
    truth = chance.uniform(lower, upper)
    observed = case.run(truth, chance) + case.errors * chance.normal(size=len(case.errors))
    result = calibrated(case, observed, seed)
    table = result.calibration
    outcomes = [verdict("a match is found", table is None)]
    if table is None:
        return outcomes
    outcomes += [interval(f"the interval of `{name}`", table["lower"][j], table["upper"][j], truth[j],
                          upper[j] - lower[j]) for j, name in enumerate(case.ranges)]
    if case.idle:
        said = next((text.partition(" unconstrained")[0] for text in result.summary if "unconstrained" in text), "")
        outcomes.append(verdict("the idle input is unconstrained", case.idle not in said))
    if case.widths:
        ratios = (table["upper"] - table["lower"])[:3] / case.widths(observed)
        outcomes.append(Outcome(f"at most {MOST_EXCESS_WIDTH} times the exact width",
                                float(np.mean(ratios <= MOST_EXCESS_WIDTH))))
    return outcomes


def impossible(label: str, make: Callable[[np.random.Generator], Case], seed: int) -> list[Outcome]:
    """One observation is put beyond all that 300 runs gave, by half their range or more."""
    chance = chance_for(seed, "impossible calibration", label)
    case = make(chance)
    lower, upper = np.array(list(case.ranges.values())).T
    corners = np.where(chance.integers(2, size=(300, len(lower))), upper, lower)
    runs = np.array([case.run(x, chance) for x in corners])
    observed = case.run(chance.uniform(lower, upper), chance)
    observed[0] = runs[:, 0].max() + chance.uniform(0.5, 1) * np.ptp(runs[:, 0]) + 5 * case.errors[0]
    return [verdict("an impossible target gets `no match found`",
                    calibrated(case, observed, seed).best["status"] != "no match found")]


MODELS: dict[tuple[str, str], Callable[[np.random.Generator], Case]] = {
    ("a linear model", "none"): partial(linear, False), ("a linear model", "normal"): partial(linear, True),
    ("an epidemic", "counts"): epidemic, ("a queue", "skewed"): waiting, ("a curved model", "none"): bent}
CELLS = [cell for (model, noise), make in MODELS.items()
         for cell in (Cell(f"calibration of {model}", noise, GOAL_SEEDS, partial(possible, model + noise, make)),
                      Cell(f"impossible calibration, of {model}", noise, 20, partial(impossible, model + noise, make)))]
