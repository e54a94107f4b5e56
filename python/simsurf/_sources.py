"""The user's own source code: which it is, what it imports, and digests of it that hold in any version of Python."""
import ast
import contextlib
import functools
import hashlib
import importlib.util
import linecache
import os
import sys
import types
import warnings
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any, Iterator, Mapping, NamedTuple

INSTALLED = (os.path.dirname(os.__file__) + os.sep, os.path.dirname(__file__) + os.sep, "/usr/lib/")
DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)


class Source(NamedTuple):
    module: str
    path: Path

    @property
    def name(self) -> str:
        """As from where it is imported: helper.py, or plant/parts.py."""
        return "/".join(self.path.parts[-self.module.count(".") - 1 - (self.path.stem == "__init__"):])


def short_digest(content: bytes | str) -> str:
    return hashlib.sha256(content.encode(errors="replace") if isinstance(content, str) else content).hexdigest()[:32]


def is_own_path(path: str) -> bool:
    return not path.startswith(INSTALLED) and not {"site-packages", "dist-packages"} & set(Path(path).parts)


def is_own_namespace(namespace: Mapping[str, Any]) -> bool:
    """Whether a module's globals are the user's, and not those of Python or an installed package."""
    name, file = str(namespace.get("__name__")), namespace.get("__file__")
    if name == "__main__":
        return True
    if isinstance(file, str):
        return is_own_path(file)
    if "__path__" in namespace:
        return any(map(is_own_path, namespace["__path__"]))
    return namespace.get("__spec__") is None and not name.startswith("namedtuple_")


def source_of(namespace: Mapping[str, Any]) -> Source | None:
    file = namespace.get("__file__")
    return Source(str(namespace.get("__name__")), Path(file)) if file and os.path.isfile(file) else None


def find_sources(dotted: str) -> Iterator[Source]:
    """The user's files that importing this name runs. Nothing is imported."""
    name, folders = "", None
    for word in dotted.split("."):
        name += f".{word}" if name else word
        if name in sys.modules:
            namespace = getattr(sys.modules[name], "__dict__", {})
            file, folders = namespace.get("__file__"), namespace.get("__path__")
        elif spec := importlib.util.find_spec(name) if folders is None else PathFinder.find_spec(word, list(folders)):
            file, folders = spec.origin, spec.submodule_search_locations
        else:
            return
        if file and not (os.path.isfile(file) and is_own_path(file)):
            return
        if file:
            yield Source(name, Path(file))
        if folders is None:
            return


def imported_names(module: str, members: list[str], level: int, package: str | None) -> list[str]:
    """Every module that `from module import members` may stand for."""
    try:
        base = importlib.util.resolve_name("." * level + module, package)
    except ImportError:
        return []
    return [base, *(f"{base}.{member}" for member in members if member != "*")]


def outline(node: Any) -> str:
    """A syntax tree without its comments, layout and docstrings, or the empty fields that each version adds."""
    if isinstance(node, list):
        return "[" + ",".join(outline(item) for item in node if not is_docstring(item)) + "]"
    if not isinstance(node, ast.AST):
        return repr(node)
    if isinstance(node, ast.JoinedStr):
        return "f" + outline([part for part in node.values if getattr(part, "value", None) != ""])
    fields = ((name, value) for name, value in ast.iter_fields(node) if value is not None and value != [])
    return f"{type(node).__name__}({','.join(f'{name}={outline(value)}' for name, value in fields)})"


def is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def read_source(source: Source) -> tuple[str, list[str]]:
    """A file's digest, and the modules that it imports."""
    content, imports = source.path.read_bytes(), []
    package = source.module if source.path.stem == "__init__" else source.module.rpartition(".")[0]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(content)
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                imports += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                imports += imported_names(node.module or "", [alias.name for alias in node.names], node.level, package)
        return short_digest(outline(tree)), imports
    except (SyntaxError, ValueError, RecursionError):  # as a compiled extension gives
        return short_digest(content), imports


def nested_codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from nested_codes(constant)


def bytecode_digest(code: types.CodeType) -> str:
    """It holds for one minor version of Python."""
    def shown(constant: Any) -> Any:
        if isinstance(constant, types.CodeType):
            return bytecode_digest(constant)
        return sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant
    return short_digest(repr([code.co_code, code.co_names, code.co_varnames, code.co_freevars,
                              getattr(code, "co_exceptiontable", b""), *map(shown, code.co_consts)]))


@functools.lru_cache(maxsize=64)
def compiled(text: str) -> tuple[list[ast.AST], list[types.CodeType]]:
    """The definitions in a text, and the code that they compile to in a file and in a notebook's cell."""
    nodes: list[ast.AST] = []
    codes: list[types.CodeType] = []
    with warnings.catch_warnings(), contextlib.suppress(SyntaxError, ValueError, RecursionError):
        warnings.simplefilter("ignore")
        tree = ast.parse(text)
        nodes = [node for node in ast.walk(tree) if isinstance(node, DEFINITIONS)]
        for body in [tree.body, *([statement] for statement in tree.body)]:
            codes += nested_codes(compile(ast.Module(body, []), "", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, True))
    return nodes, codes


def code_digest(code: types.CodeType) -> str:
    """That of its source, if the source still compiles to this code. A file may have been edited since its import."""
    linecache.checkcache(code.co_filename)
    nodes, codes = compiled("".join(linecache.getlines(code.co_filename)))
    loaded, line = bytecode_digest(code), code.co_firstlineno
    here = [node for node in nodes
            if min(getattr(part, "lineno") for part in [node, *getattr(node, "decorator_list", [])]) == line]
    if len(here) == 1 and any(other.co_firstlineno == line and bytecode_digest(other) == loaded for other in codes):
        with contextlib.suppress(RecursionError):
            return short_digest(outline(here[0]))
    return loaded
