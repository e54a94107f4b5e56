"""Specs, given as paths, bundled names or dicts, and the calls that take nothing else."""
import io
import itertools
import os
import tempfile
from pathlib import Path
from typing import Any, Mapping

import numpy as np
import pandas as pd

from . import _core
from ._common import InputError, PathLike, level_text, thread_count, warn, yaml_text
from ._frames import Input, fold, frame_of

Spec = PathLike | Mapping[str, Any]


def listed_values(given: Any) -> Any:
    """An array or a set stands for its values, as levels or as a run of whole numbers."""
    values = sorted(given, key=str) if isinstance(given, (set, frozenset)) else np.ravel(given).tolist()
    if all(type(value) is int for value in values) and max(values) - min(values) + 1 == len(set(values)) > 1:
        return range(min(values), max(values) + 1)
    return {"levels": values} if len(values) > 1 else values[0]


def is_whole(value: Any) -> bool:
    return isinstance(value, (int, np.integer)) and not isinstance(value, bool)


def spare_name(inputs: Mapping[str, Any]) -> str:
    """For a response that has none."""
    taken = set(map(fold, inputs))
    candidates = itertools.chain(["y", "response"], (f"response_{k}" for k in itertools.count(2)))
    return next(name for name in candidates if name not in taken)


def described_range(name: str, given: range) -> Any:
    if not given:
        raise InputError(f"'{name}' is {given}, which is empty; a range stops before its second number")
    lower, upper = sorted([given[0], given[-1]])
    step: dict[str, Any] = {} if abs(given.step) == 1 else {"step": abs(given.step)}
    return lower if lower == upper else {"type": "integer", "range": [lower, upper], **step}


def described_inputs(inputs: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, list[Any]]]:
    """As a spec writes them; and the categories' own levels.

    Beyond a spec's forms, a range is an integer with its step, and a list that is not two numbers is a category.
    """
    described, levels = {}, {}
    for name, given in inputs.items():
        if isinstance(given, (np.ndarray, pd.Series, pd.Index, set, frozenset)) and np.size(given) > 0:
            given = listed_values(given)
        if isinstance(given, range):
            given = described_range(name, given)
        if isinstance(given, list) and len(given) == 2 and all(map(is_whole, given)):
            lower, upper = given
            warn([f"'{name}' is [{lower}, {upper}], which is a continuous range. For that, write ({lower}, {upper}); "
                  f"for whole numbers, range({lower}, {upper + 1}); for two levels, {{'levels': [{lower}, {upper}]}}"])
        if isinstance(given, (list, tuple)):
            is_range = len(given) == 2 and not any(isinstance(end, (str, bool)) or end is None for end in given)
            given = list(given) if is_range else {"levels": given}
        if isinstance(given, Mapping) and "levels" in given:
            levels[name] = list(given["levels"])
            given = {**given, "levels": [level_text(level) for level in levels[name]]}
        described[name] = given if isinstance(given, (list, Mapping, int, float)) else level_text(given)
    return described, levels


def located(spec: Spec, changes: Mapping[str, Any] | None) -> tuple[str, str, list[str]]:
    """The arguments by which the library is given a spec."""
    overrides = [f"{key}={yaml_text(value)}" for key, value in (changes or {}).items()]
    return ("", yaml_text(spec), overrides) if isinstance(spec, Mapping) else (os.fspath(spec), "", overrides)


def load_plugin(path: PathLike) -> None:
    """Adds the simulators, designs and metamodels of a C++ plug-in."""
    _core.load_plugin(os.fspath(path))


def run(spec: Spec, *, set: Mapping[str, Any] | None = None, out: PathLike | None = None, threads: int | None = None,
        progress: bool = False) -> pd.DataFrame:
    """Compares metamodels as a spec says, and returns the results. With `out` they are stored, and it resumes.

    `set` changes keys, as in {"design.points": 100}.
    """
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(out or scratch)
        _core.run(*located(spec, set), str(folder), progress, thread_count(threads))
        return pd.read_csv(folder / "results.csv", float_precision="round_trip")


def simulate(spec: Spec, *, set: Mapping[str, Any] | None = None, threads: int | None = None) -> pd.DataFrame:
    """One macro-replication of a spec, a row for each run, as `simsurf simulate` prints it."""
    text = _core.simulate(*located(spec, set), thread_count(threads))
    return pd.read_csv(io.StringIO(text), float_precision="round_trip", keep_default_na=False, na_values=[""])


def design(spec: Spec = "sobol", *, inputs: Mapping[str, Any] | None = None, dimension: int | None = None,
           where: list[str] | None = None, seed: int = 1, set: Mapping[str, Any] | None = None,
           **options: Any) -> pd.DataFrame:
    """A spec's design; or with `inputs` or a `dimension`, that of a type such as "sobol", with `points` or its like."""
    levels: dict[str, list[Any]] = {}
    if inputs is not None or dimension is not None:
        described, levels = described_inputs(inputs or {f"x{j + 1}": (0, 1) for j in range(dimension or 0)})
        simulator = {"type": "function", "inputs": described, "responses": [spare_name(described)], "handle": 0,
                     "code": "none"}
        spec = {"simulator": simulator, "seed": seed,
                "design": {**(spec if isinstance(spec, Mapping) else {"type": spec}), **options}, "where": where or []}
    elif options:
        raise InputError(f"{', '.join(options)} needs a design's type, with inputs or a dimension; for a spec use set")
    domain, points = _core.design(*located(spec, set))
    return frame_of(points, [Input(*fields) for fields in domain], levels)
