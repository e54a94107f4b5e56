"""One run of a user's function."""
import inspect
import math
import random
import traceback
from typing import Any, Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from ._common import InputError

# The point, the seed, the replication and the run length.
Request = tuple[list[float], int, int, int]
# Each value under its name, its place, or None if it came alone; text describes one that is no number.
Values = dict[str | int | None, float | str]
# Or why the run failed.
Answer = Values | str

LONGEST_CAUSE, DEEPEST_TRACEBACK, LONGEST_QUOTE = 4000, 12, 60


def number_or_description(value: Any) -> float | str:
    # A table of one row has a Series for each response.
    if isinstance(value, (np.ndarray, pd.Series)) and value.size == 1:
        value = value.item()
    if isinstance(value, (str, bytes)):
        return f"the text {value[:LONGEST_QUOTE]!r}"
    try:
        return math.nan if value is None else float(value)
    except (TypeError, ValueError, OverflowError):
        return f"a {type(value).__name__}"


def no_number(key: Any, description: str) -> str:
    return f"it returned {description}{'' if key is None else f' for {key!r}'}; return a number"


def series_items(pairs: list[tuple[Any, Any]], series: Sequence[str]) -> list[tuple[Any, Any]]:
    """With each of the named lists taken apart into queue[0], queue[1] and so on."""
    return [(key, value) for key, value in pairs if key not in series] \
        + [(f"{key}[{k}]", item) for key, value in pairs if key in series for k, item in enumerate(np.ravel(value))]


def answer_of(result: Any, series: Sequence[str] = ()) -> Answer:
    if result is None:
        return "it returned None; return a number, or a dict of them"
    if hasattr(result, "items"):
        pairs = series_items(list(result.items()), series)
    else:
        items = list(result) if isinstance(result, (list, tuple)) or np.ndim(result) else [result]
        pairs = [(None, items[0])] if len(items) == 1 else list(enumerate(items))
    # Remarks and raw samples may come along, as long as they are no responses.
    values: Values = {key: number_or_description(value) for key, value in pairs}
    if values and all(isinstance(value, str) for value in values.values()):
        return no_number(pairs[0][0], str(values[pairs[0][0]]))
    return values


def takes_integers(kind: Mapping[str, Any]) -> bool:
    try:
        return kind.get("type") == "integer" or float(kind["step"]) % 1 == float(kind["range"][0]) % 1 == 0
    except (LookupError, TypeError, ValueError):
        return False  # It has no step, or a fault that the spec's reader will name.


class Call:
    """How to call the function at a point."""

    def __init__(self, function: Callable[..., Any], given: Mapping[str, Any], described: Mapping[str, Any],
                 levels: Mapping[str, Sequence[Any]], series: Sequence[str] = ()) -> None:
        self.function, self.levels, self.series = function, levels, series
        self.varied = [name for name, kind in described.items() if isinstance(kind, (list, Mapping))]
        self.whole = {name for name, kind in described.items() if isinstance(kind, Mapping) and takes_integers(kind)}
        self.fixed = {name: value[0] if isinstance(value, range) else value
                      for name, value in given.items() if name not in self.varied}
        signature = inspect.signature(function)
        takes_any = any(one.kind == one.VAR_KEYWORD for one in signature.parameters.values())
        self.extras = [name for name in ("seed", "replication", "run_length")
                       if name not in given and (name in signature.parameters or (takes_any and name == "seed"))]
        try:
            signature.bind(**dict.fromkeys([*given, *self.extras]))
        except TypeError as error:
            raise InputError(f"the function cannot be called with the inputs {', '.join(given)}: {error}") from None

    def __call__(self, request: Request) -> Answer:
        point, seed, replication, run_length = request
        arguments = dict(self.fixed)
        for name, value in zip(self.varied, point):
            arguments[name] = self.levels[name][int(value)] if name in self.levels \
                else int(value) if name in self.whole else value
        extras = {"seed": seed, "replication": replication, "run_length": run_length}
        # Workers start with equal generators, and would otherwise repeat each other's runs.
        random.seed(seed)
        np.random.seed(seed)
        try:
            return answer_of(self.function(**arguments, **{name: extras[name] for name in self.extras}), self.series)
        except (Exception, SystemExit) as error:
            own_frames = error.__traceback__.tb_next if error.__traceback__ else None
            lines = traceback.format_exception(type(error), error, own_frames, limit=-DEEPEST_TRACEBACK)
            return "".join(lines).strip()[-LONGEST_CAUSE:]
