"""Fitting, and what can be asked of a fitted model."""
import html
import json
import os
from pathlib import Path
from typing import Any, Mapping, Sequence

import numpy as np
import pandas as pd

from . import _core
from ._common import InputError, Names, PathLike, assignments, names, thread_count, warn, yaml_text
from ._frames import Input, Levels, as_frame, columns_of, first_row, from_sheet, points_of, remembered_roles
from ._wording import with_keywords

Settings = str | Mapping[str, Any]
FILE_ROLES = ("sheet", "decimal", "warm_up", "join", "on", "time")


def _fit_records(text: str) -> list[dict[str, Any]]:
    return [one | {"verdict": with_keywords(one["verdict"])}
            | {key: [*map(with_keywords, one[key])] for key in ("warnings", "notes")} for one in json.loads(text)]


class Model:
    """A fitted model of each response. It pickles, and `save` writes the file that the program reads."""

    def __init__(self, models: Any, levels: Levels = {}, fits: list[dict[str, Any]] | None = None) -> None:
        self._models, self._levels, self._fits = models, dict(levels), fits
        self._inputs = [Input(*fields) for fields in models.inputs()]

    @property
    def inputs(self) -> list[str]:
        return [own.name for own in self._inputs]

    @property
    def responses(self) -> list[str]:
        return list(self._models.responses())

    @property
    def fits(self) -> list[dict[str, Any]]:
        """For each response: its verdict, held-out rmse, coverage, warnings, notes and parameters."""
        if self._fits is None:
            self._fits = _fit_records(self._models.appraise())
        return self._fits

    def predict(self, points: Any, response: Names = None, *, mean_only: bool = False,
                threads: int | None = None) -> pd.DataFrame:
        """At the rows of a DataFrame, a dict or an array, with their index.

        For one response the columns are prediction, sd, noise_sd, lower_95 and upper_95 (for the mean). For several
        they are NAME, NAME_sd, NAME_lower_95 and NAME_upper_95 of each.
        """
        frame = as_frame(points, self.inputs)
        numbers = points_of(frame, self._inputs, self._models.needed(names(response)))
        if len(frame) == 0:
            numbers = np.array([[own.lower for own in self._inputs]])
        columns, warnings = self._models.predict(numbers, names(response), mean_only, thread_count(threads))
        warn(warnings if len(frame) > 0 else [])
        return pd.DataFrame({name: values[:len(frame)] for name, values in columns.items()}, index=frame.index)

    def optimize(self, response: str | None = None, *, maximize: bool = False, subject_to: Names = None,
                 fix: Mapping[str, Any] | None = None, anywhere: bool = False, seed: int = 1,
                 starts: int = 8) -> dict[str, Any]:
        """The inputs with the lowest or highest prediction, near the data unless `anywhere`, and that prediction."""
        found = self._models.optimize(response or "", maximize, names(subject_to), assignments(fix), anywhere, seed,
                                      starts)
        return first_row(self._answer(found), self._levels)

    def sensitivity(self, response: str | None = None, *, fix: Mapping[str, Any] | None = None,
                    distributions: Mapping[str, str] | None = None, seed: int = 1) -> pd.DataFrame:
        """Sobol indices, with the fit's own uncertainty. A distribution is text such as "normal(0.7, 0.05)"."""
        return self._answer(
            self._models.sensitivity(response or "", assignments(fix), assignments(distributions), seed))

    def suggest(self, points: int = 1, response: str | None = None, *, replications: int | None = None,
                fix: Mapping[str, Any] | None = None, anywhere: bool = False, seed: int = 1) -> pd.DataFrame:
        """Where further runs would cut the error most, best first."""
        return self._answer(
            self._models.suggest(points, response or "", replications or 0, assignments(fix), anywhere, seed))

    def report(self, path: PathLike = "report.html", *, minimize: str | None = None, maximize: str | None = None,
               subject_to: Names = None, fix: Mapping[str, Any] | None = None) -> Path:
        """Writes the HTML report, which leads with the study's goal or with the question given here."""
        if (minimize and maximize) or (not (minimize or maximize) and (subject_to or fix)):
            raise InputError("a question needs one of minimize and maximize")
        trouble = self._models.report(os.fspath(path), minimize or maximize, bool(maximize), names(subject_to),
                                      assignments(fix))
        warn([trouble] if trouble else [])
        return Path(path)

    def save(self, path: PathLike) -> None:
        self._models.save(os.fspath(path))

    def _answer(self, answer: tuple[Any, list[str]]) -> pd.DataFrame:
        warn(answer[1])
        return from_sheet(answer[0], self._inputs, self._levels)

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_bytes, (self._models.bytes(), self._levels)

    def _lines(self) -> list[str]:
        return [f"A model of {', '.join(self.responses)} in {', '.join(self.inputs)}",
                *(f"{one['response']} ({one['model']}, {one['points']} points): {one['verdict']}" for one in self.fits)]

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    def _repr_html_(self) -> str:
        title, *rest = [html.escape(line) for line in self._lines()]
        return f"<p><b>{title}</b></p>" + "".join(f"<p>{line}</p>" for line in rest)


