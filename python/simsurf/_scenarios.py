"""Scenarios: those of a function, and those in any tool's runs."""
import os
from typing import Any, Mapping

import numpy as np
import pandas as pd

from . import _core
from ._common import InputError, Names, PathLike, level_text, names, warn
from ._frames import as_frame, columns_of, from_sheet
from ._specs import is_whole
from ._wording import with_keywords

TEXT_COLUMNS = ("scenario", "response", "series", "verdict")
VARYING_FORMS = (list, tuple, range, set, frozenset, Mapping, np.ndarray, pd.Series, pd.Index)

Settings = dict[str, dict[str, Any]]


def table_of(sheet: tuple[list[str], list[list[str]]]) -> pd.DataFrame:
    return from_sheet(sheet, texts=TEXT_COLUMNS)


def settings_in(table: pd.DataFrame, column: str | None) -> Settings:
    """A row for each scenario, named by that column, by `scenario`, or else by the index."""
    if column is not None and column not in table:
        raise InputError(f"the scenarios have no column '{column}'; they have {', '.join(map(str, table.columns))}")
    if column is not None or "scenario" in table:
        table = table.set_index(column or "scenario")
    if table.index.has_duplicates:
        raise InputError(f"two scenarios are named '{table.index[table.index.duplicated()][0]}'; rename one")
    # An empty cell makes floats of its column's whole numbers.
    rows = table.convert_dtypes().to_dict("index")
    return {str(name): {key: value for key, value in row.items() if not pd.isna(value)} for name, row in rows.items()}


def settings_of(given: Any) -> Settings:
    if isinstance(given, pd.DataFrame):
        return settings_in(given, None)
    if isinstance(given, Mapping) and isinstance(given.get("file"), (str, os.PathLike)):
        table = pd.read_csv(given["file"], keep_default_na=False, na_values=[""], float_precision="round_trip")
        return settings_in(table, given.get("name", "scenario" if "scenario" in table else table.columns[0]))
    if not isinstance(given, Mapping) or not all(own is None or isinstance(own, Mapping) for own in given.values()):
        raise InputError('scenarios maps names to inputs, as in {"today": {}, "extra nurse": {"nurses": 4}}')
    return {str(name): dict(own or {}) for name, own in given.items()}


def spanning(values: list[Any]) -> Any:
    """The input that can take all these values, and hands each to the function with its own type."""
    distinct = list({level_text(value): value for value in values}.values())
    if len(distinct) == 1:
        return distinct[0]
    if all(map(is_whole, values)):
        return range(min(values), max(values) + 1)
    if all(is_whole(value) or isinstance(value, (float, np.floating)) and np.isfinite(value) for value in values):
        return float(min(values)), float(max(values))
    return {"levels": distinct}


def with_scenarios(inputs: Mapping[str, Any], given: Any) -> tuple[dict[str, Any], Settings]:
    """The inputs, of which a fixed one varies if the scenarios differ in it; and the scenarios, as a spec has them."""
    settings = settings_of(given)
    # Without usual values, the first scenario's serve.
    inputs = inputs or dict(next(iter(settings.values()), {}))
    widened = dict(inputs)
    for name, own in settings.items():
        for key in own.keys() - inputs.keys():
            raise InputError(f"the scenario '{name}' sets '{key}', which is not an input; add it to inputs, with its "
                             "usual value")
    for key, usual in inputs.items():
        if not isinstance(usual, VARYING_FORMS) and any(key in own for own in settings.values()):
            widened[key] = spanning([own.setdefault(key, usual) for own in settings.values()])
    return widened, {name: {key: level_text(value) for key, value in own.items()
                            if isinstance(widened[key], VARYING_FORMS)} for name, own in settings.items()}


def scenarios(data: Any, by: Names = None, *, response: Names = None, baseline: Any = None,
              paired_by: str | None = None, ratios: Mapping[str, str] | None = None,
              report: PathLike | None = None) -> pd.DataFrame:
    """Compares scenarios from a DataFrame or a file with a row for each run, as `simsurf scenarios` does.

    The columns `by` tell the scenarios apart (default: scenario). Runs with one value of `paired_by` had the same
    random numbers. `ratios` are of totals, as in {"level": "served / calls"}. It returns the table of scenarios.csv,
    with the sentences in `attrs["summary"]`, and writes an HTML `report` if given a path.
    """
    roles = {"by": names(by), "response": names(response), "paired_by": paired_by or "",
             "baseline": "" if baseline is None else level_text(baseline),
             "ratios": [f"{name}={text}" for name, text in (ratios or {}).items()]}
    source: tuple[list[Any], str]
    if isinstance(data, (str, os.PathLike)):
        source = [], os.fspath(data)
    else:
        frame = as_frame(data)
        source = columns_of(frame.astype({key: float for key in frame.select_dtypes(bool) if key not in roles["by"]}),
                            [])[0], ""
    sheet, summary, warnings = _core.scenarios(*source, roles, os.fspath(report or ""))
    warn(warnings)
    table = table_of(sheet)
    table.attrs["summary"] = [*map(with_keywords, summary)]
    return table
