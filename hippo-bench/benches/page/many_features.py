"""Runs with the defaults on text-like and on wide rows, against scikit-learn and the liblinear that it ships."""

import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from harness import GRAPH, REAL_DATA, WITH_PEAK, Call, Row, hippo, medians, seconds_of, split
from sklearn.datasets import load_svmlight_file
from sklearn.linear_model import ElasticNet, LogisticRegression

ROWS = FEATURES = 20_000
TEXT_NETWORK = "--agents 20"
WIDE_NETWORK = "--graph ring --agents 10"
# A peer must come this near our optimum, relatively, and ours as near its best.
ACCURACY = 1e-9
TOLERANCES = 10.0 ** -np.arange(4, 13)
REPEATS = 3
# liblinear penalises its intercept, unless that is scaled out of reach.
INTERCEPT_SCALE = 1e4


@dataclass
class Problem:
    path: Path
    network: str
    is_logistic: bool = True
    l2: float = 0
    l1: float = 0
    has_intercept: bool = False

    def flags(self, threads: int = 1) -> str:
        model = f"--l2 {self.l2} --l1 {self.l1}{' --loss logistic' * self.is_logistic}{' --intercept' * self.has_intercept}"
        return f"run --data {self.path} {model} {self.network} --threads {threads}"

    def read(self) -> tuple[Any, np.ndarray]:
        if self.path.suffix == ".csv":
            table = np.loadtxt(self.path, delimiter=",", skiprows=1)
            return table[:, :-1], table[:, -1]
        rows, targets = load_svmlight_file(str(self.path))
        # liblinear takes no wider indices.
        rows.indices, rows.indptr = rows.indices.astype(np.int32), rows.indptr.astype(np.int32)
        return rows, targets

    def fit(self, solver: str, tol: float, rows: Any, targets: np.ndarray) -> float:
        """The objective that the solver reaches."""
        weight = self.l1 + self.l2
        shared = {"l1_ratio": self.l1 / weight, "fit_intercept": self.has_intercept, "tol": tol, "max_iter": 100_000}
        if self.is_logistic:
            model = LogisticRegression(C=1 / weight, solver=solver, intercept_scaling=INTERCEPT_SCALE, random_state=0, **shared)
        else:
            model = ElasticNet(alpha=weight / len(targets), **shared)
        with warnings.catch_warnings(action="ignore"):
            x = model.fit(rows, targets).coef_.ravel()
        z = rows @ x + model.intercept_
        loss = np.logaddexp(0, -targets * z).sum() if self.is_logistic else 0.5 * np.sum((z - targets) ** 2)
        return float(loss + self.l1 * np.abs(x).sum() + 0.5 * self.l2 * x @ x)

    def peer(self, solver: str, optimum: float) -> Callable[[], float]:
        """A timer of reading and fitting, at the loosest tolerance at which the solver agrees with our `optimum`."""
        data = self.read()
        for tol in TOLERANCES:
            if abs(self.fit(solver, tol, *data) - optimum) <= ACCURACY * optimum:
                return partial(seconds_of, lambda tol=tol: self.fit(solver, tol, *self.read()))
        sys.exit(f"{solver} does not agree with our optimum {optimum} of {self.flags()}")


@dataclass
class Timing:
    call: Call
    seconds: float
    others: dict[str, float]

    def describe(self) -> str:
        ratios = ", ".join(f"{self.seconds / seconds:.1f}× {name}" for name, seconds in self.others.items())
        rounds, megabytes = self.call.result["rounds"], self.call.peak_bytes[0] / 1e6
        return f"{rounds} rounds; {self.seconds:.2f} s, which is {ratios}; {megabytes:.0f} MB"


def timer(flags: str) -> Callable[[], float]:
    return lambda: hippo(flags).seconds


def timed(problem: Problem, solvers: list[str], own: dict[str, str] | None = None) -> Timing:
    """Beside each of the `solvers`, and beside our `own` runs with other flags."""
    call = hippo(problem.flags(), WITH_PEAK)
    if call.result["status"] != "converged":
        sys.exit(f"{problem.flags()} ended as {call.result['status']}")
    others = {f"`{solver}`": problem.peer(solver, call.result["objective"]) for solver in solvers}
    others |= {name: timer(flags) for name, flags in (own or {}).items()}
    ours, *theirs = medians(REPEATS, timer(problem.flags()), *others.values())
    return Timing(call, ours, dict(zip(others, theirs)))


def texts(folder: str, rows: int = ROWS, features: int = FEATURES) -> Path:
    return split(f"synthetic:rows={rows},features={features},words=60", Path(folder) / f"{rows}-{features}")


def text_runs() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        first = Problem(texts(folder), TEXT_NETWORK, l2=1)
        yield Row("Texts, 20,000 × 20,000", timed(first, ["newton-cg", "lbfgs", "liblinear"]).describe())
        for work, problem, solver in [
            ("With `--l1 1` in place of the ridge", Problem(first.path, TEXT_NETWORK, l1=1), "liblinear"),
            ("With `--newton 0.5`", Problem(first.path, f"{TEXT_NETWORK} --newton 0.5", l2=1), "newton-cg"),
        ]:
            yield Row(work, timed(problem, [solver]).describe())
        for work, path in [
            ("Ten times the rows", texts(folder, rows=10 * ROWS)),
            ("Ten times the features", texts(folder, features=10 * FEATURES)),
        ]:
            timing = timed(Problem(path, TEXT_NETWORK, l2=1), ["newton-cg"], {"the first row": first.flags()})
            yield Row(work, timing.describe())


def wide_runs() -> Iterator[Row]:
    random = np.random.default_rng(0)
    rows = random.normal(size=(60, 3000)).round(3)
    targets = (rows[:, :5].sum(1) + random.normal(size=60)).round(3)
    header = ",".join([*(f"x{k + 1}" for k in range(rows.shape[1])), "y"])
    with tempfile.TemporaryDirectory() as folder:
        values = Path(folder) / "values.csv"
        np.savetxt(values, np.c_[rows, targets], fmt="%.3f", delimiter=",", header=header, comments="")
        elastic_net = Problem(values, WIDE_NETWORK, is_logistic=False, l2=1, l1=10, has_intercept=True)
        yield Row("An elastic net of 60 × 3,000", timed(elastic_net, ["ElasticNet"]).describe())


def w8a_run() -> Iterator[Row]:
    problem = Problem(REAL_DATA / "cases/real/w8a", f"--graph {GRAPH}", l2=1)
    yield Row("Logistic `w8a`", timed(problem, ["newton-cholesky", "newton-cg", "liblinear"]).describe())


MEASURES = [w8a_run, wide_runs, text_runs]
