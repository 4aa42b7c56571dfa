"""Whole runs on large problems, against centralised solvers. Everything has one thread."""

import tempfile
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import celer
import numpy as np
import skglm
from harness import A9A, GRAPH, REAL_DATA, WITH_PEAK, Row, hippo, medians, seconds_of
from sklearn.datasets import dump_svmlight_file, load_svmlight_file
from sklearn.linear_model import Lasso, LogisticRegression

MUSHROOMS = REAL_DATA / "data/libsvm/mushrooms"
LOGISTIC_SETS = [A9A, MUSHROOMS]
LASSO_SIZES = [(300, 2000)]
PARTS_OF_GAMMA_MAX = [0.1, 0.001]
ACCURACY = 1e-10

Estimator = Callable[[float], Any]
"""Makes a solver from its tolerance."""


@dataclass
class Problem:
    name: str
    flags: str
    rows: Any
    targets: np.ndarray
    gamma: float

    def objective(self, x: np.ndarray) -> float:
        return float(0.5 * np.sum((self.rows @ x - self.targets) ** 2) + self.gamma * np.abs(x).sum())

    def estimator(self, kind: type, **limits: int) -> Estimator:
        return lambda tol: kind(alpha=self.gamma / len(self.targets), fit_intercept=False, tol=tol, **limits)

    def fit_to(self, optimum: float, estimator: Estimator) -> Callable[[], float] | None:
        """A timer for the loosest of the solver's tolerances that is as accurate as our runs, if any is."""
        for tol in 10.0 ** -np.arange(2, 15):
            with warnings.catch_warnings(action="ignore"):
                fitted = estimator(tol).fit(self.rows, self.targets)
            if self.objective(fitted.coef_) <= optimum * (1 + ACCURACY):
                return partial(seconds_of, partial(estimator(tol).fit, self.rows, self.targets))
            if fitted.n_iter_ >= fitted.max_iter:
                break
        return None


def lassos(folder: Path) -> Iterator[Problem]:
    """Gaussian rows, 20 coefficients that are not 0, and a little noise."""
    for count, features in LASSO_SIZES:
        random = np.random.default_rng(features)
        rows = random.standard_normal((count, features))
        targets = rows[:, :20] @ random.standard_normal(20) + 0.1 * random.standard_normal(count)
        path = folder / f"{features}.libsvm"
        dump_svmlight_file(rows, targets, str(path), zero_based=False)
        for part in PARTS_OF_GAMMA_MAX:
            gamma = part * float(np.abs(rows.T @ targets).max())
            name = f"{count} × {features:,} at {part} γ_max"
            yield Problem(name, f"--data {path} --l1 {gamma}", np.asfortranarray(rows), targets, gamma)


def process_seconds(arguments: str) -> float:
    return hippo(arguments).seconds


def against(ours: float, theirs: float) -> str:
    return f"{ours:.2f} s, which is {ours / theirs:,.{1 if ours > theirs else 3}f}× its {theirs:.3f} s"


def logistic_flags(path: Path) -> str:
    return f"run --data {path} --graph {GRAPH} --loss logistic --l2 1 --threads 1"


def read_and_fit(path: Path) -> None:
    solver = LogisticRegression(C=1, fit_intercept=False, solver="newton-cholesky", tol=ACCURACY)
    solver.fit(*load_svmlight_file(str(path)))


def logistic_runs() -> Iterator[Row]:
    for path in [A9A, MUSHROOMS]:
        ours, theirs = medians(
            5, partial(process_seconds, logistic_flags(path)), partial(seconds_of, partial(read_and_fit, path))
        )
        yield Row(f"Logistic `{path.name}`, against `newton-cholesky`", against(ours, theirs))


def lasso_runs() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        for problem in lassos(Path(folder)):
            flags = f"run {problem.flags} --agents 10 --graph ring --threads 1"
            first = hippo(flags, WITH_PEAK)
            estimators = {
                "scikit-learn": problem.estimator(Lasso, max_iter=100_000),
                "skglm": problem.estimator(skglm.Lasso, max_iter=50, max_epochs=1000),
                "celer": problem.estimator(celer.Lasso, max_iter=50, max_epochs=1000),
            }
            optimum = first.result["reference_objective"]
            peers = {name: timer for name, it in estimators.items() if (timer := problem.fit_to(optimum, it))}
            ours, *theirs = medians(5, partial(process_seconds, flags), *peers.values())
            best, name = min(zip(theirs, peers))
            yield Row(f"A LASSO of {problem.name}, against {name}", f"{against(ours, best)}; {first.peak_bytes[0] / 1e6:.0f} MB")
