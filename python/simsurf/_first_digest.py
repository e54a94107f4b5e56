"""The digest by which releases before 0.3 knew a function. It must not change: it finds the runs that they stored."""
import functools
import hashlib
import pickle
import sys
import sysconfig
import types
from pathlib import Path
from typing import Any, Iterator

LIBRARIES = (sysconfig.get_paths()["stdlib"], "/usr/lib/")


def own_source(module: types.ModuleType | None) -> Path | None:
    """The file of a module that is the user's, and not an installed one."""
    file = getattr(module, "__file__", None) or ""
    installed = file.startswith(LIBRARIES) or "-packages" in file or not file.endswith(".py")
    return None if installed or not Path(file).is_file() else Path(file)


def is_installed(thing: Any) -> bool:
    module = sys.modules.get(getattr(thing, "__module__", None) or "")
    return module is not None and module.__name__ != "__main__" and own_source(module) is None


def names_in(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from names_in(constant)


def cell_value(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return None


def parts_of(thing: Any) -> list[Any] | None:
    """What a thing is made of; None for one that is only data."""
    if isinstance(thing, types.CodeType):
        return [thing.co_code, thing.co_consts, thing.co_names, thing.co_varnames]
    if isinstance(thing, types.ModuleType):
        source = own_source(thing)
        if source is None or thing.__name__ == "__main__":
            return [thing.__name__]
        return [source.read_bytes(), {key: value for key, value in vars(thing).items() if not key.startswith("__")}]
    is_defined = isinstance(thing, (types.FunctionType, type))
    if is_defined and is_installed(thing) and not getattr(thing, "__closure__", None):
        return [thing.__module__, thing.__qualname__]
    if isinstance(thing, types.FunctionType):
        used = {} if is_installed(thing) else thing.__globals__
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, [*map(cell_value, thing.__closure__ or ())],
                {name: used[name] for name in names_in(thing.__code__) if name in used}]
    if isinstance(thing, type):
        return [thing.__bases__, {key: value for key, value in vars(thing).items() if key != "__slotnames__"}]
    if isinstance(thing, functools.partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, (types.MethodType, staticmethod, classmethod)):
        return [thing.__func__, getattr(thing, "__self__", None)]
    if isinstance(thing, property):
        return [thing.fget]
    if isinstance(thing, dict):
        return [part for pair in thing.items() for part in pair]
    if isinstance(thing, (set, frozenset)):
        return sorted(thing, key=repr)
    if isinstance(thing, (list, tuple)):
        return list(thing)
    if hasattr(thing, "__dict__") and "__wrapped__" in vars(thing):
        return [thing.__wrapped__]
    return [type(thing), vars(thing)] if hasattr(thing, "__dict__") and not is_installed(type(thing)) else None


def first_digest(function: Any) -> tuple[str, set[int]]:
    """With the ids of all that it looked at."""
    digest, pending = hashlib.sha256(), [function]
    seen: dict[int, Any] = {}
    while pending:
        thing = pending.pop()
        if isinstance(thing, (str, bytes, int, float, type(None))):
            digest.update(repr(thing).encode(errors="replace") + b";")
        elif id(thing) not in seen or (isinstance(thing, tuple) and len(thing) < 100):
            seen[id(thing)] = thing
            parts = parts_of(thing)
            pending += parts or []
            try:
                digest.update(pickle.dumps(thing, 4) if parts is None else f"{len(parts)};".encode())
            except Exception:  # an open file or a lock says nothing of the results
                digest.update(type(thing).__name__.encode())
    return digest.hexdigest()[:32], set(seen)
