"""What `run` returns."""

import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._call import Call
from ._data import unlabelled
from ._display import Figure, Shown, Table, number
from ._warnings import warn

if TYPE_CHECKING:
    import polars

SHOWN_COEFFICIENTS = 20


@dataclass(repr=False, eq=False)
class Result(Shown):
    """The outcome of one run. The names are those in the JSON of the `hippo run` command."""

    status: str
    """`converged`, `round-limit`, `time-limit`, `noise-floor`, `stalled` or `diverged`."""
    rounds: int
    solution: NDArray[np.float64]
    """The coefficients in the data's own units. An intercept comes last. Under the softmax loss, each class has a row."""
    intercept: Any
    """A number, an array with one for each class, or `None`."""
    feature_names: list[str] | None
    objective: float
    reference_objective: float | None
    """The objective at the centralised optimum."""
    reference_residual: float | None
    relative_loss: float | None
    residual: float | None
    """It takes the place of `relative_loss` under `stop="residual"` and `stop="gap"`."""
    noise_floor: float | None
    """The mean error over the second half of a run that noise has stopped."""
    consensus_error: float
    x: NDArray[np.float64]
    """Every agent's iterate, with the shape of the solution."""
    nodes: list[Any]
    """Each agent's node in the graph."""
    rows: int
    features: int
    agents: int
    edges: int
    costs: dict[str, int]
    """`messages`, `floats_sent`, `bits_sent`, `gradients`, `hessians`, `rows_read`, `flops` and `cached_flops`."""
    time: float
    """Simulated time."""
    solve_seconds: float
    """Wall-clock time in the rounds alone."""
    settings: dict[str, Any]
    """Every keyword, with the defaults filled in. An object is shown by a name, such as `<data>`."""
    advice: str | None
    """What to try, if the run missed its tolerance."""
    notes: list[str]
    """What was read, dropped or mapped."""
    warnings: list[str]
    _trace: _native.Deferred = field(repr=False)
    setup_rounds: int | None = 0
    """The round in which the last agent got its first metric, or `None` if the run ended sooner."""
    gap_bound: float | None = None
    """A proved bound on how far the objective is above the optimum."""
    gap_bound_reason: str | None = None
    """Why there is no such bound, if there is none."""
    classes: list[Any] | None = None
    """In the order of the solution's rows. For the logistic loss they are those of −1 and +1."""
    test_rows: int | None = None
    test_loss: float | None = None
    """The mean loss on the held-out rows."""
    test_accuracy: float | None = None
    test_r2: float | None = None
    _encoding: dict[str, Any] | None = field(default=None, repr=False)

    @classmethod
    def _of(
        cls, outcome: dict[str, Any], trace: _native.Deferred, x: NDArray[np.float64], nodes: list[Any]
    ) -> "Result":
        solution = np.array(outcome["solution"], dtype=np.float64)
        intercept = outcome.get("intercept")
        converted = {
            "solution": solution,
            "intercept": np.array(intercept) if isinstance(intercept, list) else intercept,
            "_encoding": outcome["encoding"],
            "settings": {key.replace("-", "_"): value for key, value in outcome["settings"].items()},
        }
        values = outcome | converted | {"x": x.reshape(len(x), *solution.shape), "nodes": nodes, "_trace": trace}
        known: dict[str, Any] = {name: values.get(name) for name in cls.__annotations__}
        return cls(**known)

    @property
    def converged(self) -> bool:
        """Whether the solution is right to the tolerance."""
        return self.status == "converged"

    @cached_property
    def trace(self) -> "polars.DataFrame":
        """A row for each measurement: its `round`, its errors, and the costs so far."""
        import polars

        points = json.loads(str(self._trace))
        counts = {"round", *self.costs}
        names = [name for name in points[-1] | points[0] if name != "setup_rounds"]
        return polars.DataFrame(points, {name: polars.Int64 if name in counts else polars.Float64 for name in names})

    def predict(self, X: Any) -> NDArray[Any]:
        """The value, the mean count or the likeliest class for each row of an array, a frame or a file.

        A frame or a file needs the columns of the run's data, in any order, and is encoded as that was.
        """
        predictions = self._predictions(X)["predictions"]
        if self.classes is None:
            # JSON has no infinity, which a mean count may overflow to.
            return np.array([np.inf if value is None else value for value in predictions], dtype=np.float64)
        return np.array(predictions, dtype=object if len({type(it) is str for it in self.classes}) > 1 else None)

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """The probability of each of the `classes`, for each row."""
        if "probabilities" not in (reply := self._predictions(X)):
            raise ValueError('only loss="logistic" and loss="softmax" give probabilities')
        return np.array(reply["probabilities"], dtype=np.float64)

    def _predictions(self, X: Any) -> dict[str, Any]:
        model = {
            "solution": self.solution.tolist(),
            "intercept": None if self.intercept is None else np.asarray(self.intercept).tolist(),
            "feature_names": self.feature_names,
            "settings": {key.replace("_", "-"): value for key, value in self.settings.items()},
            "encoding": self._encoding,
        }
        is_path = isinstance(X, str | os.PathLike)
        data = X if is_path else unlabelled(X, has_columns=self.feature_names is not None)
        with Call.of_instance(None, None, {"data": data}).native(1, False) as native:
            reply: dict[str, Any] = json.loads(native.predict(json.dumps(model)))
        warn(reply["warnings"])
        return reply

    def figure(self) -> Figure:
        """The error against the rounds."""
        return Figure(*_native.trace_figure(self.settings.get("method", ""), str(self._trace)))

    def _figures(self) -> list[Figure]:
        return [self.figure()]

    def _parts(self) -> Iterator[str | Table]:
        yield f"{self.status} after {self.rounds} rounds" + (f": {self.advice}" if self.advice else "")
        error = ["relative loss", number(self.relative_loss, 3)]
        scores = {"test loss": self.test_loss, "test accuracy": self.test_accuracy, "test R²": self.test_r2}
        yield Table(
            None,
            [
                ["size", f"{self.rows} rows × {self.features} features, {self.agents} agents, {self.edges} edges"],
                ["objective", number(self.objective, 12)],
                ["gap bound", self.gap_bound_reason or number(self.gap_bound, 3)],
                error if self.residual is None else ["relative residual", number(self.residual, 3)],
                ["sent", f"{self.costs['floats_sent']:,} floats in {self.costs['bits_sent']:,} bits"],
                *([name, number(score)] for name, score in scores.items() if score is not None),
            ],
        )
        count = self.features - (self.intercept is not None)
        names = self.feature_names or [f"x[{place}]" for place in range(count)]
        by_feature = np.atleast_2d(self.solution).T
        rows = [
            [name, *map(number, values)] for name, values in zip(names, by_feature[: min(count, SHOWN_COEFFICIENTS)])
        ]
        if count > SHOWN_COEFFICIENTS:
            rows.append(["…", f"{count - SHOWN_COEFFICIENTS} more", *[""] * (by_feature.shape[1] - 1)])
        if self.intercept is not None:
            rows.append(["intercept", *map(number, by_feature[-1])])
        yield Table(["feature", *(map(str, self.classes or ()) if self.solution.ndim > 1 else ["solution"])], rows)
