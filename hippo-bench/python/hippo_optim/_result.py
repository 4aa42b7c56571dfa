"""What `run` returns."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._display import Figure, Shown, Table, number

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
    """The coefficients in the data's own units. An intercept comes last."""
    intercept: float | None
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
    """Every agent's iterate, one a row."""
    nodes: list[Any]
    """Each agent's node in the graph."""
    rows: int
    features: int
    agents: int
    edges: int
    costs: dict[str, int]
    """`messages`, `floats_sent`, `bits_sent`, `gradients`, `hessians`, `flops` and `cached_flops`."""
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

    @classmethod
    def _of(
        cls, outcome: dict[str, Any], trace: _native.Deferred, x: NDArray[np.float64], nodes: list[Any]
    ) -> "Result":
        converted = {
            "solution": np.array(outcome["solution"], dtype=np.float64),
            "settings": {key.replace("-", "_"): value for key, value in outcome["settings"].items()},
        }
        values = outcome | converted | {"x": x, "nodes": nodes, "_trace": trace}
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
        names = [name for name in points[0] if name != "setup_rounds"]
        return polars.DataFrame(points, {name: polars.Int64 if name in counts else polars.Float64 for name in names})

    def figure(self) -> Figure:
        """The error against the rounds."""
        return Figure(*_native.trace_figure(self.settings.get("method", ""), str(self._trace)))

    def _figures(self) -> list[Figure]:
        return [self.figure()]

    def _parts(self) -> Iterator[str | Table]:
        yield f"{self.status} after {self.rounds} rounds" + (f": {self.advice}" if self.advice else "")
        error = ["relative loss", number(self.relative_loss, 3)]
        yield Table(
            None,
            [
                ["size", f"{self.rows} rows × {self.features} features, {self.agents} agents, {self.edges} edges"],
                ["objective", number(self.objective, 12)],
                ["gap bound", self.gap_bound_reason or number(self.gap_bound, 3)],
                error if self.residual is None else ["relative residual", number(self.residual, 3)],
                ["sent", f"{self.costs['floats_sent']:,} floats in {self.costs['bits_sent']:,} bits"],
            ],
        )
        count = self.features - (self.intercept is not None)
        names = self.feature_names or [f"x[{place}]" for place in range(count)]
        rows = [[name, number(value)] for name, value in zip(names, self.solution[: min(count, SHOWN_COEFFICIENTS)])]
        if count > SHOWN_COEFFICIENTS:
            rows.append(["…", f"{count - SHOWN_COEFFICIENTS} more"])
        if self.intercept is not None:
            rows.append(["intercept", number(self.intercept)])
        yield Table(["feature", "solution"], rows)
