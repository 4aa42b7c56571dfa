"""What `rate` finds when a method misses the optimum."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._result import Result


@dataclass(eq=False)
class Counterexample:
    """A problem of one variable on which the method settles away from the optimum. Agent i has row i of X and y."""

    X: NDArray[np.float64]
    y: NDArray[np.float64]
    settings: dict[str, Any]
    """The keywords of its `run`: the graph, the wakings, the method and the rounds."""
    limit: NDArray[np.float64]
    """Each agent's x at the end."""
    optimum: float
    _run: Callable[..., Result] = field(repr=False)

    def replay(self, **changes: Any) -> Result:
        """`run(X, y, **settings)`, with any `changes` to those."""
        return self._run(self.X, self.y, **self.settings | changes)


@dataclass(eq=False)
class Bias:
    """The method does not converge to the optimum."""

    reason: str
    counterexample: Counterexample | None
    """A run that shows it, if a small one was found."""

    @classmethod
    def _of(cls, report: Mapping[str, Any], method: Mapping[str, Any], run: Callable[..., Result]) -> "Bias":
        if not (found := report["counterexample"]):
            return cls(report["reason"], None)
        rows = np.array(found["rows"])
        cycle = "/".join(",".join(map(str, awake)) for awake in found["wakings"])
        settings = {
            "loss": "squared",
            "l1": found["l1"],
            "graph": [tuple(edge) for edge in found["edges"]],
            "directed": found["directed"],
            "activation": "sync" if all(len(awake) == len(rows) for awake in found["wakings"]) else f"cycle:{cycle}",
            "rounds": found["rounds"],
            "tol": 0,
            **{key.replace("-", "_"): value for key, value in method.items()},
        }
        limit = np.array(found["limit"])
        return cls(report["reason"], Counterexample(rows[:, :1], rows[:, 1], settings, limit, found["optimum"], run))
