"""A digest of everything that numba compiles into a kernel.

It is taken from the code and the constants in memory. The files on disk may have been edited since they were imported.
"""

import dis
import hashlib
import sys
from collections.abc import Iterator
from types import CodeType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.dispatcher import Dispatcher

_VERSIONS = (sys.version, np.__version__, numba.__version__, llvmlite.__version__)
# What comes from these is known by its name and those versions.
_LIBRARIES = ("builtins", "math", "cmath", "numpy", "numba")
_LITERALS = (type(None), type(...), bool, int, float, complex, str, bytes)

_first_seen: dict[Dispatcher, str | None] = {}


class UnknownIdentityError(Exception):
    """The kernel depends on something that cannot be told from another version of itself."""


def identity(kernel: Dispatcher, circumstances: Any = ()) -> str:
    """Of the kernel, of all that it calls or reads, and of `circumstances` such as its arguments' types."""
    functions = [kernel]
    parts = [repr(_VERSIONS), _described(circumstances, functions)]
    for function in functions:  # The list grows as calls are found.
        called: list[Dispatcher] = []
        part = _described(_contents(function), called)
        parts += [part, _described(called, functions)]
        # Machine code made before a constant was changed in this process may be linked into later kernels.
        if _first_seen.setdefault(function, part) != part:
            _first_seen[function] = None
            raise UnknownIdentityError(f"{function.py_func.__name__} has changed in this process")
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()


def _contents(kernel: Dispatcher) -> tuple[Any, ...]:
    function = kernel.py_func
    instructions = list(_instructions(function.__code__))
    names = sorted({each.argval for each in instructions if each.opname == "LOAD_GLOBAL"} & function.__globals__.keys())
    attributes = sorted({each.argval for each in instructions if each.opname in ("LOAD_ATTR", "LOAD_METHOD")})
    read = [function.__globals__[name] for name in names] + [cell.cell_contents for cell in function.__closure__ or ()]
    opened = set()
    for value in read:  # The list grows by what may be read from a module, as in `rules.SHARE`.
        if isinstance(value, ModuleType) and not _is_library(value.__name__) and value not in opened:
            opened.add(value)
            read += [(name, found) for name in attributes if (found := getattr(value, name, None)) is not None]
            read += [found for name in attributes if isinstance(found := getattr(value, name, None), ModuleType)]
    options = sorted(kernel.targetoptions.items()), sorted(kernel.locals.items())
    defaults = function.__defaults__, sorted((function.__kwdefaults__ or {}).items())
    return function.__module__, function.__qualname__, function.__code__, options, defaults, names, read


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _instructions(inner)


def _is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES


def _described(value: Any, functions: list[Dispatcher]) -> str:
    """A compiled function is described by its place in `functions`, which it joins."""

    def each(*values: Any) -> str:
        return f"({', '.join(_described(one, functions) for one in values)})"

    if type(value) in _LITERALS:
        return repr(value)
    if isinstance(value, tuple | list):
        return each(type(value), *value)
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        return each(str(value.dtype), value.shape, value.strides, hashlib.sha256(value.tobytes()).hexdigest())
    if isinstance(value, CodeType):
        arguments = value.co_argcount, value.co_kwonlyargcount, value.co_flags, value.co_varnames, value.co_freevars
        return each(value.co_code, value.co_consts, value.co_names, value.co_exceptiontable, arguments)
    if isinstance(value, Dispatcher):
        functions += [value] * (value not in functions)
        return f"function {functions.index(value)}"
    if isinstance(value, numba.types.Type):
        return each(type(value), value.name, value.value if isinstance(value, numba.types.Omitted) else value.key)
    if isinstance(value, ModuleType):
        return f"module {value.__name__}"
    if isinstance(value, type) and issubclass(value, tuple) and hasattr(value, "_fields"):
        return each(value.__module__, value.__qualname__, value._fields, value.__new__.__defaults__)
    if callable(value) and hasattr(value, "__name__") and _is_library(getattr(value, "__module__", None)):
        return f"{value.__module__}.{value.__name__}"
    raise UnknownIdentityError(f"{value!r} is of no known kind")
