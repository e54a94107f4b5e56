"""A study of a function or of a spec."""
import csv
import html
import io
import os
import re
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any, Callable, Mapping, Sequence

import pandas as pd

from . import _core
from ._calls import Call
from ._common import InputError, Names, PathLike, level_text, names, thread_count, warn
from ._executors import ExecutorPool
from ._frames import Input, Levels, first_row, fold, frame_of, from_sheet
from ._model import Model
from ._repeats import FIXED_SEED, SHARED_GENERATOR, has_fixed_seed
from ._scenarios import settings_of, table_of, with_scenarios
from ._specs import Spec, described_inputs, located, spare_name
from ._uncertain import kinds_of_draws, with_uncertain
from ._versions import Version
from ._wording import CHANGES, with_keywords
from ._workers import Pool, ProcessPool


@dataclass(repr=False, eq=False)
class Result:
    """What a study found."""

    runs: pd.DataFrame
    """A row for each run that worked."""
    failures: pd.DataFrame
    """A row for each that did not, with its traceback as the cause."""
    model: Model | None
    best: dict[str, Any] | None
    """With a goal or `calibrate`: the inputs; NAME, NAME_lower and NAME_upper for each response; and status."""
    alternatives: pd.DataFrame | None
    summary: list[str]
    simulated: int
    """The runs that were made now, and not read from `out`."""
    scenarios: pd.DataFrame | None = None
    """With scenarios or a few replicated points: each response's mean, and its difference from the baseline."""
    series: pd.DataFrame | None = None
    """Each series' mean and interval at each time, in each scenario."""
    _shown: list[str] = field(default_factory=list)
    front: pd.DataFrame | None = None
    """With several objectives: a row for each point of the front, with the columns of `best`."""
    steps: pd.DataFrame | None = None
    """What each objective changes by between points of the front, which are numbered from 1."""
    plausible: pd.DataFrame | None = None
    """After `calibrate`, if there is a match: equally likely inputs. It can be another study's `uncertain`."""
    calibration: pd.DataFrame | None = None
    """The same as each input's estimate and interval."""
    uncertainty: pd.DataFrame | None = None
    """With uncertain inputs: the share of each response's variance that comes from each."""

    def __repr__(self) -> str:
        return "\n\n".join(["\n".join(self.summary), *(table.rstrip() for table in self._shown)])

    def _repr_html_(self) -> str:
        text = "".join(f"<p>{html.escape(paragraph)}</p>" for paragraph in self.summary)
        text += "".join(f"<pre>{html.escape(table)}</pre>" for table in self._shown)
        return text + (str(self.alternatives.to_html(index=False)) if self.alternatives is not None else "")


def result_of(found: Mapping[str, Any], levels: Levels) -> Result:
    inputs = [Input(*fields) for fields in [*found["inputs"], *found["uncertain"]]]
    runs = frame_of(found["runs"], inputs, levels)
    runs["replication"] = found["runs"][:, len(inputs)].astype(int)
    runs[found["responses"]] = found["runs"][:, len(inputs) + 1:]
    runs.attrs["simsurf"]["responses"] = found["responses"]
    texts = ["scenario"] if "labels" in found else []
    if texts:
        runs.insert(0, "scenario", found["labels"])
    header, *rows = csv.reader(io.StringIO(found["failures"]))
    guarded = [[cell[1:] if re.match("'[-=+@]", cell) else cell for cell in row] for row in rows]
    warn(found["warnings"] + [paragraph for paragraph in found["summary"] if rows and " failed: " in paragraph])

    def table(name: str, own_texts: Sequence[str] = texts) -> pd.DataFrame | None:
        return from_sheet(found[name], inputs, levels, own_texts) if name in found else None

    def plain_table(name: str, *own_texts: str) -> pd.DataFrame | None:
        return from_sheet(found[name], texts=own_texts) if name in found else None

    return Result(runs, from_sheet((header, guarded), inputs, levels, texts),
                  Model(found["models"], levels) if "models" in found else None,
                  first_row(from_sheet(found["best"], inputs, levels, texts), levels) if "best" in found else None,
                  table("alternatives"),
                  [*map(with_keywords, found["summary"])], found["simulated"],
                  table_of(found["scenarios"]) if "scenarios" in found else None,
                  table_of(found["series"]) if "series" in found else None, found["shown"],
                  table("front"), plain_table("front_steps"), table("plausible"), plain_table("calibration", "input"),
                  plain_table("uncertainty", "place", "response", "source"))


SPACED_NAME = r"(?!.*\b(and|or|not)\b)[^\W\d][\w ]*( \([\w/ ]*\))?"  # as in "mean wait (min)"


