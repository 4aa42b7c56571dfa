"""Decentralised optimisation with HIPPO, and its theory checked by machine.

`run` solves a problem, and `path` does so for many weights of a penalty. `rate` proves how fast a run converges, `verify`
checks the lemmas on it, and `sweep` compares many runs. Subclass `Loss`, `Prox`, `Method` or `Agent` to add your own.
"""

from typing import TYPE_CHECKING

from ._bias import Bias, Counterexample
from ._commands import path, rate, run, sweep, verify
from ._display import Figure
from ._findings import Finding, Findings
from ._native import Network, Node, __version__
from ._own import Agent, Loss, Method, Prox
from ._path import RegularisationPath
from ._rates import Certificate, Rate, Rates
from ._result import Result
from ._study import Results
from ._warnings import ConvergenceWarning, HippoWarning

if TYPE_CHECKING:
    from ._estimators import HippoClassifier as HippoClassifier
    from ._estimators import HippoRegressor as HippoRegressor

# The estimators are left out, so that `import *` needs no scikit-learn.
__all__ = [
    "Agent",
    "Bias",
    "Certificate",
    "ConvergenceWarning",
    "Counterexample",
    "Figure",
    "Finding",
    "Findings",
    "HippoWarning",
    "Loss",
    "Method",
    "Network",
    "Node",
    "Prox",
    "Rate",
    "Rates",
    "RegularisationPath",
    "Result",
    "Results",
    "__version__",
    "path",
    "rate",
    "run",
    "sweep",
    "verify",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> type:
        if name not in ("HippoClassifier", "HippoRegressor"):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        try:
            from . import _estimators
        except ImportError as cause:
            raise ImportError(f"{name} needs scikit-learn 1.6 or later: pip install scikit-learn") from cause
        return getattr(_estimators, name)
