"""A study of a function or of a spec."""
import csv
import html
import io
import json
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable, Mapping

import pandas as pd

from . import _core
from ._common import InputError, Names, PathLike, names, thread_count, warn
from ._fingerprint import fingerprint
from ._frames import Input, Levels, first_row, fold, frame_of, from_sheet
from ._model import Model
from ._specs import Spec, described_inputs, located
from ._workers import Call, Pool


@dataclass(repr=False, eq=False)
class Result:
    """What a study found."""

    runs: pd.DataFrame
    """A row for each run that worked."""
    failures: pd.DataFrame
    """A row for each that did not, with its traceback as the cause."""
    model: Model | None
    best: dict[str, Any] | None
    """With a goal: the inputs; NAME, NAME_lower and NAME_upper for each response; and status."""
    alternatives: pd.DataFrame | None
    summary: list[str]
    simulated: int
    """The runs that were made now, and not read from `out`."""

    def __repr__(self) -> str:
        return "\n".join(self.summary)

    def _repr_html_(self) -> str:
        text = "".join(f"<p>{html.escape(paragraph)}</p>" for paragraph in self.summary)
        return text + (str(self.alternatives.to_html(index=False)) if self.alternatives is not None else "")


def result_of(found: Mapping[str, Any], levels: Levels) -> Result:
    inputs = [Input(*fields) for fields in found["inputs"]]
    runs = frame_of(found["runs"], inputs, levels)
    runs["replication"] = found["runs"][:, len(inputs)].astype(int)
    runs[found["responses"]] = found["runs"][:, len(inputs) + 1:]
    header, *rows = csv.reader(io.StringIO(found["failures"]))
    guarded = [[cell[1:] if re.match("'[-=+@]", cell) else cell for cell in row] for row in rows]
    warn(found["warnings"] + [paragraph for paragraph in found["summary"] if rows and " failed: " in paragraph])
    return Result(runs, from_sheet((header, guarded), inputs, levels),
                  Model(found["models"], levels) if "models" in found else None,
                  first_row(from_sheet(found["best"], inputs, levels), levels) if "best" in found else None,
                  from_sheet(found["alternatives"], inputs, levels) if "best" in found else None,
                  found["summary"], found["simulated"])


SPACED_NAME = r"(?!.*\b(and|or|not)\b)[^\W\d][\w ]*( \([\w/ ]*\))?"  # as in "mean wait (min)"


def mentioned_responses(spec: Mapping[str, Any]) -> list[str]:
    """The names in the goal and the derived values that can only be responses."""
    goal, derived = spec.get("goal") or {}, spec.get("derived") or {}
    objectives = [goal[key] for key in goal if key[:5] in ("minim", "maxim")]
    texts = [*derived.values(), *names(goal.get("subject_to")), *objectives]
    inputs = spec["simulator"]["inputs"]
    levels = [level for kind in inputs.values() if isinstance(kind, Mapping) for level in kind.get("levels", [])]
    taken = {fold(name) for name in [*inputs, *derived, *levels, "and", "or", "not", "pi"]}
    sides = [side.strip() for text in texts for side in re.split("[<>]=?", str(text))]
    sides = [f"`{side}`" if re.fullmatch(SPACED_NAME, side) else side for side in sides]
    words = re.findall(r"""`([^`]*)`|"[^"]*"|'[^']*'|\b([^\W\d][\w.]*)\b(?!\s*\()""", " , ".join(sides))
    return list({fold(a + b): a + b for a, b in words if a + b and fold(a + b) not in taken}.values())


def learn_responses(spec: dict[str, Any], pool: Pool, flags: Mapping[str, bool]) -> list[str]:
    """From the first run that the study itself will ask for, which is therefore not wasted."""
    guess = mentioned_responses(spec) or ["y"]
    try:
        _core.study(*located({**spec, "simulator": {**spec["simulator"], "responses": guess}}, None), "",
                    {**flags, "fit": False, "progress": False}, 1, pool.close)
    except InputError:
        if pool.first is None:
            raise
    keys = list(pool.first or {})
    if keys == [None]:
        return guess[:1]
    if not keys or not all(isinstance(key, str) for key in keys):
        raise InputError("the function's results have no names; return a dict, or give responses=[...]")
    return [str(key) for key in keys]


def study_function(function: Callable[..., Any], inputs: Mapping[str, Any], responses: list[str],
                   keys: Mapping[str, Any], out: str, flags: Mapping[str, bool], workers: int,
                   timeout: float | None) -> Result:
    described, levels = described_inputs(inputs)
    name = re.sub(r"\W", "", getattr(function, "__name__", type(function).__name__))
    code = fingerprint(function) if out else "unstored"
    spec: dict[str, Any] = {"name": name, **keys}
    if "goal" not in spec and "refine" not in spec:
        spec.setdefault("design", {"type": "sobol", "points": max(20, 10 * len(inputs))})
    # A study that resumes should not call the function only to learn what it returns.
    note = Path(out, "responses.json") if out else None
    known = json.loads(note.read_text()) if note and note.exists() else {}
    pool = Pool(Call(function, inputs, described, levels), workers, timeout)
    try:
        spec["simulator"] = {"type": "function", "name": name, "inputs": described, "code": code, "handle": pool.handle}
        remembered = known.get("responses") if known.get("code") == code or flags["accept_changes"] else None
        pool.responses = spec["simulator"]["responses"] = responses or remembered or learn_responses(spec, pool, flags)
        if note:
            note.parent.mkdir(parents=True, exist_ok=True)
            note.with_suffix(".draft").write_text(json.dumps({"code": code, "responses": pool.responses}))
            note.with_suffix(".draft").replace(note)
        return result_of(_core.study(*located(spec, None), out, flags, workers, pool.close), levels)
    finally:
        pool.close()


def study(model: Callable[..., Any] | Spec, inputs: Mapping[str, Any] | None = None, *, responses: Names = None,
          out: PathLike | None = None, workers: int | None = None, timeout: float | None = None, fit: bool = True,
          progress: bool = False, accept_changes: bool = False, retry_failed: bool = False,
          set: Mapping[str, Any] | None = None, **keys: Any) -> Result:
    """Simulates a model, fits each response, and searches for a goal if there is one.

    `model` is a function, or a spec as a path or a dict. A function is called in `workers` processes (by default one
    for each core), with each input and any `seed` by name, and returns a number or a dict of them. An input is (lower,
    upper), a `range` of whole numbers, a list of levels, a fixed value, or a dict as in a spec. A run that raises, or
    takes over `timeout` seconds, is recorded as failed.

    `keys` are a spec's: design, replications, where, derived, goal, refine, seed and so on; `set` changes a spec's
    dotted keys. With `out` the runs are stored and the study resumes, unless the function has changed.
    """
    flags = {"fit": fit, "progress": progress, "accept_changes": accept_changes, "retry_failed": retry_failed}
    folder, count = os.fspath(out or ""), thread_count(keys.pop("threads", workers))
    if not callable(model):
        if inputs is not None or responses is not None or timeout is not None:
            raise InputError("inputs, responses and timeout are for a function; a spec's simulator has its own")
        return result_of(_core.study(*located(model, {**keys, **(set or {})}), folder, flags, count, lambda: None), {})
    if not inputs or set:
        raise InputError('a function needs inputs, as in inputs={"price": (1, 5)}, and takes keys in place of set')
    return study_function(model, inputs, names(responses), keys, folder, flags, count or _core.usable_cores(), timeout)
