"""DataFrames and arrays, to and from the library's numbers."""
from collections import Counter
from typing import Any, Hashable, Mapping, NamedTuple, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._common import InputError, level_text

NUMERIC_OBJECTS = ("floating", "integer", "mixed-integer-float")
WHOLE_COLUMNS = ("runs", "replication", "replications", "replicate", "seed")
Floats = NDArray[np.float64]
# For each category, its levels as the user gave them, where that was not as text.
Levels = Mapping[str, Sequence[Any]]


class Input(NamedTuple):
    name: str
    kind: str
    lower: float
    upper: float
    levels: list[str]
    log: bool
    step: float = 1

    @property
    def is_whole(self) -> bool:
        return self.kind == "integer" and self.step % 1 == 0 and self.lower % 1 == 0

    def is_between_steps(self, values: Floats) -> Any:
        steps = (values - self.lower) / self.step
        return (self.kind == "integer") & (np.abs(steps - np.round(steps)) > (0 if self.is_whole else 1e-6))


def as_frame(data: Any, names: Sequence[str] | None = None) -> pd.DataFrame:
    """An array's columns get `names`, or x1, x2 and so on."""
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return data.to_frame().T.infer_objects() if data.name not in (names or [data.name]) else data.to_frame()
    if isinstance(data, Mapping):
        return pd.DataFrame([data] if all(np.ndim(value) == 0 for value in data.values()) else data)
    if len(data) > 0 and isinstance(data[0], Mapping):
        return pd.DataFrame(data)
    array = data if isinstance(data, np.ndarray) else np.asarray(data, dtype=object)
    if array.ndim == 1:
        array = array[:, None] if names is None or len(names) == 1 else array[None, :]
    if array.ndim != 2 or (names is not None and array.shape[1] != len(names)):
        raise InputError(f"the array has shape {array.shape}; give a row for each point"
                         + (f", with a column for each of {', '.join(names)}" if names else ""))
    return pd.DataFrame(array, columns=names or [f"x{j + 1}" for j in range(array.shape[1])]).infer_objects()


def numbers_of(column: pd.Series) -> Floats:
    return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))


def columns_of(frame: pd.DataFrame, categorical: Sequence[str]) -> tuple[list[Any], dict[str, list[Any]]]:
    """Each as (name, numbers, labels); and the categories' levels."""
    if frame.empty or len(set(map(str, frame.columns))) < frame.shape[1]:
        raise InputError("the data must have some rows, and columns with different names")
    columns, levels = [], {}
    for key, column in frame.items():
        name = str(key)
        if column.dtype == object and pd.api.types.infer_dtype(column) in NUMERIC_OBJECTS:
            column = pd.to_numeric(column)
        if column.dtype.kind in "iuf" and name not in categorical:
            columns.append((name, numbers_of(column), list[str]()))
            continue
        codes, found = pd.factorize(column)
        levels[name] = list(found)
        columns.append((name, np.where(codes < 0, np.nan, codes), [level_text(level) for level in found]))
    return columns, levels


def fold(name: object) -> str:
    return "_".join(str(name).lower().replace("_", " ").split())


def columns_named(frame: pd.DataFrame, names: Sequence[str]) -> dict[str, Any]:
    """The keys of those that it has. Case and spaces count only where they tell two names apart, as with s and S."""
    sought, present = Counter(map(fold, names)), Counter(map(fold, frame.columns))
    alike = {fold(key): key for key in frame.columns if sought[fold(key)] == present[fold(key)] == 1}
    return ({name: alike[fold(name)] for name in names if fold(name) in alike}
            | {str(key).strip(): key for key in frame.columns})


def points_of(frame: pd.DataFrame, inputs: Sequence[Input], needed: Sequence[int]) -> Floats:
    """Missing where an input is not given."""
    points = np.full((len(frame), len(inputs)), np.nan)
    keys = columns_named(frame, [own.name for own in inputs])
    for j, own in enumerate(inputs):
        if own.name not in keys:
            if j in needed:
                raise InputError(
                    f"the points have no column '{own.name}'; they have {', '.join(map(str, frame.columns))}")
            continue
        column = frame[keys[own.name]]
        if own.kind == "categorical":
            codes, found = pd.factorize(column)
            places = {fold(level): k for k, level in enumerate(own.levels)}
            places |= {level: k for k, level in enumerate(own.levels)}
            numbers = [places.get(text, places.get(fold(text), np.nan)) for text in map(level_text, found)]
            points[:, j] = np.array([*numbers, np.nan])[codes]
            if "None" in places:
                points[np.array([value is None for value in column], dtype=bool), j] = places["None"]
        else:
            points[:, j] = numbers_of(
                pd.to_numeric(column.astype(object) if column.dtype == "category" else column, "coerce"))
        wrong = ~np.isfinite(points[:, j]) | own.is_between_steps(points[:, j])
        if wrong.any():
            stepped = f"one of {own.lower:.15g}, {own.lower + own.step:.15g}, ... {own.upper:.15g}"
            rules = {"continuous": "a finite number",
                     "integer": "a whole number" if own.is_whole and own.step == 1 else stepped}
            rule = rules.get(own.kind, f"one of {', '.join(own.levels)}")
            raise InputError(
                f"row {wrong.argmax()}: '{own.name}' is {column.iloc[wrong.argmax()]!r}; it must be {rule}")
    return points


