"""From keywords to the engine's settings. An object's place among them is taken by a name, such as `<graph>`."""

import itertools
import numbers
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from . import _native
from ._data import is_sparse, rows_of, shards_of, with_index
from ._graph import graph_of
from ._identity import DIGITS, identity_of, name_of
from ._native import Object
from ._own import Agent, Loss, Method, Prox, agent_class
from ._progress import Progress
from ._settings import Path

MOST_THREADS = 1024
DEEPEST_NESTING = 8
INTEGERS = range(-(2**63), 2**63)


class Call:
    """Collects the settings and the objects of one call."""

    def __init__(self, *, identify: Callable[[object], str] = name_of, has_checksums: bool = False) -> None:
        self.file: Path | None = None
        self.table: dict[str, Any] = {}
        self.nodes: dict[str, Any] = {}
        self._identify = identify
        self._has_checksums = has_checksums
        self._objects: dict[str, Object] = {}
        self._has_sparse_data = False
        self._calls_python = False

    @classmethod
    def of_instance(cls, X: Any, y: Any, settings: Mapping[str, Any], *, is_saved: bool = False) -> "Call":
        """If the run `is_saved`, its settings tell its objects from others, so that it replaces no other run."""
        call = cls(identify=identity_of, has_checksums=True) if is_saved else cls()
        settings = {key: value for key, value in settings.items() if value is not None}
        if isinstance(X, str | os.PathLike) and os.fspath(X).lower().endswith(".toml"):
            call.file, X = X, None
        if X is not None and "data" in settings:
            raise TypeError("give the data as X or as data=, not both")
        X = settings.pop("data", X)
        if isinstance(y, str):
            if "target" in settings:
                raise TypeError("give y or target=, not both")
            settings["target"], y = y, None
        if y is not None and (X is None or isinstance(X, str | os.PathLike)):
            raise TypeError("y needs an X in memory; a file brings its own targets")
        call.table = call.settings({"data": X if y is None else (X, y), **settings})
        return call

    @classmethod
    def of_study(cls, study: Mapping[str, Any] | Path) -> "Call":
        call = cls(identify=identity_of)
        if isinstance(study, Mapping):
            _check_variants(study)
            call.table = call.settings(study)
        elif isinstance(study, str | os.PathLike):
            call.file = study
        else:
            raise TypeError(f"study must be a dict or a path, not {type(study).__name__}")
        return call

    @contextmanager
    def native(self, threads: int | None, progress: bool) -> Iterator[_native.Call]:
        if threads is not None:
            threads = whole_number("threads", threads, MOST_THREADS)
        elif self._calls_python:
            # More would only wait for each other at the interpreter's lock.
            threads = 1
        line = Progress(progress)
        try:
            yield _native.Call(self.file, self.table, self._objects, threads, line.show)
        finally:
            line.clear()

    def settings(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The top of a study, one of its variants, or a call's keywords."""
        given = {key: value for key, value in given.items() if value is not None}
        if _are_losses(given.get("data")):
            if "loss" in given:
                raise TypeError("a list of losses takes the place of the data and of loss=")
            if on_rows := [key for key in ("intercept", "standardize") if given.get(key)]:
                raise ValueError(f"{on_rows[0]} works on rows of data, and a list of losses has none")
            return self.settings({**given, "data": None}) | self._without_data(given["data"])
        if given.get("drop_missing") and isinstance(_pair_of(given.get("data"))[0], np.ndarray):
            raise ValueError("drop_missing needs a frame or a file; remove the rows of an array yourself")
        if "data" in given:
            X, y = _pair_of(given["data"])
            if (indexed := with_index(X, _named_columns({**given, "y": y}))) is not X:
                given["data"] = indexed if y is None else (indexed, y)
        if (weights := given.pop("sample_weight", None)) is not None:
            if isinstance(given.get("data"), str | os.PathLike | None):
                raise TypeError("sample_weight needs its data in memory; for a file, name a column with weight=")
            given["data"] = self._register("data", lambda: self._rows(given["data"], weights))
        return {str(key): self._entry(str(key), value) for key, value in given.items()}

    def _entry(self, key: str, value: Any) -> Any:
        if key in ("grid", "tune") and isinstance(value, Mapping):
            return {str(name): self._choices(str(name), choices) for name, choices in value.items()}
        if key == "variant" and isinstance(value, list | tuple):
            return [self.settings(variant) if isinstance(variant, Mapping) else variant for variant in value]
        return self._value(key, value)

    def _choices(self, key: str, choices: Any) -> Any:
        if isinstance(choices, Mapping):
            return [self._value(key, choice, str(name)) for name, choice in choices.items()]
        if isinstance(choices, str) or not isinstance(choices, Iterable):
            return plain(key, choices)
        return [self._value(key, choice) for choice in choices]

    def _value(self, key: str, value: Any, name: str | None = None) -> Any:
        if isinstance(value, str | os.PathLike) and key != "prox":
            return plain(key, value)
        match key:
            case "data" | "test":
                return self._register(name or key, lambda: self._rows(value))
            case "class_weight" if isinstance(value, Mapping) and value:
                return ",".join(f"{_label(label)}={plain(key, weight)}" for label, weight in value.items())
            case "agent_constraint" if isinstance(value, Mapping):
                return [f"{agent}={text}" for agent, sets in value.items() for text in _sets(sets)]
            case "prox" if isinstance(value, Mapping | list | tuple):
                self._calls_python = True
                return self._register(name or "proxes", lambda: self._agent_proxes(value))
            case "graph":
                graph, self.nodes = graph_of(value)
                return self._register(name or "graph", lambda: graph)
            case "loss" | "prox" | "method":
                self._calls_python = True
                return self._register(name or name_of(value), lambda: self._code(key, value))
        return plain(key, value)

    def _register(self, name: str, make: Callable[[], Object]) -> str:
        made = make()
        if self._has_checksums and (checksum := made.checksum()):
            name = f"{name} {checksum[:DIGITS]}"
        candidates = (f"<{name}>" if count == 1 else f"<{name} {count}>" for count in itertools.count(1))
        placeholder = next(candidate for candidate in candidates if candidate not in self._objects)
        self._objects[placeholder] = made
        return placeholder

    def _rows(self, value: Any, weights: Any = None) -> Object:
        if _are_losses(value):
            raise TypeError("a grid cannot hold lists of losses; give each list as the data of a variant")
        X, y = _pair_of(value)
        blocks, _ = shards_of(X, y) or ([X], [y])
        self._has_sparse_data |= any(map(is_sparse, blocks))
        return rows_of(X, y, weights)

    def _agent_proxes(self, proxes: Mapping[Any, Any] | Sequence[Any]) -> Object:
        pairs = proxes.items() if isinstance(proxes, Mapping) else enumerate(proxes)
        own = [(_agent(agent), prox if prox is None else _checked(Prox, prox)) for agent, prox in pairs]
        return Object.agent_proxes(self._identify(proxes), own)

    def _code(self, key: str, code: Any) -> Object:
        if key == "prox":
            return Object.prox(self._identify(code), _checked(Prox, code))
        if not callable(code):
            raise TypeError(f"{key} must be a name or a subclass of hippo.{key.title()}, not {code!r:.60}")
        if key == "method" and (agent := agent_class(code)):
            vectors = whole_number("an agent's vectors", agent.vectors)
            return Object.agents(self._identify(code), lambda node: _checked(Agent, code(node)), vectors)
        if key == "method":
            return Object.method(self._identify(code), lambda network: _checked(Method, code(network)))

        def build(_agent: int, parts: tuple[Any, Any, Any], features: int, targets: Any) -> object:
            loss = _checked(Loss, code(_shard_matrix(parts, features, self._has_sparse_data), targets))
            if (dimension := getattr(loss, "dimension", None)) is not None:
                whole_number("a loss's dimension", dimension)
            return loss

        return Object.loss(self._identify(code), build)

    def _without_data(self, losses: list[Loss]) -> dict[str, str]:
        """Each agent gets no rows, and its own loss."""
        dimensions = {whole_number("a loss's dimension", getattr(loss, "dimension", None)) for loss in losses}
        if len(dimensions) > 1:
            raise ValueError(f"the losses must have one dimension, but have {sorted(dimensions)}")
        self._calls_python = True
        no_rows = Object.dense(np.zeros((0, *dimensions)), np.zeros(0), [0] * len(losses), None)
        own = Object.loss(self._identify(losses), lambda agent, *_: _checked(Loss, losses[agent]))
        return {
            "data": self._register("losses", lambda: no_rows),
            "loss": self._register("loss", lambda: own),
        }


def _check_variants(study: Mapping[str, Any]) -> None:
    """`None` leaves a setting out, so in a variant it would not do what it seems to."""
    variants = study.get("variant")
    for variant in variants if isinstance(variants, list | tuple) else ():
        for key in variant if isinstance(variant, Mapping) else ():
            if variant[key] is None and study.get(key) is not None:
                raise ValueError(
                    f"a variant cannot take {key} back with None; give it only in the variants that need it"
                )


def _named_columns(settings: Mapping[str, Any]) -> set[str]:
    values = [settings.get(key) for key in ("y", "target", "weight", "columns", "one_hot", "one-hot", "partition")]
    entries = [entry for value in values for entry in (value if isinstance(value, list | tuple) else [value])]
    return {name for entry in entries if isinstance(entry, str) for name in entry.removeprefix("column:").split(",")}


def _agent(agent: object) -> int:
    if isinstance(agent, bool) or not isinstance(agent, numbers.Integral):
        raise TypeError(f"an agent is named by its number from 0, not by {agent!r:.60}")
    if not 0 <= int(agent) <= INTEGERS[-1]:
        raise ValueError(f"there is no agent {agent}; agents count from 0")
    return int(agent)


def _sets(sets: object) -> list[str]:
    listed: list[Any] = list(sets) if isinstance(sets, list | tuple) else [sets]
    if not all(isinstance(text, str) for text in listed):
        raise TypeError('agent_constraint takes sets such as "ball:2"; give a Prox as prox={agent: …}')
    return listed


def _label(label: object) -> str:
    """As the engine reads it from an array, in which True is 1."""
    text = str(int(label) if isinstance(label, bool | np.bool_) else label)
    if "," in text:
        raise ValueError(f"class_weight cannot name {text!r}, which has a comma; use sample_weight")
    return text


def _pair_of(data: Any) -> tuple[Any, Any]:
    """A tuple of two is `(X, y)`, unless it is two shards."""
    if isinstance(data, tuple) and len(data) == 2 and not shards_of(data, None):
        return data
    return data, None


def _checked(base: type, code: object) -> object:
    if not isinstance(code, base):
        name = base.__name__
        raise TypeError(
            f"{'an' if base is Agent else 'a'} {name.lower()} of your own must be an instance of a subclass of hippo.{name}, not {code!r:.60}"
        )
    return code


def _are_losses(data: object) -> bool:
    return isinstance(data, list | tuple) and any(isinstance(entry, Loss) for entry in data[:1])


def _shard_matrix(parts: tuple[Any, Any, Any], features: int, is_kept_sparse: bool) -> Any:
    starts, columns, values = parts
    shape = (len(starts) - 1, features)
    if is_kept_sparse:
        from scipy import sparse

        return sparse.csr_array((values, columns, starts), shape=shape)
    rows = np.zeros(shape)
    rows[np.repeat(np.arange(shape[0]), np.diff(starts)), columns] = values
    return rows


def whole_number(name: str, value: object, most: int = INTEGERS[-1]) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r:.60}")
    if not 1 <= int(value) <= most:
        bound = "" if int(value) < 1 else f" to {most}"
        raise ValueError(f"{name}: {value} is out of range; give a whole number from 1{bound}")
    return int(value)


def plain(key: str, value: Any, depth: int = 0) -> Any:
    """The value as a settings file would hold it."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        if int(value) not in INTEGERS:
            raise ValueError(f"{key}: a whole number must be below 2**63, but a float may be larger")
        return int(value)
    if isinstance(value, numbers.Real):
        return value if isinstance(value, bool) else float(value)
    if isinstance(value, Mapping) and depth < DEEPEST_NESTING:
        return {str(name): plain(key, entry, depth + 1) for name, entry in value.items() if entry is not None}
    if isinstance(value, Iterable) and not isinstance(value, bytes) and depth < DEEPEST_NESTING:
        return [plain(key, entry, depth + 1) for entry in value]
    raise TypeError(f"{key} takes numbers, words or lists of them, not {value!r:.60}")
