"""Linear models for scikit-learn, fitted by a network of agents."""

import numbers
import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit, log_expit, softmax
from sklearn import exceptions
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils import check_random_state, check_scalar
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from ._commands import run
from ._result import Result
from ._warnings import ConvergenceWarning

SEEDS = 2**31 - 1


class _LinearModel(BaseEstimator):
    l1_ratio: float
    fit_intercept: bool
    graph: Any
    agents: int | None
    newton: float
    activation: str
    tol: float
    max_iter: int | None
    random_state: Any
    settings: dict[str, Any] | None
    coef_: NDArray[np.float64]
    intercept_: float | NDArray[np.float64]

    def _solve(self, X: Any, y: NDArray[Any], loss: str, penalty: float) -> Result:
        """Minimises the summed loss plus `penalty` · (l1_ratio ‖w‖₁ + ½(1 − l1_ratio)‖w‖²)."""
        check_scalar(self.l1_ratio, "l1_ratio", numbers.Real, min_val=0, max_val=1)
        check_scalar(self.fit_intercept, "fit_intercept", (bool, np.bool_))
        if self.max_iter is not None:
            check_scalar(self.max_iter, "max_iter", numbers.Integral, min_val=1)
        if not np.isfinite(penalty):
            raise ValueError("alpha and 1/C must be finite")
        is_seed = isinstance(self.random_state, numbers.Integral)
        own = {
            "loss": loss,
            "l1": penalty * self.l1_ratio,
            "l2": penalty * (1 - self.l1_ratio),
            "intercept": self.fit_intercept,
            "graph": self.graph,
            "agents": self.agents,
            # Left out at its default, since a method in `settings` may have no use for it.
            "newton": None if self.newton == 1 else self.newton,
            "activation": self.activation,
            "tol": self.tol,
            "rounds": self.max_iter,
            "seed": self.random_state if is_seed else check_random_state(self.random_state).randint(SEEDS),
        }
        if repeated := sorted(own.keys() & (self.settings or {})):
            raise ValueError(
                f"settings may not hold {', '.join(repeated)}, which the estimator's own parameters decide"
            )
        keywords: dict[str, Any] = {"progress": False} | own | (self.settings or {})
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            result = run(X, y, **keywords)
        if result.advice:
            advice = result.advice.replace("raise rounds", "raise max_iter")
            warnings.warn(f"{result.status} after {result.rounds} rounds: {advice}", exceptions.ConvergenceWarning, 3)
        return result

    def _coefficients(self, result: Result) -> NDArray[np.float64]:
        return result.solution[: self.n_features_in_]

    def _scores(self, X: ArrayLike) -> NDArray[np.float64]:
        check_is_fitted(self)
        rows = validate_data(self, X, accept_sparse="csr", reset=False)
        return np.asarray(rows @ self.coef_.T + self.intercept_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


class HippoRegressor(RegressorMixin, _LinearModel):
    """A LASSO or an elastic net. As `sklearn.linear_model.ElasticNet` does, it minimises

        ‖y − Xw − c‖²/(2n) + alpha · l1_ratio · ‖w‖₁ + ½ · alpha · (1 − l1_ratio) · ‖w‖²

    `graph`, `agents`, `newton`, `activation` and `tol` are as in `hippo.run`, and `settings` is a dict of any of its
    other keywords. `max_iter` is the most rounds. After `fit` it has `coef_`, `intercept_`, `n_iter_` and `result_`.
    """

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        l1_ratio: float = 1.0,
        fit_intercept: bool = True,
        graph: Any = None,
        agents: int | None = None,
        newton: float = 1.0,
        activation: str = "sync",
        tol: float = 1e-10,
        max_iter: int | None = None,
        random_state: Any = 0,
        settings: dict[str, Any] | None = None,
    ) -> None:
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.fit_intercept = fit_intercept
        self.graph = graph
        self.agents = agents
        self.newton = newton
        self.activation = activation
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state
        self.settings = settings

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Deals the rows out to the agents, and runs HIPPO."""
        check_scalar(self.alpha, "alpha", numbers.Real, min_val=0)
        rows, targets = validate_data(self, X, y, accept_sparse="csr", y_numeric=True)
        self.result_ = self._solve(rows, targets, "squared", rows.shape[0] * self.alpha)
        self.coef_ = self._coefficients(self.result_)
        self.intercept_ = self.result_.intercept or 0.0
        self.n_iter_ = self.result_.rounds
        return self

    def predict(self, X: ArrayLike) -> NDArray[np.float64]:
        """Xw + c"""
        return self._scores(X)


class HippoClassifier(ClassifierMixin, _LinearModel):
    """Logistic regression. As `sklearn.linear_model.LogisticRegression` does for two classes, it minimises

        C · Σ log(1 + exp(−y(xᵀw + c))) + l1_ratio · ‖w‖₁ + ½(1 − l1_ratio)‖w‖²

    With more classes it fits each against the rest. The other parameters are those of `HippoRegressor`. After `fit`
    it has `classes_`, `coef_`, `intercept_`, `n_iter_` and `results_`.
    """

    def __init__(
        self,
        C: float = 1.0,
        *,
        l1_ratio: float = 0.0,
        fit_intercept: bool = True,
        graph: Any = None,
        agents: int | None = None,
        newton: float = 1.0,
        activation: str = "sync",
        tol: float = 1e-10,
        max_iter: int | None = None,
        random_state: Any = 0,
        settings: dict[str, Any] | None = None,
    ) -> None:
        self.C = C
        self.l1_ratio = l1_ratio
        self.fit_intercept = fit_intercept
        self.graph = graph
        self.agents = agents
        self.newton = newton
        self.activation = activation
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state
        self.settings = settings

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Deals the rows out to the agents, and runs HIPPO: once for two classes, or else once for each."""
        check_scalar(self.C, "C", numbers.Real, min_val=0, include_boundaries="neither")
        rows, labels = validate_data(self, X, y, accept_sparse="csr")
        check_classification_targets(labels)
        self.classes_ = np.unique(labels)
        if len(self.classes_) < 2:
            raise ValueError(f"y has only one class, {self.classes_[0]}, and a classifier needs two")
        self.results_ = []
        for positive in self.classes_[1:] if len(self.classes_) == 2 else self.classes_:
            self.results_.append(self._solve(rows, np.where(labels == positive, 1.0, -1.0), "logistic", 1 / self.C))
        self.coef_ = np.array([self._coefficients(result) for result in self.results_])
        self.intercept_ = np.array([result.intercept or 0.0 for result in self.results_])
        self.n_iter_ = np.array([result.rounds for result in self.results_])
        return self

    def decision_function(self, X: ArrayLike) -> NDArray[np.float64]:
        """The log-odds of the second class, or with more classes of each against the rest."""
        scores = self._scores(X)
        return scores[:, 0] if scores.shape[1] == 1 else scores

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """The most likely class of each row."""
        scores = self.decision_function(X)
        return np.asarray(self.classes_[(scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)])

    def predict_proba(self, X: ArrayLike) -> NDArray[np.float64]:
        """The probability of each class, in the order of `classes_`."""
        scores = self.decision_function(X)
        if scores.ndim == 1:
            return np.column_stack([expit(-scores), expit(scores)])
        return np.asarray(softmax(log_expit(scores), axis=1))
