"""Tells versions of a user's code apart, so that a study's folder never answers for code that has changed."""

import functools
import hashlib
from collections.abc import Iterator, Mapping
from types import CodeType, FunctionType

import numpy as np

DIGITS = 12
DEEPEST = 8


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
    elif depth > 0:
        for inner in _contents(value):
            yield from _parts(inner, depth - 1)


def _contents(value: object) -> list[object]:
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, Mapping):
        return [part for item in value.items() for part in item]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, *value.co_consts]
    if isinstance(value, FunctionType):
        closure = [cell.cell_contents for cell in value.__closure__ or ()]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, *closure]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, type):
        own = [
            base for base in value.__mro__ if base.__module__.partition(".")[0] not in ("abc", "builtins", __package__)
        ]
        return [member for base in own for name, member in vars(base).items() if _is_own(name, member)]
    return [type(value), vars(value)] if hasattr(value, "__dict__") and not hasattr(value, "__spec__") else []


def _is_own(name: str, member: object) -> bool:
    """Python's own entries, such as the number of the first line, say nothing about what a class does."""
    return isinstance(member, FunctionType) or not name.startswith(("__", "_abc_"))