def _from_bytes(content: bytes, levels: Levels) -> Model:
    return Model(_core.from_bytes(content), levels)


def load(path: PathLike) -> Model:
    """A model file, from `Model.save`, `simsurf fit` or a study."""
    return Model(_core.load(os.fspath(path)))


def _source(data: Any, inputs: Names, response: Any, roles: Mapping[str, Any]) -> tuple[tuple[Any, ...], Levels]:
    """The arguments by which the library is given data."""
    lists = ["ignore", "integer", "categorical", "log", "linear", "drop", "replications_across", "long"]
    if unknown := set(roles) - {*lists, *FILE_ROLES, "common_random_numbers", "deterministic", "replications"}:
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    options: dict[str, Any] = {key: names(roles.get(key)) for key in lists}
    options |= {"common_random_numbers": bool(roles.get("common_random_numbers")),
                "deterministic": bool(roles.get("deterministic")),
                "replications": int(roles.get("replications") or 0), "inputs": names(inputs),
                "sheet": str(roles.get("sheet") or ""), "decimal": str(roles.get("decimal") or ""),
                "warm_up": roles.get("warm_up"), "join": os.fspath(roles.get("join") or ""),
                "on": str(roles.get("on") or ""), "time": str(roles.get("time") or "")}
    paths = data if isinstance(data, (list, tuple)) and len(data) > 0 else [data]
    if all(isinstance(path, (str, os.PathLike)) for path in paths):
        return ([], [os.fspath(path) for path in paths], options | {"response": names(response)}), {}

    if isinstance(response, (int, np.integer)):
        response = str(response)
    if response is not None and not all(isinstance(name, str) for name in np.atleast_1d(response).ravel()[:1]):
        frame = as_frame(data, None if isinstance(data, pd.DataFrame) else names(inputs) or None)
        values = response if isinstance(response, pd.DataFrame) else pd.DataFrame(np.asarray(response))
        if len(values) != len(frame):
            raise InputError(f"there are {len(frame)} points and {len(values)} values; give one for each")
        if isinstance(data, pd.DataFrame) and isinstance(response, (pd.Series, pd.DataFrame)) \
                and not data.index.equals(response.index) and set(data.index) == set(response.index):
            raise InputError("the points and the values have their index in different orders; sort them alike, "
                             "or give the values as an array")
        if not isinstance(response, pd.DataFrame):
            own = getattr(response, "name", None)
            values.columns = [f"y{k + 1}" for k in values.columns] if values.shape[1] > 1 \
                else [next(name for name in (own, "y", "response") if name and name not in frame.columns)]
        if not options["inputs"]:
            options["inputs"] = [str(key) for key in frame.columns if str(key) not in options["ignore"]]
        frame = pd.concat([frame.reset_index(drop=True), values.reset_index(drop=True)], axis=1)
        response = values.columns
    else:
        frame = as_frame(data)
    options |= remembered_roles(data, options | {"response": names(response)})
    options["categorical"] += [str(key) for key, column in frame.items() if column.dtype == "category"
                               and str(key) in options["inputs"]]
    columns, levels = columns_of(frame, options["categorical"])
    return (columns, [], options | {"response": names(response)}), levels


def _settings(model: Settings) -> str:
    return model if isinstance(model, str) else yaml_text(model)


def fit(data: Any, response: Any = None, *, inputs: Names = None, model: Settings = "auto", range: str = "auto",
        intervals: bool = False, seed: int = 1, threads: int | None = None, **roles: Any) -> Model:
    """Fits a metamodel to a DataFrame, an array or files, with a row for each run.

    `response` names one or more columns, or is the values themselves. `model` is a name, or a dict such as
    {"type": "kriging", "kernel": "gaussian"}. `roles` are ignore, integer, categorical, log and linear, each some
    columns' names, and common_random_numbers, deterministic, replications, sheet, decimal, warm_up, time, join, on,
    drop, replications_across and long, all as in `simsurf fit`. A study's `runs` bring their inputs' types
    with them.
    """
    source, levels = _source(data, inputs, response, roles)
    models, records, warnings = _core.fit(*source, _settings(model), intervals, range, seed, thread_count(threads))
    fits = _fit_records(records)
    warn(warnings + [f"{one['response']}: {warning}" for one in fits for warning in one["warnings"]])
    return Model(models, levels, fits)


def validate(data: Any, response: Any = None, *, inputs: Names = None, models: Settings | Sequence[Settings] = (),
             folds: int | None = None, range: str = "auto", seed: int = 1, threads: int | None = None,
             **roles: Any) -> pd.DataFrame:
    """Ranks metamodels by cross-validation, best first. The data is given as to `fit`."""
    listed = [models] if isinstance(models, (str, Mapping)) else models
    sheet, warnings = _core.validate(*_source(data, inputs, response, roles)[0], [_settings(model) for model in listed],
                                     folds or 0, range, seed, thread_count(threads))
    warn(warnings)
    return from_sheet(sheet)
