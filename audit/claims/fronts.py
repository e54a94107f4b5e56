"""What a front says: each point's intervals and status, and what a step between two points changes."""
from functools import partial
from typing import Any

import numpy as np

from cells import FIT_SEEDS, Cell, Outcome, interval
from claims.goals import drawn, study
from families import NOISES, Floats

# A front that shows none of a rare loss says that one may be unseen.
UNSEEN = ("An event too rare", "if it has rare events")


def trade_off(name: str, seed: int) -> list[Outcome]:
    model, inputs, chance = drawn(name, seed, "front")
    scale = float(model.noise.mean(1.0) - model.noise.mean(0.0))
    bound = float(model.noise.mean(chance.uniform(0.5, 0.9)))
    result = study(model, inputs, seed, goal={"minimize": ["y", "g"], "subject_to": [f"g <= {bound}"],
                                              "runs": int(chance.choice([100, 300, 900]))})
    if result.front is None:
        return [Outcome("objectives' intervals", 0, 0, True)]
    x = result.front[list(inputs)].to_numpy()
    truths = {"y": model.noise.mean(model.level(x)), "g": model.noise.mean(model.limited(x))}
    runs = result.runs
    usual = model.noise.value(model.level(runs[list(inputs)].to_numpy()), 0, 1)
    loss = float(model.noise.value(0, 0, 0) - model.noise.value(0, 0, 1))
    unseen = name == "rare losses" and not np.any(runs["y"] - usual > loss / 2) \
        and any(words in " ".join(result.summary) for words in UNSEEN)

    def stated(claim: str, table: Any, values: dict[str, Floats]) -> Outcome:
        lower, upper = (np.concatenate([table[key + end] for key in values]) for end in ("_lower", "_upper"))
        return interval(claim, lower, upper, np.concatenate(list(values.values())), scale, unseen)

    met = (result.front["status"] == "met").to_numpy()
    outcomes = [stated("objectives' intervals", result.front, truths),
                Outcome("a point's `met`", 1 - float(np.mean(met & (truths["g"] > bound + 1e-9))), None, unseen)]
    if result.steps is not None:
        outcomes.append(stated("steps' intervals", result.steps, {key: np.diff(truths[key]) for key in truths}))
    return outcomes


CELLS = [Cell("front of two objectives with a limit", name, FIT_SEEDS, partial(trade_off, name)) for name in NOISES]
