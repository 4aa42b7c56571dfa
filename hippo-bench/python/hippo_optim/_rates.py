"""What `rate` returns."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from . import _native
from ._bias import Bias
from ._display import Shown, Table, sheet_of

MATRIX_KEYS = {"basis", "together", "start", "lyapunov", "change", "left", "right", "queries", "points"}
INDEX_KEYS = {"rows", "columns"}


@dataclass(eq=False)
class Rate:
    """The factor by which the squared distance to the optimum shrinks in each round."""

    rate: float
    decay: float
    """1 − rate, with all its digits."""
    rounds: int | None
    """The rounds in which it reaches the tolerance, if it ever does."""
    details: dict[str, Any] = field(repr=False)
    """All its keys in the JSON of the `hippo rate` command."""


@dataclass(eq=False)
class Certificate(Rate):
    """A proof that E Σ‖x_i − x*‖² ≤ `constant` · `rate`ᵗ in every round t from `details["from_round"]` on."""

    constant: float
    _source: _native.Deferred | None = field(repr=False)

    @property
    def rounds_to_converge(self) -> int | None:
        """The run converges within this many rounds, set-up included, with the certificate's `probability`."""
        rounds: int | None = self.details["rounds_to_converge"]
        return rounds

    @property
    def probability(self) -> float:
        """It is 1 unless agents sleep or links fail."""
        return float(self.details["probability"])

    @cached_property
    def matrices(self) -> dict[str, Any]:
        """Everything that the checker read, as in a certificate's file, with each matrix as an array."""
        matrices: dict[str, Any] = json.loads(str(self._source), object_hook=_with_arrays)
        return matrices


def _with_arrays(entries: dict[str, Any]) -> dict[str, Any]:
    matrices = {key: np.array(entries[key], dtype=np.float64) for key in MATRIX_KEYS & entries.keys()}
    indices = {key: np.array(entries[key], dtype=np.intp) for key in INDEX_KEYS & entries.keys()}
    return entries | matrices | indices


@dataclass(repr=False, eq=False)
class Rates(Shown):
    """The rates of one run. One that does not apply is `None`, and `notes` says why."""

    certified: Certificate | None
    """Proved for this run."""
    exact: Rate | None
    """Of this run, once it is near the optimum. Without data, that of the slowest quadratics that a search finds."""
    bias: Bias | None
    """Why a traced method misses the optimum, if it does."""
    observed: Rate | None
    """Fitted to runs."""
    proved: Rate | None
    """Our theorem's, at the `mu_theta` and `epsilon` in its `details`."""
    optimised: Rate | None
    """The best that our theorem gives; or for another method, the certified rate at the best `details["step_scale"]`."""
    printed: Rate | None
    """The paper's, whose theorem has errors."""
    trial: dict[str, Any] | None
    """The `status` and `rounds` of a trial run."""
    tol: float
    agents: int
    edges: int
    sigma_min_plus: float
    sigma_lu_max: float
    strong_convexity: float
    smoothness: float
    hessian_lipschitz: float | None
    p_min: float
    least_epsilon: float
    notes: list[str]
    _sheet: Sequence[str | Table] = ()

    @classmethod
    def _of(cls, report: dict[str, Any], sheet: Any, matrices: _native.Deferred | None, bias: Bias | None) -> "Rates":
        values: dict[str, Any] = {entry.name: report.get(entry.name) for entry in fields(cls)}
        for name in ("certified", "exact", "observed", "proved", "optimised", "printed"):
            if found := values[name]:
                rounds = None if found["rounds"] is None else math.ceil(found["rounds"])
                shared = found["rate"], found["decay"], rounds, found
                values[name] = (
                    Certificate(*shared, found["constant"], matrices) if name == "certified" else Rate(*shared)
                )
        values.update(_sheet=sheet_of(sheet), bias=bias)
        return cls(**values)

    def _parts(self) -> Sequence[str | Table]:
        return self._sheet