def own_levels(own: Input, levels: Levels) -> list[Any]:
    """One that pandas cannot hold as a category, such as None or a list, goes by its text."""
    given = {level_text(level): level for level in levels.get(own.name, [])
             if isinstance(level, Hashable) and not isinstance(level, tuple) and not pd.isna(level)}
    return [given.get(text, text) for text in own.levels]


def frame_of(points: Floats, inputs: Sequence[Input], levels: Levels) -> pd.DataFrame:
    """It remembers the inputs' types, for `remembered_roles`."""
    columns = {}
    for own, values in zip(inputs, points.T):
        if own.kind == "categorical":
            columns[own.name] = pd.Categorical.from_codes(values.astype(int), own_levels(own, levels))
        else:
            columns[own.name] = values.astype(int) if own.is_whole else values
    frame = pd.DataFrame(columns, index=pd.RangeIndex(len(points)))
    numeric = [own for own in inputs if own.kind != "categorical"]
    frame.attrs["simsurf"] = {"inputs": [own.name for own in inputs], "responses": [],
                              "integer": [own.name for own in numeric if own.is_whole],
                              "log": [own.name for own in numeric if own.log],
                              "linear": [own.name for own in numeric if not own.log]}
    return frame


def remembered_roles(data: Any, roles: Mapping[str, Any]) -> dict[str, list[str]]:
    """`roles`, with the types that the inputs had in a study or a design, where the columns still suit them."""
    known = data.attrs.get("simsurf") if isinstance(data, pd.DataFrame) else None
    if not known or not data.columns.is_unique:
        return {}
    left_out = {*roles["ignore"], *roles["response"]}
    usable = [name for name in known["inputs"] if name in data and name not in left_out]
    # Any other column may be an input that the user has added.
    is_closed = set(data.columns) <= {*known["inputs"], *known["responses"], *left_out, "replication"}
    inputs = roles["inputs"] or (usable if is_closed and roles["response"] else [])
    numeric = [name for name in usable if name in (inputs or usable) and name not in roles["categorical"]
               and data[name].dtype.kind in "iuf"]
    unscaled = [name for name in numeric if name not in [*roles["log"], *roles["linear"]]]
    found = {"integer": [name for name in numeric if data[name].dtype.kind != "f"],
             "log": [name for name in unscaled if data[name].min() > 0], "linear": unscaled}
    return {"inputs": inputs} | {role: [*roles[role], *(name for name in names if name in known[role])]
                                 for role, names in found.items()}


def from_sheet(sheet: tuple[list[str], list[list[str]]], inputs: Sequence[Input] = (),
               levels: Levels = {}, texts: Sequence[str] = ("input",)) -> pd.DataFrame:
    """From cells of text, which hold their numbers exactly. The columns `texts` stay text."""
    kinds = {own.name: own for own in inputs}
    columns: dict[str, Any] = {}
    for j, name in enumerate(sheet[0]):
        cells = [row[j] for row in sheet[1]]
        own = kinds.get(name)
        if own is not None and own.kind == "categorical":
            columns[name] = pd.Categorical.from_codes([own.levels.index(cell) for cell in cells],
                                                      own_levels(own, levels))
            continue
        is_whole = own.is_whole if own else name in WHOLE_COLUMNS
        try:
            if name in texts:
                columns[name] = cells
            else:
                columns[name] = [int(cell) if is_whole else float(cell or "nan") for cell in cells]
        except ValueError:
            columns[name] = cells
    return pd.DataFrame(columns)


def first_row(frame: pd.DataFrame, levels: Levels) -> dict[str, Any]:
    """With each level as it was given."""
    row = {str(name): column.astype(object).iloc[0] for name, column in frame.items()}
    return row | {name: level for name in levels for level in levels[name]
                  if name in row and level_text(level) == level_text(row[name])}
