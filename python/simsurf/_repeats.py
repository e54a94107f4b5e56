"""Finds runs that repeat each other's random numbers."""
import gc
import random
from typing import Any

import numpy as np
import pandas as pd

from ._reach import Reach
from ._sources import short_digest

# How far a generator's stream is searched for the place that it has reached.
SEARCHED_DRAWS = 1_000_000
SEEDING_WORDS = {"seed", "default_rng", "Random", "RandomState", "SeedSequence", "random_state", "manual_seed"}
FEWEST_REPEATED_POINTS = 2

REMEDY = "Take a seed argument, and make the generator from it in each run, as in rng = np.random.default_rng(seed)"
SHARED_GENERATOR = ("the runs are not independent, so intervals are too narrow: the function draws from a random "
                    f"generator that was made outside it, and each worker's copy repeats the same numbers. {REMEDY}")
FIXED_SEED = ("the runs are not independent: all replications of a point gave the same result, so the function seems "
              f"to repeat its random numbers from a fixed seed. {REMEDY}. If it has no noise, give deterministic=True")


def lasting_generators() -> list[Any]:
    """Every one in this process, but the two that are seeded for each run."""
    objects = gc.get_objects()
    kinds = {kind for kind in set(map(type, objects)) if not issubclass(kind, random.SystemRandom)
             and issubclass(kind, (random.Random, np.random.BitGenerator, np.random.SeedSequence))}
    seeded = (getattr(random.seed, "__self__"), getattr(np.random.mtrand, "_rand")._bit_generator)
    return [one for one in objects if type(one) in kinds and not any(one is other for other in seeded)]


def state_of(generator: Any) -> Any:
    return random.Random.getstate(generator) if isinstance(generator, random.Random) else generator.state


def state_digest(state: Any) -> str:
    with np.printoptions(threshold=SEARCHED_DRAWS):
        return short_digest(repr(state))


def draws_from(generator: Any, state: Any, count: int) -> bytes:
    """What a generator of this kind gives next from that state."""
    if isinstance(generator, random.Random):
        twin = random.Random()
        twin.setstate(state)
        return twin.randbytes(4 * count)
    other = type(generator)()
    other.state = state
    return bytes(other.random_raw(count).tobytes())


class GeneratorWatch:
    """In a worker: notices when runs draw from a generator that was there before them."""

    def __init__(self, generators: list[Any], is_given_seeds: bool) -> None:
        self.starts = [(generator, state_of(generator)) for generator in generators]
        self.is_given_seeds, self.runs = is_given_seeds, 0

    def after_run(self) -> list[str]:
        """The starting states of those that have moved since the last look, which comes ever more rarely."""
        self.runs += 1
        if self.runs & (self.runs - 1):
            return []
        moved = [start for start in self.starts if state_digest(state_of(start[0])) != state_digest(start[1])]
        self.starts = [start for start in self.starts if not any(start is other for other in moved)]
        return [state_digest(state) for generator, state in moved if not self.was_seeded(generator, state)]

    def was_seeded(self, generator: Any, start: Any) -> bool:
        """A function may rightly seed a lasting generator in each run, which takes that out of its first stream."""
        if not self.is_given_seeds or isinstance(generator, np.random.SeedSequence):
            return False
        return draws_from(generator, state_of(generator), 4) not in draws_from(generator, start, SEARCHED_DRAWS)


def has_fixed_seed(function: Any, runs: pd.DataFrame, inputs: list[str], responses: list[str]) -> bool:
    """Whether the function seeds a generator, and yet its replications never differ."""
    points = runs.groupby([runs[name].to_numpy(dtype=object) for name in inputs] or np.zeros(len(runs)), sort=False)
    if (points.size() > 1).sum() < min(FEWEST_REPEATED_POINTS, len(inputs) + 1) \
            or (points[responses].nunique() > 1).any(axis=None):
        return False
    # An event may have been certain at some points, and never have happened at the others.
    return bool((runs[responses].nunique() > 2).any() or (runs[responses] % 1 > 0).any(axis=None)) \
        and bool(SEEDING_WORDS & Reach(function, in_memory=True).words)
