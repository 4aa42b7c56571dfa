"""Finds what a user's method keeps, so that it can be traced with no second description."""

import hashlib
import itertools
import numbers
from collections import deque
from collections.abc import Iterator, Mapping
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._data import is_sparse
from ._native import Network, Node

STATELESS = (Network, Node, type, ModuleType, FunctionType, BuiltinFunctionType, MethodType)
_SIGHTINGS = itertools.count()


class State:
    """The arrays of vectors among an object's attributes, at any depth, and a fingerprint of all else.

    A method is traced in a `dimension` that divides no other size of the problem, so an array's shape tells which it is.
    """

    def __init__(self, owner: object, dimension: int) -> None:
        self.modes: list[tuple[str, str]] = []
        self._vectors: list[NDArray[np.float64]] = []
        for name, value in _leaves("self", owner, set()):
            if (vectors := _as_vectors(value, dimension)) is None:
                self.modes.append((name, _fingerprint(value)))
            else:
                self._vectors.append(vectors)

    def read(self) -> NDArray[np.float64]:
        return np.concatenate([np.zeros(0), *(vectors.ravel() for vectors in self._vectors)])

    def write(self, entries: NDArray[np.float64]) -> None:
        """In place, so that arrays that share their memory go on doing so."""
        first = 0
        for vectors in self._vectors:
            vectors[...] = entries[first : first + vectors.size].reshape(vectors.shape)
            first += vectors.size


def _leaves(name: str, value: Any, seen: set[int]) -> Iterator[tuple[str, Any]]:
    if isinstance(value, STATELESS) or id(value) in seen:
        return
    parts = _parts(name, value)
    if parts is None:
        yield name, value
        return
    for part_name, part in parts:
        yield from _leaves(part_name, part, seen | {id(value)})


def _parts(name: str, value: Any) -> list[tuple[str, Any]] | None:
    if isinstance(value, np.ndarray | numbers.Number | str) or is_sparse(value):
        return None
    if isinstance(value, Mapping):
        return [(f"{name}[{key!r}]", value[key]) for key in sorted(value, key=repr)]
    if isinstance(value, list | tuple | deque):
        return [(f"{name}[{place}]", part) for place, part in enumerate(value)]
    slots = [slot for kind in type(value).__mro__ for slot in vars(kind).get("__slots__", ())]
    keys = {key for key in [*getattr(value, "__dict__", ()), *slots] if not key.startswith("__")}
    return [(f"{name}.{key}", getattr(value, key, None)) for key in sorted(keys)] or None


def _as_vectors(value: object, dimension: int) -> NDArray[np.float64] | None:
    """A view whose last axis runs over the coordinates."""
    if not (isinstance(value, np.ndarray) and value.dtype == np.float64 and value.flags.writeable):
        return None
    axes = [axis for axis, length in enumerate(value.shape) if length % dimension == 0]
    return np.moveaxis(np.asarray(value), axes[-1], -1) if axes else None


def _fingerprint(value: Any) -> str:
    if isinstance(value, Iterator):
        # Nothing shows where it stands, so it counts as changed.
        return str(next(_SIGHTINGS))
    if is_sparse(value):
        value = value.tocoo().data
    if isinstance(value, np.ndarray):
        return hashlib.sha256(value.tobytes()).hexdigest()
    # Any other object's own text has its address, which differs from run to run.
    return repr(value).partition(" at 0x")[0]
