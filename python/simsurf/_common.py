"""Errors, warnings, and the small conversions that every call needs."""
import json
import os
import sys
import warnings
from typing import Any, Iterable, Mapping, Sequence

import numpy as np

from ._wording import CHANGES, with_keywords

PathLike = str | os.PathLike[str]
Names = str | Sequence[str] | None


class InputError(ValueError):
    """The input is wrong. The message names the place and the remedy."""


class WorkError(RuntimeError):
    """The input was valid, but the work failed."""


class SimsurfWarning(UserWarning):
    """A result may not be what it seems."""


def warn(messages: Iterable[str]) -> None:
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_globals.get("__name__", "").startswith("simsurf."):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(with_keywords(message), SimsurfWarning, stacklevel=level)


def hear(notice: str, with_notes: bool) -> None:
    """What the library says while it works."""
    if notice.startswith(("warning: ", "note: since the stored runs")):
        warn([notice.split(": ", 1)[1].replace("what the simulator reads changed", CHANGES.get())])
    elif with_notes:
        print(with_keywords(notice), file=sys.stderr)


def names(given: Names) -> list[str]:
    if given is None:
        return []
    return [given] if isinstance(given, str) else [str(name) for name in given]


def level_text(value: Any) -> str:
    """As a spec or a file would have it."""
    if isinstance(value, (bool, np.bool_)):
        return str(bool(value)).lower()
    if isinstance(value, (float, np.floating)) and float(value).is_integer() and abs(float(value)) < 1e15:
        return str(int(value))
    return str(value)


def assignments(values: Mapping[str, Any] | None) -> list[str]:
    return [f"{name}={level_text(value)}" for name, value in (values or {}).items()]


def yaml_text(value: Any) -> str:
    """JSON, which is YAML too."""
    def plain(other: Any) -> Any:
        if isinstance(other, (np.ndarray, np.generic)):
            return other.tolist()
        if isinstance(other, os.PathLike):
            return os.fspath(other)
        raise InputError(f"{other!r} cannot stand in a spec; give a number, text, a list or a dict")
    return json.dumps(value, default=plain, ensure_ascii=False)


def thread_count(threads: int | None) -> int:
    if threads is not None and not 1 <= threads <= 1024:
        raise InputError(f"threads is {threads}; it must be from 1 to 1024")
    return int(threads or 0)
