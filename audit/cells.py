"""What is audited, and how a claim is scored."""
from dataclasses import dataclass
from typing import Any, Callable, NamedTuple

import numpy as np

LEVEL = 0.95
FIT_SEEDS, GOAL_SEEDS = 30, 100


class Outcome(NamedTuple):
    """One claim of one seed."""

    claim: str
    right: float
    """The share of its intervals that hold the truth, or whether its verdict is true."""
    score: float | None = None
    """The interval score of Gneiting and Raftery (2007), in units of the model's scale. None for a verdict."""
    withheld: bool = False
    """The output gave no number, or said beside it that it cannot be trusted."""


def interval(claim: str, lower: Any, upper: Any, truth: Any, scale: float = 1, withheld: bool = False) -> Outcome:
    lower, upper, truth = (np.asarray(values, dtype=float) for values in (lower, upper, truth))
    if not np.all(np.isfinite(lower) & np.isfinite(upper)):
        return Outcome(claim, 0, 0, True)
    rounding = 1e-9 * scale
    misses = np.maximum(lower - rounding - truth, 0) + np.maximum(truth - upper - rounding, 0)
    score = np.mean(upper - lower + 2 / (1 - LEVEL) * misses) / scale
    return Outcome(claim, float(np.mean(misses == 0)), float(score), withheld)


def verdict(claim: str, false: bool, withheld: bool = False) -> Outcome:
    return Outcome(claim, 0.0 if false else 1.0, None, withheld)


@dataclass(frozen=True)
class Cell:
    """One family of models under one design. A trial makes a model from a seed and checks every claim about it."""

    design: str
    noise: str
    seeds: int
    trial: Callable[[int], list[Outcome]]

    @property
    def name(self) -> str:
        return f"{self.design}: {self.noise}"
