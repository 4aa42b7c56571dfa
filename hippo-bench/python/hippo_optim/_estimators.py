"""Linear models for scikit-learn, fitted by a network of agents."""

import numbers
import warnings
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import log_expit, log_softmax
from sklearn import exceptions
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils import check_random_state, check_scalar
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from ._commands import run
from ._result import Result
from ._warnings import ConvergenceWarning

SEEDS = 2**31 - 1
TOL = 1e-18
"""An error in the objective is the square of one in the coefficients, which scikit-learn expects to seven digits."""


def _row_weights(sample_weight: ArrayLike | None, rows: int) -> NDArray[np.float64]:
    weights = np.asarray(1.0 if sample_weight is None else sample_weight, dtype=np.float64)
    if weights.shape not in ((), (rows,)):
        raise ValueError(f"X has {rows} rows, but sample_weight has the shape {weights.shape}")
    if not np.all(np.isfinite(weights) & (weights >= 0)):
        raise ValueError("every sample_weight must be finite and at least 0")
    if not weights.any():
        raise ValueError("every sample_weight is zero, so there is nothing to fit")
    return np.full(rows, weights)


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

    def _solve(self, X: Any, y: NDArray[Any], weights: NDArray[np.float64], loss: str, penalty: float) -> Result:
        """Minimises the weighted sum of the losses plus `penalty` · (l1_ratio ‖w‖₁ + ½(1 − l1_ratio)‖w‖²)."""
        check_scalar(self.l1_ratio, "l1_ratio", numbers.Real, min_val=0, max_val=1)
        check_scalar(self.fit_intercept, "fit_intercept", (bool, np.bool_))
        if self.max_iter is not None:
            check_scalar(self.max_iter, "max_iter", numbers.Integral, min_val=1)
        if not np.isfinite(penalty):
            raise ValueError("alpha and 1/C must be finite")
        is_seed = isinstance(self.random_state, numbers.Integral)
        own = {
            "loss": loss,
            "sample_weight": weights,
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
        return result.solution[..., : self.n_features_in_]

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

    Under `sample_weight`, the first term is a weighted mean.
    `graph`, `agents`, `newton`, `activation` and `tol` are as in `hippo.run`, and `settings` is a dict of any of its
    other keywords. `max_iter` is the most rounds. After `fit` it has `coef_`, `intercept_`, `n_iter_` and `result_`.

    Give `SelectFromModel` a `threshold=1e-5`. It knows that default only for scikit-learn's own ℓ1 models.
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
        tol: float = TOL,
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

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Deals the rows out to the agents, and runs HIPPO."""
        check_scalar(self.alpha, "alpha", numbers.Real, min_val=0)
        rows, targets = validate_data(self, X, y, accept_sparse="csr", y_numeric=True)
        weights = _row_weights(sample_weight, rows.shape[0])
        self.result_ = self._solve(rows, targets, weights, "squared", weights.sum() * self.alpha)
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

    With more classes it fits each against the rest, unless `multi_class="multinomial"`. It then takes the softmax loss, as
    `LogisticRegression` does. `class_weight` is "balanced", or a dict from labels to weights. The other parameters are
    those of `HippoRegressor`. After `fit` it has `classes_`, `coef_`, `intercept_`, `n_iter_` and `results_`.
    """

    # For a classifier that was pickled without them.
    multi_class: str = "ovr"
    class_weight: str | dict[Any, float] | None = None

    def __init__(
        self,
        C: float = 1.0,
        *,
        l1_ratio: float = 0.0,
        multi_class: Literal["ovr", "multinomial"] = "ovr",
        class_weight: str | dict[Any, float] | None = None,
        fit_intercept: bool = True,
        graph: Any = None,
        agents: int | None = None,
        newton: float = 1.0,
        activation: str = "sync",
        tol: float = TOL,
        max_iter: int | None = None,
        random_state: Any = 0,
        settings: dict[str, Any] | None = None,
    ) -> None:
        self.C = C
        self.multi_class = multi_class
        self.class_weight = class_weight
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

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Deals the rows out to the agents, and runs HIPPO: once, or for each class against the rest."""
        check_scalar(self.C, "C", numbers.Real, min_val=0, include_boundaries="neither")
        if self.multi_class not in ("ovr", "multinomial"):
            raise ValueError(f'multi_class must be "ovr" or "multinomial", not {self.multi_class!r:.60}')
        rows, labels = validate_data(self, X, y, accept_sparse="csr")
        check_classification_targets(labels)
        self.classes_, places = np.unique(labels, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError(f"y has only one class, {self.classes_[0]}, and a classifier needs two")
        weights = _row_weights(sample_weight, rows.shape[0])
        weights *= self._class_factors(labels, np.bincount(places, weights))[places]
        classes = range(len(self.classes_))
        if self._is_multinomial():
            tasks = [(places, "softmax")]
        else:
            tasks = [(np.where(places == it, 1, -1), "logistic") for it in (classes if len(classes) > 2 else [1])]
        self.results_ = [self._solve(rows, targets, weights, loss, 1 / self.C) for targets, loss in tasks]
        self.coef_ = np.vstack([self._coefficients(result) for result in self.results_])
        intercepts = [result.intercept for result in self.results_]
        self.intercept_ = np.hstack(intercepts) if self.fit_intercept else np.zeros(len(self.coef_))
        self.n_iter_ = np.array([result.rounds for result in self.results_])
        return self

    def _is_multinomial(self) -> bool:
        return self.multi_class == "multinomial" and len(self.classes_) > 2

    def _class_factors(self, labels: NDArray[Any], totals: NDArray[Any]) -> NDArray[np.float64]:
        """From the `totals` of the classes' weights."""
        if self.class_weight == "balanced":
            return np.asarray(totals.mean() / np.where(totals > 0, totals, 1))
        return np.asarray(compute_class_weight(self.class_weight, classes=self.classes_, y=labels))

    def decision_function(self, X: ArrayLike) -> NDArray[np.float64]:
        """The log-odds of the second class, or with more classes a score for each."""
        scores = self._scores(X)
        return scores[:, 0] if scores.shape[1] == 1 else scores

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """The most likely class of each row."""
        scores = self.decision_function(X)
        return np.asarray(self.classes_[(scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)])

    def predict_proba(self, X: ArrayLike) -> NDArray[np.float64]:
        """The probability of each class, in the order of `classes_`."""
        return np.exp(self.predict_log_proba(X))

    def predict_log_proba(self, X: ArrayLike) -> NDArray[np.float64]:
        """Its logarithm, which stays finite where the probability rounds to 0."""
        scores = self.decision_function(X)
        if scores.ndim == 1:
            return np.column_stack([log_expit(-scores), log_expit(scores)])
        return np.asarray(log_softmax(scores if self._is_multinomial() else log_expit(scores), axis=1))
