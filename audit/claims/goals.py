"""What a study with a goal says: best.csv's intervals and status, the runners-up's labels, and a selection."""
from dataclasses import dataclass
from functools import partial
from typing import Any, Callable

import numpy as np
import simsurf

from cells import GOAL_SEEDS, Cell, Outcome, interval, verdict
from families import NOISES, Floats, Noise, Surface, bowl, chance_for, noise, surface

# A runner-up that is worse by this many standard deviations of one run can be told apart.
PLAIN_GAP = 4
UNSEEN = "may not have come up"


@dataclass
class Model:
    """Minimising `y` presses against a limit on `g`, whose level falls where the objective's rises."""

    level: Surface
    limited: Surface
    noise: Noise

    def __call__(self, seed: int, **inputs: float) -> dict[str, float]:
        x = np.array([list(inputs.values())], dtype=float)
        # Under common random numbers the runs of a batch share their seed, and so their noise and their events.
        shared = np.random.default_rng(seed)
        own = np.random.default_rng([seed, *x.view(np.uint32).ravel()])
        normal, uniform = shared.normal(size=2), (own if self.noise.shared else shared).uniform(size=3)
        if not self.noise.shared:
            normal = own.normal(size=2)
        if uniform[2] < self.crash_chance(x):
            raise RuntimeError("a crash")
        return {"y": float(self.noise.value(self.level(x), normal[0], uniform[0])[0]),
                "g": float(self.noise.value(self.limited(x), normal[1], uniform[1])[0])}

    def crash_chance(self, x: Floats) -> float:
        return float(self.noise.crash_chance * self.limited(x)[0])


def drawn(name: str, seed: int, design: str) -> tuple[Model, dict[str, Any], np.random.Generator]:
    chance = chance_for(seed, design, name)
    inputs = int(chance.integers(1, 4))
    level, other = bowl(inputs, chance), surface(inputs, chance)
    model = Model(level, lambda x: np.maximum(0.8 * (1 - level(x)) + 0.2 * other(x), 0), noise(name, chance))
    return model, {f"x{j}": (0.0, 1.0) for j in range(inputs)}, chance


def study(model: Any, inputs: dict[str, Any], seed: int, **keys: Any) -> Any:
    return simsurf.study(model, inputs, responses=["y", "g"], seed=seed, workers=1, fit=False, **keys)


def place(row: Any, inputs: dict[str, Any]) -> Floats:
    return np.array([[row[name] for name in inputs]], dtype=float)


def missed_the_loss(model: Model, result: Any, response: str, level: Surface, inputs: dict[str, Any]) -> bool:
    """No run of the study had the rare loss, and the summary says that this can be so."""
    runs = result.runs
    usual = model.noise.value(level(runs[list(inputs)].to_numpy()), 0, 1)
    loss = float(model.noise.value(0, 0, 0) - model.noise.value(0, 0, 1))
    return (model.noise.name == "rare losses" and not np.any(runs[response] - usual > loss / 2)
            and UNSEEN in " ".join(result.summary))


def stated(claim: str, best: dict[str, Any], name: str, truth: float, scale: float, withheld: bool) -> Outcome:
    lower, upper = (np.nan if best[name + end] is None else best[name + end] for end in ("_lower", "_upper"))
    return interval(claim, lower, upper, truth, scale, withheld)


def spread(model: Model) -> float:
    return float(model.noise.mean(1.0) - model.noise.mean(0.0))


def labels(model: Model, result: Any, inputs: dict[str, Any]) -> list[Outcome]:
    rows = result.alternatives.to_dict("records")
    truths = [float(model.noise.mean(model.level(place(row, inputs)))[0]) for row in rows]
    sds = [model.noise.population(float(model.level(place(row, inputs))[0]))[::7].std() for row in rows]
    said = [(row["against_the_best"], truth - truths[0], max(sd, sds[0])) for row, truth, sd in zip(rows, truths, sds)]
    return [verdict("runners-up: worse", any(label == "worse" and gap < 0 for label, gap, _ in said)),
            verdict("runners-up: cannot be told apart",
                    any(label.startswith("cannot") and gap > PLAIN_GAP * sd + 1e-9 for label, gap, sd in said))]


def least_mean(name: str, seed: int, log_runs: tuple[float, float] = (3.9, 5.7)) -> list[Outcome]:
    model, inputs, chance = drawn(name, seed, "least mean")
    result = study(model, inputs, seed, goal={"minimize": "y", "runs": int(np.exp(chance.uniform(*log_runs)))})
    x = place(result.best, inputs)
    unseen = missed_the_loss(model, result, "y", model.level, inputs)
    return [stated("`best.csv`'s interval", result.best, "y", model.noise.mean(model.level(x)), spread(model), unseen),
            *labels(model, result, inputs)]


