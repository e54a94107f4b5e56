"""Uncertain inputs, from the forms that Python has for them."""
import contextlib
import hashlib
import tempfile
from pathlib import Path
from typing import Any, Iterator, Mapping

import numpy as np
import pandas as pd

from . import _core
from ._common import InputError, level_text, yaml_text
from ._frames import Input
from ._specs import described_inputs

# A SciPy distribution is drawn from so many of its evenly spaced quantiles.
QUANTILES = 20_000


def saved_rows(table: pd.DataFrame, folder: str) -> str:
    """The library draws rows from files. One is named by its content, so that a study finds it again."""
    text = table.apply(lambda column: column.map(level_text) if column.dtype.kind not in "iuf" else column) \
        .to_csv(index=False)
    file = Path(folder, f"uncertain-{hashlib.sha256(text.encode()).hexdigest()[:12]}.csv").absolute()
    file.parent.mkdir(parents=True, exist_ok=True)
    partial = file.with_suffix(".part")
    partial.write_text(text, encoding="utf-8")
    partial.replace(file)
    return str(file)


def described_law(name: str, law: Any, folder: str) -> Any:
    if hasattr(law, "ppf"):
        values = law.ppf((np.arange(QUANTILES) + 0.5) / QUANTILES)
        law = pd.Series(values.astype(int) if hasattr(law, "pmf") else values)
    if isinstance(law, (pd.Series, np.ndarray)):
        return {"file": saved_rows(pd.DataFrame({name: np.asarray(law)}), folder)}
    if isinstance(law, pd.DataFrame):
        if name not in law:
            raise InputError(f"the table for the uncertain input '{name}' has no such column; add one")
        return {"file": saved_rows(law, folder)}
    return described_inputs({name: law})[0][name]


def described_uncertain(given: Any, folder: str) -> Any:
    """As a spec writes it. A table gives an input for each column, and these are drawn a row at a time."""
    if isinstance(given, pd.DataFrame):
        given = dict.fromkeys(map(str, given.columns), given)
    if not isinstance(given, Mapping):
        raise InputError('uncertain maps inputs to their laws, as in {"demand": (5, 15)}, or is a DataFrame')
    return {name: described_law(name, law, folder) for name, law in given.items()}


@contextlib.contextmanager
def with_uncertain(keys: dict[str, Any], folder: str) -> Iterator[dict[str, Any]]:
    """A study's keys, with `uncertain` described. Without a folder, its files last until the block ends."""
    if "uncertain" not in keys:
        yield keys
        return
    with tempfile.TemporaryDirectory() as scratch:
        yield {**keys, "uncertain": described_uncertain(keys["uncertain"], folder or scratch)}


def kinds_of_draws(laws: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, list[Any]]]:
    """How a function is to be given each: as `described_inputs` returns them."""
    inputs = [Input(*fields) for fields in _core.uncertain_inputs(yaml_text(laws))]
    truths = {"true": True, "false": False}
    return ({own.name: {"type": "integer" if own.is_whole else own.kind if own.levels else "continuous"}
             for own in inputs},
            {own.name: [truths.get(level, level) for level in own.levels] for own in inputs if own.levels})
