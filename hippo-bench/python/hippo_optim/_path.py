"""What `path` returns."""

import io
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._display import Figure, Shown, Table, number

if TYPE_CHECKING:
    import polars


@dataclass(repr=False, eq=False)
class RegularisationPath(Shown):
    """The solutions for falling weights of a penalty."""

    over: str
    """The keyword of the penalty: `l1`, `l2` or `group_l1`."""
    values: NDArray[np.float64]
    """Its weights."""
    solutions: NDArray[np.float64]
    """One for each weight, as in a `Result`."""
    chosen: float | None
    """The weight with the least mean loss on the folds, if there are folds."""
    rounds: int
    """Of all weights together, without the runs on the folds."""
    notes: list[str]
    warnings: list[str]
    _points: list[dict[str, Any]] = field(repr=False)
    _frame: bytes = field(repr=False)
    _figure: Figure = field(repr=False)

    @classmethod
    def _of(cls, reply: dict[str, Any], frame: bytes, figure: Figure) -> "RegularisationPath":
        points = reply["points"]
        values, solutions = (
            np.array([point.pop(key) for point in points], np.float64) for key in ("value", "solution")
        )
        same = {key: reply[key] for key in ("chosen", "rounds", "notes", "warnings")}
        over = reply["over"].replace("-", "_")
        return cls(over, values, solutions, **same, _points=points, _frame=frame, _figure=figure)

    @cached_property
    def frame(self) -> "polars.DataFrame":
        """A row for each weight, with how its run ended, its scores, and a column `coef_NAME` for each coefficient."""
        import polars

        return polars.read_parquet(io.BytesIO(self._frame))

    def figure(self) -> Figure:
        """The coefficients against the weight, and beside them the held-out loss, if there is one."""
        return self._figure

    def _figures(self) -> list[Figure]:
        return [self._figure]

    def _parts(self) -> Iterator[str | Table]:
        chosen = "" if self.chosen is None else f"; the folds choose {self.over}={number(self.chosen)}"
        yield f"{self.rounds} rounds for {len(self.values)} weights{chosen}"
        scores = [key for key in ("objective", "cv_loss", "test_loss") if self._points[-1].get(key) is not None]
        rows = [
            [
                number(value),
                it["status"],
                str(it["rounds"]),
                str(it["nonzeros"]),
                *(number(it.get(key)) for key in scores),
            ]
            for value, it in zip(self.values, self._points)
        ]
        yield Table([self.over, "status", "rounds", "nonzeros", *scores], rows)
