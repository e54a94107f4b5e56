"""All that a function can reach of the user's own: source files, definitions, and the values that they read."""
import collections
import dataclasses
import dis
import enum
import hashlib
import inspect
import os
import sys
import types
import warnings
from typing import Any, Iterator, Mapping

from . import _sources, _values
from ._sources import Source, is_own_namespace, short_digest

# Code that uses these can reach what it does not name.
BY_NAME = {"eval", "exec", "globals"}
IMPORTERS = {"import_module", "__import__"}
MADE_BY_DATACLASS = {"__init__", "__repr__", "__eq__", "__lt__", "__le__", "__gt__", "__ge__", "__hash__",
                     "__setattr__", "__delattr__"}


def is_dunder(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


def calling_namespaces() -> Iterator[dict[str, Any]]:
    frame = inspect.currentframe()
    while frame is not None:
        yield frame.f_globals
        frame = frame.f_back


def is_own_function(thing: Any) -> bool:
    return isinstance(thing, types.FunctionType) and is_own_namespace(thing.__globals__)


def class_content(kind: type) -> list[Any]:
    """What the user wrote. Python adds members of its own, which differ with its version."""
    def is_written(name: str, member: Any) -> bool:
        function = inspect.unwrap(getattr(member, "__func__", member)) if callable(member) else member
        if name in MADE_BY_DATACLASS and dataclasses.is_dataclass(kind) and is_own_function(function):
            return bool(function.__code__.co_filename != "<string>")
        if name.startswith("__annotate"):
            return False
        if is_dunder(name) or (name.startswith("_") and issubclass(kind, (enum.Enum, tuple))):
            return is_own_function(getattr(function, "__func__", function))
        return name not in ("_abc_impl", "_is_protocol") and name not in getattr(kind, "__members__", ())

    parts = [type(kind), kind.__bases__, {name: member for name, member in sorted(vars(kind).items())
                                          if is_written(name, member)}]
    if dataclasses.is_dataclass(kind):
        parts += [[field.name, *(value for value in (field.default, field.default_factory)
                                 if value is not dataclasses.MISSING)] for field in dataclasses.fields(kind)]
    if issubclass(kind, enum.Enum):
        parts.append({name: member.value for name, member in kind.__members__.items()})
    return [*parts, getattr(kind, "_field_defaults", None)]


class Reach:
    """`parts` has a digest for each file, definition and value, by its name; `unseen` names what could not be read.

    The script that calls the study counts only by the definitions that are reached, so that its question can change.
    With `in_memory`, the parts are for comparing two processes: no file is read, and installed packages' values count.
    """

    def __init__(self, function: Any, in_memory: bool = False) -> None:
        self.in_memory = in_memory
        self.parts: dict[str, str] = {}
        self.unseen: set[str] = set()
        # The attributes and the short texts in the code that was reached.
        self.words: set[str] = set()
        self.functions: list[types.FunctionType] = []
        self.imported_late: list[str] = []
        self._modules: dict[str, types.ModuleType] = {}
        self._visited: dict[Any, Any] = {}
        name = str(getattr(function, "__name__", ""))
        self._queue = collections.deque([(name if name.isidentifier() else "the function", function)])
        self._scripts = {namespace.get("__name__") for namespace in calling_namespaces()} | {"__main__"}
        file = getattr(sys.modules.get(getattr(function, "__module__", None) or ""), "__file__", None)
        self._home = os.path.dirname(os.path.abspath(file)) if file else os.getcwd()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            while self._queue:
                self._add(*self._digest(*self._queue.popleft()))
                if not self._queue:
                    self._follow_attributes()
        for name in sorted(self.words & set(os.environ)) if self.words & {"environ", "getenv"} else []:
            self._add(f"the environment variable {name}", short_digest(os.environ[name]))
        if "argv" in self.words:
            self.unseen.add("sys.argv")

    def _add(self, name: str, digest: str) -> None:
        self.parts[name] = short_digest(self.parts[name] + digest) if name in self.parts else digest

    def _is_new(self, key: Any, thing: Any = None) -> bool:
        """It keeps the thing, since another could otherwise get its id."""
        is_new = key not in self._visited
        self._visited.setdefault(key, thing)
        return is_new

    def _read(self, namespace: Mapping[str, Any], name: str) -> None:
        if name in namespace and not is_dunder(name) and self._is_new((id(namespace), name), namespace):
            module = namespace.get("__name__", "__main__")
            self._queue.append((name if module == "__main__" else f"{module}.{name}", namespace[name]))

    def _follow_attributes(self) -> None:
        for module in list(self._modules.values()):
            takes_all = "getattr" in self.words and is_own_namespace(vars(module)) and module.__name__ != "__main__"
            for name in sorted(vars(module) if takes_all else self.words & set(vars(module))):
                self._read(vars(module), name)

    def _digest(self, name: str, root: Any) -> tuple[str, str]:
        digest, pending = hashlib.sha256(), [root]
        places: dict[int, tuple[int, Any]] = {}
        while pending:
            thing = pending.pop()
            if type(thing) in _values.ATOMS:
                text = repr(thing)
            elif id(thing) in places:
                text = f"@{places[id(thing)][0]}"
            else:
                # Whether equal tuples are one object is the compiler's choice.
                if type(thing) not in (tuple, frozenset):
                    places[id(thing)] = len(places), thing
                content = self._content(name, thing, thing is root)
                is_flat = set(map(type, content)) <= _values.ATOMS
                text = repr(content) if is_flat else f"({len(content)}"
                pending += [] if is_flat else reversed(content)
            # A project may move, with the paths that lead into it.
            digest.update(text.replace(f"'{self._home}{os.sep}", "'").encode(errors="replace") + b";")
        return name, digest.hexdigest()[:32]

    def _content(self, name: str, thing: Any, is_root: bool) -> list[Any]:
        if isinstance(thing, types.ModuleType):
            self._note_module(thing)
            return [thing.__name__]
        if isinstance(thing, types.FunctionType):
            return self._function_content(thing)
        try:
            if not isinstance(thing, type) or isinstance(thing, types.GenericAlias):
                return _values.content_of(thing)
            if not _values.is_own_class(thing):
                return [_values.installed_name(thing)]
            if self._is_new(id(thing), thing):
                self._note_file(getattr(sys.modules.get(thing.__module__), "__dict__", {}))
                self._queue.append((f"the class {thing.__name__}", class_content(thing)))
            return [thing.__name__]
        except Exception:  # Opaque, or whatever an object's own methods raise
            self.unseen.add(f"{name} ({'a' if is_root else 'its'} {type(thing).__name__})")
            return [type(thing).__name__]

    def _function_content(self, function: types.FunctionType) -> list[Any]:
        cells = {}
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or ()):
            try:
                cells[name] = cell.cell_contents
            except ValueError:  # not yet assigned
                continue
        if not is_own_function(function):
            # A decorator's wrapper holds the user's function and its settings.
            return [_values.installed_name(function), cells] if cells else [_values.installed_name(function)]
        if self._is_new(id(function), function):
            self.functions.append(function)
            self._note_file(function.__globals__)
            self._queue += [(name, value) for name, value in cells.items() if not is_dunder(name)]
            for code in _sources.nested_codes(function.__code__):
                self._follow_code(code, function)
        digest = _sources.bytecode_digest if self.in_memory else _sources.code_digest
        return [digest(function.__code__), function.__defaults__, function.__kwdefaults__, vars(function)]

    def _follow_code(self, code: types.CodeType, function: types.FunctionType) -> None:
        namespace = function.__globals__
        constants = [item for given in code.co_consts for item in (given if type(given) is tuple else [given])]
        texts = sorted({text for text in constants if isinstance(text, str) and text.replace(".", "_").isidentifier()})
        self.words.update(code.co_names, texts)
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for k, step in enumerate(steps):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                self._read(namespace, step.argval)
                if step.argval in BY_NAME and step.argval not in namespace:
                    self.unseen.add(f"what {function.__name__} reaches through {step.argval}()")
                    for name in [*texts, *sorted(key for key, value in namespace.items() if is_own_function(value))]:
                        self._read(namespace, name)
            elif step.opname == "IMPORT_NAME":
                level, members = steps[k - 2].argval, steps[k - 1].argval
                self._note_imports(_sources.imported_names(step.argval, list(members) if type(members) is tuple else [],
                                                           level, namespace.get("__package__")))
        if IMPORTERS.intersection(code.co_names):
            self._note_imports(texts)

    def _note_imports(self, names: list[str]) -> None:
        for source in (source for name in names for source in _sources.find_sources(name)):
            self.imported_late.append(source.name)
            self._note_source(source)
            if source.module in sys.modules:
                self._note_module(sys.modules[source.module])

    def _note_module(self, module: types.ModuleType) -> None:
        if is_own_namespace(vars(module)):
            self._note_file(vars(module))
        if self.in_memory or is_own_namespace(vars(module)):
            self._modules.setdefault(module.__name__, module)

    def _note_file(self, namespace: Mapping[str, Any]) -> None:
        if source := _sources.source_of(namespace):
            self._note_source(source)

    def _note_source(self, first: Source) -> None:
        """With all of the user's files that it imports."""
        pending = [] if self.in_memory else [first]
        while pending:
            source = pending.pop()
            if source.module not in self._scripts and self._is_new(source.path):
                digest, imports = _sources.read_source(source)
                self._add(source.name, digest)
                pending += [found for name in imports for found in _sources.find_sources(name)]
