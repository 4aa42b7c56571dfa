"""Tells versions of a user's code apart, so that a study's folder never answers for code that has changed."""

import functools
import hashlib
import pickle
from collections.abc import Iterator, Mapping
from contextlib import suppress
from types import CodeType, FunctionType, MemberDescriptorType, MethodType, ModuleType
from typing import Any

import numpy as np

from ._data import is_sparse

DIGITS = 12
DEEPEST = 10
LIBRARIES = ("abc", "builtins", __package__)


def name_of(code: object) -> str:
    if isinstance(code, functools.partial):
        return name_of(code.func)
    return str(getattr(code, "__name__", type(code).__name__))


def identity_of(code: object) -> str:
    """Its name, and a checksum of its own code and attributes. What it takes from its module is not covered."""
    checksum = hashlib.sha256()
    for part in _parts(code, DEEPEST):
        checksum.update(part + b"\0")
    return f"{name_of(code)} {checksum.hexdigest()[:DIGITS]}"


def _parts(value: object, depth: int) -> Iterator[bytes]:
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield from (repr((value.shape, value.dtype)).encode(), value.tobytes())
    elif isinstance(value, str | bytes | int | float | complex | np.generic | None):
        yield repr(value).encode()
    elif isinstance(value, set | frozenset):
        # Their order changes from process to process.
        yield from sorted(b"".join(_parts(member, depth - 1)) for member in value)
    elif depth > 0 and (contents := _contents(value)) is not None:
        for inner in contents:
            yield from _parts(inner, depth - 1)
    else:
        yield _pickled(value)


def _pickled(value: object) -> bytes:
    """For what cannot be looked into. A lock or an open file has no more than its type."""
    try:
        return pickle.dumps(value)
    except (pickle.PickleError, TypeError, AttributeError, RecursionError):
        return type(value).__name__.encode()


def _contents(value: Any) -> list[object] | None:
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, Mapping):
        return [part for item in value.items() for part in item]
    if isinstance(value, np.ndarray):
        return value.ravel().tolist()
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, *value.co_consts]
    if isinstance(value, FunctionType):
        return [value.__code__, value.__defaults__, value.__kwdefaults__, *_closure(value)]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, ModuleType):
        return [value.__name__]
    if isinstance(value, type):
        own = [base for base in value.__mro__ if base.__module__.partition(".")[0] not in LIBRARIES]
        return [member for base in own for name, member in vars(base).items() if _is_own(name, member)]
    if is_sparse(value):
        entries = value.tocoo()
        return [entries.shape, entries.row, entries.col, entries.data]
    if hasattr(value, "to_numpy"):
        return [value.to_numpy()]
    return _attributes(value)


def _closure(function: FunctionType) -> Iterator[object]:
    for cell in function.__closure__ or ():
        # A local that is not assigned yet has no contents.
        with suppress(ValueError):
            yield cell.cell_contents


def _attributes(value: object) -> list[object] | None:
    kind = type(value)
    slots = [name for name in dir(kind) if isinstance(getattr(kind, name, None), MemberDescriptorType)]
    if not (slots or hasattr(value, "__dict__")):
        return None
    names = [*getattr(value, "__dict__", ()), *slots]
    given = [name for name in names if not isinstance(getattr(kind, name, None), functools.cached_property)]
    return [kind, *(part for name in given for part in (name, getattr(value, name, None)))]


def _is_own(name: str, member: object) -> bool:
    """Python's own entries, such as the number of the first line, say nothing about what a class does."""
    return isinstance(member, FunctionType) or not name.startswith(("__", "_abc_"))
