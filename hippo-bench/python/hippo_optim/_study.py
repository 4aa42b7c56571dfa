"""What `sweep` returns."""

import io
import pathlib
import tempfile
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from . import _native
from ._display import Figure, Shown, Table
from ._settings import Path

if TYPE_CHECKING:
    import polars


class Results(Shown):
    """The runs of a finished sweep, and their statistics over the seeds.

    An axis is `rounds`, `time`, `messages`, `floats-sent`, `bits-sent`, `gradients`, `hessians`, `rows-read`, `flops` or
    `cached-flops`. A measure is `relative-loss`, `consensus-error` or `squared-distance`; or with held-out rows,
    `test-loss`, `test-accuracy` or `test-r2`.
    """

    def __init__(self, native: _native.Results) -> None:
        self._native = native

    @classmethod
    def open(cls, folder: Path) -> "Results":
        """Reads the folder of a sweep, from Python or from the command line."""
        return cls(_native.Results(folder))

    def __getstate__(self) -> tuple[dict[str, bytes], tuple[float, str]]:
        with tempfile.TemporaryDirectory() as folder:
            analysis = self._native.save(folder)
            return {file.name: file.read_bytes() for file in pathlib.Path(folder).iterdir()}, analysis

    def __setstate__(self, state: tuple[dict[str, bytes], tuple[float, str]]) -> None:
        files, analysis = state
        with tempfile.TemporaryDirectory() as folder:
            for name, contents in files.items():
                pathlib.Path(folder, name).write_bytes(contents)
            self._native = _native.Results(folder).analysed(*analysis)

    def analysed(self, *, tol: float | None = None, tune_by: str | None = None) -> "Results":
        """The same runs, with costs counted to the relative loss `tol`, and tuned by the axis `tune_by`."""
        return Results(self._native.analysed(tol, tune_by))

    @cached_property
    def runs(self) -> "polars.DataFrame":
        """A row for each configuration and seed."""
        return _frame(self._native.runs())

    @cached_property
    def traces(self) -> "polars.DataFrame":
        """A row for each measurement. Join it to `runs` by `run`."""
        return _frame(self._native.traces())

    def cost_to_reach(self, axis: str = "rounds") -> "polars.DataFrame":
        """Each series' median cost of reaching the tolerance, with a 95% interval from six seeds on."""
        return _frame(self._native.cost_to_reach(axis))

    def bands(self, axis: str = "rounds", measure: str = "relative-loss") -> "polars.DataFrame":
        """Quantiles of the measure over the seeds, at evenly spaced costs."""
        return _frame(self._native.bands(axis, measure))

    def rates(self) -> "polars.DataFrame":
        """Each series' observed decay per round, beside the predicted ones."""
        return _frame(self._native.rates())

    def tuning(self) -> "polars.DataFrame":
        """Every tuned configuration, with the cost that tuning minimises."""
        return _frame(self._native.tuning())

    def orderings(self) -> "polars.DataFrame":
        """Whether each of the study's `ordering` claims held."""
        return _frame(self._native.orderings())

    def figure(self, axes: str | Sequence[str] = (), measure: str = "relative-loss") -> Figure:
        """Each series' median and its 10% to 90% band, with a panel for each axis; by default the study's."""
        return Figure(*self._native.figure(_listed(axes), measure))

    def report(self, folder: Path, *, axes: str | Sequence[str] = (), measure: str | None = None) -> pathlib.Path:
        """Writes `figures/`, `tables/` and `report.html` into the folder, and returns the page's path."""
        return pathlib.Path(self._native.report(folder, _listed(axes), measure))

    def _figures(self) -> list[Figure]:
        return [self.figure()]

    def _parts(self) -> Iterator[str | Table]:
        tally, caption, (heading, *rows) = self._native.summary()
        yield f"{tally}. {caption}"
        yield Table(heading, rows)


def _listed(axes: str | Sequence[str]) -> list[str]:
    return [axes] if isinstance(axes, str) else list(axes)


def _frame(parquet: bytes) -> "polars.DataFrame":
    import polars

    return polars.read_parquet(io.BytesIO(parquet))
