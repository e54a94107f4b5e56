"""What an object that is not code is made of, leaving out whatever differs from one process to the next."""
import collections
import copyreg
import enum
import functools
import io
import logging
import os
import random
import sys
import threading
import types
import weakref
from pathlib import PurePath
from typing import Any, Iterator

import numpy as np
import pandas as pd

from ._sources import is_own_namespace, short_digest

ATOMS = {type(None), bool, int, float, complex, str, bytes}
CONTAINERS = (dict, list, tuple, set, frozenset, collections.deque)
GENERATORS = (random.Random, np.random.Generator, np.random.RandomState, np.random.BitGenerator)
# These have no say in a result.
BYSTANDERS = (type(threading.Lock()), type(threading.RLock()), logging.Logger, logging.LoggerAdapter,
              weakref.WeakKeyDictionary, weakref.WeakValueDictionary, weakref.WeakSet, types.MemberDescriptorType,
              types.GetSetDescriptorType)
# A seed that the system chose has 128 bits.
LARGEST_CHOSEN_SEED = 2 ** 64


class Opaque(Exception):
    """The object's content cannot be read."""


def is_own_class(kind: type) -> bool:
    module = sys.modules.get(kind.__module__)
    return module is None or is_own_namespace(vars(module))


def installed_name(thing: Any) -> str:
    """Without the inner module, which a package's next version may move."""
    package = str(getattr(thing, "__module__", "")).partition(".")[0].lstrip("_")
    return f"{package}.{getattr(thing, '__qualname__', '')}"


def order_in_set(item: Any) -> str:
    """A set's own order differs in each process."""
    if type(item) in ATOMS or isinstance(item, (enum.Enum, PurePath, np.generic)):
        return repr(item)
    if isinstance(item, (tuple, frozenset)):
        return str(list(map(order_in_set, item)) if isinstance(item, tuple) else sorted(map(order_in_set, item)))
    fields = {} if isinstance(item, type) else attributes(item)
    return str([getattr(item, "__qualname__", type(item).__name__), *(v for v in fields.values() if type(v) in ATOMS)])


def attributes(thing: Any) -> dict[str, Any]:
    """Those in its dictionary and its slots, but not what a cached property has kept."""
    kind = type(thing)
    found = {name: value for name, value in getattr(thing, "__dict__", {}).items()
             if not isinstance(getattr(kind, name, None), functools.cached_property)}
    for base in kind.__mro__:
        for name, slot in vars(base).items():
            if isinstance(slot, types.MemberDescriptorType) and hasattr(base, "__slots__") and hasattr(thing, name):
                found[name] = getattr(thing, name)
    return found


def array_content(array: Any) -> list[Any]:
    if array.dtype.names:  # the gaps between fields hold anything
        return [array[name] for name in array.dtype.names]
    if array.dtype.kind in "OT":
        return [array.shape, array.ravel().tolist()]
    return [array.shape, array.dtype.str, short_digest(array.tobytes())]


def chosen_seed(generator: Any) -> list[Any]:
    """A generator's state is no setting of the model, and mostly comes from the system."""
    sequence = getattr(getattr(generator, "bit_generator", generator), "_seed_seq", None)
    entropy = getattr(sequence, "entropy", None)
    return [entropy] if isinstance(entropy, int) and entropy < LARGEST_CHOSEN_SEED else []


def container_content(thing: Any) -> list[Any]:
    if isinstance(thing, (dict, types.MappingProxyType)):
        return [part for pair in thing.items() for part in pair]
    return sorted(thing, key=order_in_set) if isinstance(thing, (set, frozenset)) else list(thing)


def own_content(thing: Any) -> list[Any]:
    """Of an instance of one of the user's classes."""
    parts = [type(thing), attributes(thing)]
    if isinstance(thing, CONTAINERS):
        parts += container_content(thing)
    if isinstance(thing, np.ndarray):
        parts += array_content(np.asarray(thing))
    return parts + [getattr(base, "__repr__")(thing) for base in (str, int, float) if isinstance(thing, base)]


def pickled_content(thing: Any) -> list[Any]:
    """What pickle would save, as objects, so that the user's functions among them are found."""
    reduce = copyreg.dispatch_table.get(type(thing))
    try:
        recipe = reduce(thing) if reduce else thing.__reduce_ex__(4)
    except Exception:
        if not getattr(thing, "__dict__", None):
            raise Opaque from None
        return [type(thing), vars(thing)]
    if isinstance(recipe, str):
        return [recipe]
    return [type(thing), *(list(part) if isinstance(part, Iterator) else part for part in recipe[1:])]


def content_of(thing: Any) -> list[Any]:
    """The objects that decide what this one does. Raises Opaque."""
    kind = type(thing)
    if kind in CONTAINERS or isinstance(thing, types.MappingProxyType):
        return [kind.__name__, *container_content(thing)]
    if isinstance(thing, BYSTANDERS) or thing is sys.stdout or thing is sys.stderr:
        return []
    if isinstance(thing, GENERATORS):
        return [kind, *chosen_seed(thing)]
    if isinstance(thing, enum.Enum):
        return [kind, thing.name, thing.value]
    if isinstance(thing, PurePath):
        return [str(thing)]
    if kind in (np.ndarray, np.memmap) or isinstance(thing, np.generic):
        return array_content(np.asarray(thing))
    if isinstance(thing, pd.DataFrame):
        return [thing.columns, thing.index, *(np.asarray(column) for _, column in thing.items())]
    if isinstance(thing, (pd.Series, pd.Index)):
        return [thing.name, np.asarray(thing), getattr(thing, "index", None)]
    if isinstance(thing, (types.MethodType, staticmethod, classmethod)):
        return [thing.__func__, getattr(thing, "__self__", None)]
    if isinstance(thing, types.BuiltinFunctionType):
        return [thing.__name__, None if isinstance(thing.__self__, types.ModuleType) else thing.__self__]
    if isinstance(thing, property):
        return [thing.fget, thing.fset]
    if isinstance(thing, functools.cached_property):
        return [thing.func]
    if isinstance(thing, weakref.ref):
        return [thing()]
    if is_own_class(kind):
        return own_content(thing)
    if "__wrapped__" in getattr(thing, "__dict__", ()):
        return [thing.__wrapped__]
    if isinstance(thing, (io.IOBase, Iterator)) or thing is os.environ:
        raise Opaque
    return pickled_content(thing)