def seems_exact(name: str, seed: int) -> list[Outcome]:
    """Most runs give the level exactly, and the rest add a loss, so that the first repeat is usually equal."""
    chance = chance_for(seed, "seems exact", name)
    count = int(chance.integers(1, 4))
    level, inputs = bowl(count, chance), {f"x{j}": (0.0, 1.0) for j in range(count)}
    rate, size = (chance.uniform(0.02, 0.08), chance.uniform(3, 15)) if name == "rare losses" \
        else (chance.uniform(0.2, 0.5), chance.uniform(0.1, 1))
    kind = Noise(name, lambda level: level + rate * size, lambda level, z, u: level + size * (u < rate))
    model = Model(level, level, kind)
    result = study(model, inputs, seed, goal={"minimize": "y", "runs": int(np.exp(chance.uniform(3.4, 5)))})
    said_exact = "taken to have no noise" in " ".join(result.summary)
    unseen = missed_the_loss(model, result, "y", level, inputs)
    return [verdict("the model has no noise", said_exact and not unseen, not said_exact or unseen)]


def status(best: dict[str, Any], broken: bool, excused: bool = False) -> Outcome:
    return verdict("`status` is `met`", best["status"] == "met" and broken and not excused,
                   best["status"] != "met" or excused)


def limit_on_mean(name: str, seed: int) -> list[Outcome]:
    model, inputs, chance = drawn(name, seed, "limit on a mean")
    limit = float(model.noise.mean(chance.uniform(0.45, 0.75)))
    runs = int(np.exp(chance.uniform(4.1, 5.7)))
    goal: dict[str, Any] = {"minimize": "y", "subject_to": [f"g <= {limit}"], "runs": runs}
    if name == "crashes":
        goal["failures"] = chance.uniform(0.05, 0.2)
    result = study(model, inputs, seed, goal=goal)
    x = place(result.best, inputs)
    truth = float(model.noise.mean(model.limited(x))[0])
    unseen = missed_the_loss(model, result, "g", model.limited, inputs)
    return [stated("`best.csv`'s interval", result.best, "g", truth, spread(model), unseen),
            status(result.best, truth > limit or model.crash_chance(x) > goal.get("failures", 1), unseen)]


def limit_on_risk(name: str, seed: int) -> list[Outcome]:
    """A limit on a chance or a quantile, and an objective with a standard deviation."""
    model, inputs, chance = drawn(name, seed, "limit on a risk")
    allowed = round(chance.uniform(0.05, 0.25), 2)
    bound = float(np.quantile(model.noise.population(chance.uniform(0.45, 0.75)), 1 - allowed))
    term = f"probability(g > {bound})" if seed % 2 else f"quantile(g, {1 - allowed:.2f})"
    goal = {"minimize": "mean(y) + sd(y)", "subject_to": [f"{term} <= {allowed if seed % 2 else bound}"],
            "runs": int(chance.uniform(250, 500))}
    result = study(model, inputs, seed, goal=goal)
    best, x = result.best, place(result.best, inputs)
    limited, objective = (model.noise.population(float(level(x)[0])) for level in (model.limited, model.level))
    risk = float(np.mean(limited > bound))
    truth = risk if seed % 2 else float(np.quantile(limited, 1 - allowed, method="inverted_cdf"))
    return [stated("`probability` or `quantile`", best, term, truth, 1 if seed % 2 else spread(model), False),
            stated("`sd`", best, "sd(y)", objective.std(), spread(model),
                   missed_the_loss(model, result, "y", model.level, inputs)),
            status(best, risk > allowed)]


def selection(name: str, seed: int) -> list[Outcome]:
    """The hardest case: most alternatives are worse than the best by just over the tolerance."""
    chance = chance_for(seed, "selection", name)
    kind, count, step = noise(name, chance), int(chance.integers(2, 8)), chance.uniform(0.3, 0.8)
    levels = chance.permutation([0, *step * (1 + chance.uniform(0.01, 1, count - 1) ** 4)])
    model = Model(lambda x: np.asarray(levels[x[:, 0].astype(int)]), lambda x: np.ones(len(x)), kind)
    tolerance = float(kind.mean(step) - kind.mean(0))
    goal = {"minimize": "y", "tolerance": tolerance, "runs": 2000, "failures": 0.5}
    result = study(model, {"x": range(count)}, seed, goal=goal)
    guaranteed = "With probability at least" in " ".join(result.summary)
    return [verdict("the selection's guarantee", guaranteed and levels[result.best["x"]] > 0, not guaranteed)]


TRIALS: dict[str, Callable[[str, int], list[Outcome]]] = {
    "goal": least_mean, "goal with few runs": partial(least_mean, log_runs=(3.2, 3.9)),
    "goal with a limit on a mean": limit_on_mean, "goal with a limit on a risk": limit_on_risk, "selection": selection}
CELLS = [Cell(design, name, GOAL_SEEDS, partial(trial, name)) for design, trial in TRIALS.items()
         for name in NOISES if not (trial is limit_on_risk and name in ("none", "rare 0/1"))]
CELLS += [Cell("goal on a model that seems exact", name, GOAL_SEEDS, partial(seems_exact, name))
          for name in ("rare losses", "frequent losses")]