def mentioned_responses(spec: Mapping[str, Any]) -> list[str]:
    """The names in the goal and the derived values that can only be responses."""
    goal, derived = spec.get("goal") or {}, spec.get("derived") or {}
    objectives = [text for key in goal if key[:5] in ("minim", "maxim") for text in names(goal[key])]
    objectives += [f"`{name}`" for name in (spec.get("calibrate") or {}).get("targets") or {}]
    texts = [*derived.values(), *names(goal.get("subject_to")), *objectives]
    ratios, replications = spec.get("ratios") or {}, spec.get("replications")
    texts += [part for text in ratios.values() for part in re.split(" / " if " / " in text else "/", text)]
    if isinstance(replications, Mapping):
        texts += [f"`{name}`" for name in names(replications.get("of"))]
    inputs = spec["simulator"]["inputs"]
    levels = [level for kind in inputs.values() if isinstance(kind, Mapping) for level in kind.get("levels", [])]
    levels += list(spec.get("uncertain") or {})
    taken = {fold(name) for name in [*inputs, *derived, *ratios, *levels, "and", "or", "not", "pi"]}
    sides = [side.strip() for text in texts for side in re.split("[<>]=?", str(text))]
    sides = [f"`{side}`" if re.fullmatch(SPACED_NAME, side) else side for side in sides]
    words = re.findall(r"""`([^`]*)`|"[^"]*"|'[^']*'|\b([^\W\d][\w.]*)\b(?!\s*\()""", " , ".join(sides))
    return list({fold(a + b): a + b for a, b in words if a + b and fold(a + b) not in taken}.values())


def described_start(start: Any) -> Any:
    """As a spec writes it. A table, such as an earlier result's runs, gives a row for each run."""
    if isinstance(start, (str, os.PathLike)):
        return {"file": os.path.abspath(start)}
    rows = start.to_dict("records") if isinstance(start, pd.DataFrame) else start
    if not isinstance(rows, (list, tuple)):
        return start
    return [{str(name): level_text(value) for name, value in row.items() if value == value}
            if isinstance(row, Mapping) else row for row in rows]


def learn_responses(spec: dict[str, Any], pool: Pool, flags: Mapping[str, Any], workers: int) -> list[str]:
    """From the first runs that the study itself will ask for, which are therefore not wasted."""
    guess = mentioned_responses(spec) or [spare_name(spec["simulator"]["inputs"])]
    try:
        _core.study(*located({**spec, "simulator": {**spec["simulator"], "responses": guess}}, None), "",
                    {**flags, "fit": False, "progress": False}, workers, pool.close)
    except InputError:
        if not pool.first_values():
            raise
    asked_for = set(map(fold, guess))
    keys = list({key: None for values in pool.first_values() for key, value in values.items()
                 if not isinstance(value, str) or fold(key) in asked_for})
    keys = [key for key in keys if str(key).rpartition("[")[0] not in (spec.get("series") or {})]
    if keys == [None]:
        return guess[:1]
    if not keys or not all(isinstance(key, str) for key in keys):
        raise InputError("the function's results have no names; return a dict, or give responses=[...]")
    return [str(key) for key in keys]


def repeat_warnings(function: Callable[..., Any], spec: Mapping[str, Any], pool: Pool, result: Result,
                    is_resumed: bool) -> list[str]:
    if spec.get("deterministic"):
        return []
    # An earlier study's workers started from the same state, if the generator has a fixed seed.
    if max(pool.drawn.values(), default=0) + is_resumed > 1:
        return [SHARED_GENERATOR]
    inputs = result.runs.attrs["simsurf"]["inputs"]
    return [FIXED_SEED] if has_fixed_seed(function, result.runs, inputs, spec["simulator"]["responses"]) else []


def with_default_design(spec: dict[str, Any], inputs: Mapping[str, Any]) -> dict[str, Any]:
    if inputs and not spec.keys() & {"goal", "refine", "scenarios", "calibrate"}:
        spec.setdefault("design", {"type": "sobol", "points": max(20, 10 * len(inputs))})
    return spec


