"""A digest that changes whenever a method, problem or setting could give another result.

Pickles will not do. They name a module's function without its code, and they differ between
two processes that define the same function.
"""

import dis
import hashlib
import pickle
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import scipy

_INSTALLED = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})


@cache
def source_digest() -> str:
    """Of qnlib itself, and of the versions of the libraries that do its arithmetic."""
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    return fingerprint([np.__version__, scipy.__version__, *(file.read_text("utf-8") for file in files)])


def fingerprint(value: Any) -> str:
    digest = hashlib.sha256()
    for piece in _describe(value, {}):
        digest.update(b"%d:%s" % (len(piece), piece))
    return digest.hexdigest()


def _library_version(module_name: str | None) -> str | None:
    """None for the user's own code, which has to be read."""
    top = sys.modules.get((module_name or "__main__").partition(".")[0])
    if top is None or top.__name__ == "__main__":
        return None
    file = getattr(top, "__file__", None)
    if top.__name__ == "qnlib" or top.__name__ in sys.stdlib_module_names:
        return ""  # `source_digest` covers qnlib
    return getattr(top, "__version__", None) if file and file.startswith(_INSTALLED) else None


def _global_names(code: CodeType) -> set[str]:
    names = {op.argval for op in dis.get_instructions(code) if op.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    return names.union(*(_global_names(inner) for inner in code.co_consts if isinstance(inner, CodeType)))


def _imported_modules(code: CodeType) -> list[Any]:
    """Those that a function imports in its own body."""
    names = [op.argval for op in dis.get_instructions(code) if op.opname == "IMPORT_NAME" and op.argval]
    return [__import__(name, fromlist=["*"]) for name in names]


def _attributes(owner: Any) -> dict[str, Any]:
    keep = ("__call__", "__init__", "__post_init__")
    return {name: v for name, v in vars(owner).items() if name in keep or not name.startswith(("__", "_abc"))}


def _contents(value: Any) -> Any:
    """What decides the value's behaviour, in simpler values."""
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, set | frozenset):
        return sorted(map(fingerprint, value))
    if isinstance(value, np.ndarray):
        return [str(value.dtype), value.shape, value.tolist() if value.dtype == object else value.tobytes()]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property):
        return value.fget
    if isinstance(value, ModuleType):
        version = _library_version(value.__name__)
        return _attributes(value) if version is None else [value.__name__, version]
    if isinstance(value, FunctionType):
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        own = [
            value.__qualname__,
            value.__code__,
            value.__defaults__,
            value.__kwdefaults__,
            cells,
            vars(value),
        ]
        if (version := _library_version(value.__globals__.get("__name__"))) is not None:
            return [own, version]
        used = sorted(_global_names(value.__code__) & value.__globals__.keys())
        return [own, {name: value.__globals__[name] for name in used}, _imported_modules(value.__code__)]
    if isinstance(value, type):
        version = _library_version(value.__module__)
        return [value.__qualname__, [value.__bases__, _attributes(value)] if version is None else version]
    if hasattr(value, "__wrapped__"):  # a cached function, or a static method
        return value.__wrapped__
    if isinstance(value, np.ufunc | BuiltinFunctionType):
        return [value.__name__, getattr(value, "__self__", None)]
    try:
        reduced = value.__reduce_ex__(4)
    except (TypeError, pickle.PicklingError):  # no state that can be read, as with a lock
        return type(value)
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _describe(value: Any, seen: dict[int, tuple[int, Any]]) -> Iterator[bytes]:
    yield type(value).__name__.encode()
    if isinstance(value, bytes):
        yield value
    elif value is None or isinstance(value, str | int | float | complex | np.generic):
        yield repr(value).encode()
    elif isinstance(value, tuple):
        yield b"%d" % len(value)
        for item in value:
            yield from _describe(item, seen)
    elif id(value) in seen:
        yield b"again %d" % seen[id(value)][0]
    else:
        seen[id(value)] = len(seen), value  # held, so that its id is not reused
        yield from _describe(tuple(value) if isinstance(value, list) else _contents(value), seen)