def study_function(function: Callable[..., Any], inputs: Mapping[str, Any], responses: list[str],
                   keys: Mapping[str, Any], out: str, flags: Mapping[str, Any], workers: int,
                   timeout: float | None, processes: str, executor: Executor | None) -> Result:
    if "scenarios" in keys:
        inputs, settings = with_scenarios(inputs, keys["scenarios"])
        keys = {**keys, "scenarios": settings}
    version = Version(function, out) if out else None
    inputs = version.as_stored(inputs) if version else inputs
    described, levels = described_inputs(inputs)
    name = re.sub(r"\W", "", getattr(function, "__name__", type(function).__name__))
    spec = with_default_design({"name": name, **keys}, inputs)
    drawn, drawn_levels = kinds_of_draws(keys["uncertain"]) if "uncertain" in keys else ({}, {})
    levels |= drawn_levels
    # The draws come after the other inputs, in place of any fixed values of theirs.
    kinds = {key: kind for key, kind in described.items() if key not in drawn} | drawn
    call = Call(function, {**inputs, **drawn}, kinds, levels, list(keys.get("series") or {}))
    pool = ProcessPool(call, workers, timeout, processes) if executor is None else ExecutorPool(call, executor)
    flags = {**flags, "stretch": pool.stretch}
    changes = CHANGES.set(version.changes() if version else "")
    try:
        warn(pool.warnings)
        spec["simulator"] = {"type": "function", "name": name, "inputs": described, "handle": pool.handle,
                             "code": version.code if version else "unstored"}
        known = responses or (version.responses(flags["accept_changes"]) if version else [])
        pool.responses = spec["simulator"]["responses"] = known or learn_responses(spec, pool, flags, workers)
        if version:
            version.save(spec["simulator"]["responses"])
        result = result_of(_core.study(*located(spec, None), out, flags, workers, pool.close), levels)
    finally:
        CHANGES.reset(changes)
        pool.close()
    is_resumed = result.simulated < len(result.runs) + len(result.failures)
    warn(version.reuse_warnings() if version and is_resumed and not flags["accept_changes"] else [])
    repeats = repeat_warnings(function, spec, pool, result, is_resumed) or pool.doubts
    result.summary += [f"Warning: {text}." for text in repeats]
    warn(repeats)
    return result


def study(model: Callable[..., Any] | Spec, inputs: Mapping[str, Any] | None = None, *, responses: Names = None,
          out: PathLike | None = None, workers: int | None = None, timeout: float | None = None, fit: bool = True,
          progress: bool = False, accept_changes: bool = False, retry_failed: bool = False, processes: str = "auto",
          time_limit: float | None = None, outage_wait: float | None = None, executor: Executor | None = None,
          set: Mapping[str, Any] | None = None, **keys: Any) -> Result:
    """Simulates a model, and compares `scenarios`, or fits each response and searches for any `goal`.

    `model` is a function, or a spec as a path or a dict. A function is called in `workers` processes (by default one
    for each core), with each input and any `seed` by name, and returns a number or a dict of them. An input is (lower,
    upper), a `range` of whole numbers, a list of levels, a fixed value, or a dict as in a spec. A run that raises, or
    takes over `timeout` seconds, is recorded as failed. The `processes` are "fork"s of this one, or "fresh"
    interpreters; "auto" forks where that is safe. With an `executor`, such as Dask's `client.get_executor()`, the
    function runs there instead, and `workers` is how many runs it is given at once.

    `scenarios` maps each name to the inputs that it changes, as in {"today": {}, "extra nurse": {"nurses": 4}}, or is
    a DataFrame with a row for each.

    `uncertain` maps inputs that nobody chooses to their laws: as an input is written, as a spec writes a law, a SciPy
    distribution, or an array of values. A DataFrame, such as a calibration's `plausible`, is drawn from by rows.

    `keys` are a spec's: design, replications, where, derived, goal, calibrate, start and so on; `set` changes a spec's
    dotted keys. With `out` the runs are stored and the study resumes, unless the function has changed. It ends
    within `time_limit` seconds, and waits `outage_wait` seconds for a model that has stopped working.
    """
    flags = {"fit": fit, "progress": progress, "accept_changes": accept_changes, "retry_failed": retry_failed,
             "time_limit": time_limit, "outage_wait": outage_wait}
    if time_limit is not None and not time_limit >= 1:
        raise InputError(f"time_limit is {time_limit!r}; give at least 1, in seconds")
    folder, count = os.fspath(out or ""), thread_count(keys.pop("threads", workers))
    if executor is not None and (not callable(model) or timeout is not None):
        raise InputError("an executor runs a function, and cannot stop one at a timeout; leave one of them out")
    if "start" in keys:
        keys["start"] = described_start(keys["start"])
    if not callable(model) and (inputs is not None or responses is not None or timeout is not None):
        raise InputError("inputs, responses and timeout are for a function; a spec's simulator has its own")
    if callable(model) and (set or (inputs is None and not keys.keys() & {"scenarios", "uncertain"})):
        raise InputError('a function needs inputs, as in inputs={"price": (1, 5)}, and takes keys in place of set')
    if not callable(model) and isinstance(keys.get("scenarios"), pd.DataFrame):
        keys["scenarios"] = settings_of(keys["scenarios"])
    with with_uncertain(keys, folder) as keys:
        if callable(model):
            return study_function(model, inputs or {}, names(responses), keys, folder, flags,
                                  count or _core.usable_cores(), timeout, processes, executor)
        return result_of(_core.study(*located(model, {**keys, **(set or {})}), folder, flags, count, lambda: None), {})
