"""Each model on real data, against another solver. Both solutions are scored here, by the objective's formula."""

import clarabel
import hippo_optim as hippo
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.special import log_expit, log_softmax, xlogy
from sklearn import metrics
from sklearn.datasets import load_digits, load_svmlight_file
from sklearn.linear_model import LassoCV, LinearRegression, LogisticRegression, PoissonRegressor, Ridge, lasso_path
from sklearn.utils.class_weight import compute_sample_weight

FLEET = {"agents": 20, "newton": 0.5}
SLEEPERS = {"agents": 20, "newton": 0.5, "activation": "fraction:0.5", "drop": 0.1}
fleets = pytest.mark.parametrize("fleet", [FLEET, SLEEPERS], ids=["awake", "sleepers"])


@pytest.fixture
def libsvm(real):
    def read(name):
        X, y = load_svmlight_file(real(f"libsvm/{name}"))
        return X.toarray(), y

    return read


def agree(result, objective, theirs):
    """`objective` scores a solution. The result must report ours truly, and its gap bound must hold."""
    ours, best = objective(result.solution), objective(theirs)
    assert result.status == "converged"
    assert ours == pytest.approx(best, rel=1e-8)
    assert result.objective == pytest.approx(ours, rel=1e-12)
    assert ours - best <= result.gap_bound + 1e-13 * best


def joined(model):
    return np.concatenate([model.coef_, np.asarray(model.intercept_)[..., None]], axis=-1)


def scores(X, solution):
    return X @ solution[..., :-1].T + solution[..., -1]


def ridge(solution):
    return 0.5 * np.sum(solution[..., :-1] ** 2)


def softmax_objective(X, y, weights=1):
    places = np.unique(y, return_inverse=True)[1]
    return lambda W: ridge(W) - np.sum(weights * log_softmax(scores(X, W), axis=1)[np.arange(len(y)), places])


def squares(X, y):
    return lambda w: 0.5 * np.sum((X @ w - y) ** 2)


def exact_logistic(**settings):
    return LogisticRegression(solver="newton-cholesky", tol=1e-13, max_iter=1000, **settings)


def test_softmax_on_ten_classes_and_64_features():
    X, y = load_digits(return_X_y=True)
    result = hippo.run(X / 16, y, loss="softmax", l2=1, intercept=True, **FLEET)
    agree(result, softmax_objective(X / 16, y), joined(exact_logistic().fit(X / 16, y)))
    assert result.solution.shape == (10, 65) and result.rounds <= 600


@fleets
@pytest.mark.filterwarnings("ignore:.*the columns are nearly dependent")
def test_softmax_when_agents_lack_classes(real, fleet):
    wines = pd.read_csv(real("csv/winequality-red.csv"), sep=None, engine="python")
    X, y = wines.drop(columns="quality").to_numpy(), wines["quality"].to_numpy()
    theirs = exact_logistic().fit(X, y)
    result = hippo.run(wines, "quality", loss="softmax", l2=1, intercept=True, partition="sorted", **fleet)
    agree(result, softmax_objective(X, y), joined(theirs))
    assert result.classes == theirs.classes_.tolist()
    np.testing.assert_allclose(result.predict_proba(wines), theirs.predict_proba(X), atol=1e-4)


@fleets
@pytest.mark.parametrize("l2", [0, 30])
def test_poisson(libsvm, fleet, l2):
    X, y = libsvm("abalone")

    def objective(w):
        z = scores(X, w)
        return np.sum(np.exp(z) - y * z + xlogy(y, y) - y) + l2 * ridge(w)

    theirs = PoissonRegressor(alpha=l2 / len(y), solver="newton-cholesky", tol=1e-13).fit(X, y)
    result = hippo.run(X, y, loss="poisson", l2=l2, intercept=True, **fleet)
    agree(result, objective, joined(theirs))
    assert result.rounds <= 600
    np.testing.assert_allclose(result.predict(X), theirs.predict(X), rtol=1e-4)


@fleets
def test_whole_weights_are_repeated_rows(libsvm, fleet):
    X, y = libsvm("abalone")
    counts = np.random.default_rng(0).integers(0, 4, len(y))
    counts[:400] = 0
    X_repeated, y_repeated = X.repeat(counts, axis=0), y.repeat(counts)
    result = hippo.run(X, y, sample_weight=counts, l2=1, **fleet)
    theirs = Ridge(alpha=1, fit_intercept=False).fit(X_repeated, y_repeated).coef_
    agree(result, lambda w: squares(X_repeated, y_repeated)(w) + 0.5 * w @ w, theirs)


@pytest.mark.parametrize("class_weight", ["balanced", {-1: 0.25, 1: 3}], ids=str)
def test_class_weights(libsvm, class_weight):
    X, y = libsvm("diabetes")
    weights = compute_sample_weight(class_weight, y)
    result = hippo.run(X, y, loss="logistic", l2=1, intercept=True, class_weight=class_weight, **FLEET)
    theirs = joined(exact_logistic(class_weight=class_weight).fit(X, y))[0]
    agree(result, lambda w: ridge(w) - weights @ log_expit(y * scores(X, w)), theirs)


@fleets
def test_the_agents_own_constraints(libsvm, fleet):
    X, y = libsvm("abalone")
    sets = {3: "ball:10", 5: "box:-3,5", 7: ["halfspace:1=8", "halfspace:0,1,1,0,0,0,0,0=7"]}
    # Clarabel takes b − Ax in a product of cones.
    eye = np.eye(8)
    A = np.vstack([eye, -eye, np.ones(8), eye[1] + eye[2], np.zeros(8), eye])
    b = np.concatenate([np.full(8, 5), np.full(8, 3), [8, 7, 10], np.zeros(8)])
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.tol_gap_rel, settings.tol_gap_abs, settings.tol_feas = False, 1e-12, 1e-12, 1e-12
    cones = [clarabel.NonnegativeConeT(18), clarabel.SecondOrderConeT(9)]
    P, q = sparse.triu(X.T @ X / len(y), format="csc"), -X.T @ y / len(y)
    theirs = np.array(clarabel.DefaultSolver(P, q, sparse.csc_matrix(A), b, cones, settings).solve().x)

    result = hippo.run(X, y, agent_constraint=sets, **fleet)
    assert squares(X, y)(result.solution) == pytest.approx(squares(X, y)(theirs), rel=1e-8)
    assert np.all((A @ result.solution - b)[:18] <= 1e-12) and np.linalg.norm(result.solution) <= 10 + 1e-12
    assert np.sum(np.abs(A @ theirs - b)[:18] < 1e-6) >= 2


@pytest.mark.parametrize("name", ["abalone", "cpusmall", "space_ga_scale"])
@pytest.mark.parametrize("activation", ["sync", "fraction:0.5"])
def test_batches_of_a_quarter_read_fewer_rows(libsvm, name, activation):
    X, y = libsvm(name)
    fleet = {"agents": 20, "newton": 0, "activation": activation}
    result = hippo.run(X, y, batch=len(y) // 20 // 4, **fleet)
    agree(result, squares(X, y), np.linalg.lstsq(X, y)[0])
    assert result.costs["rows_read"] < hippo.run(X, y, **fleet).costs["rows_read"]


def test_held_out_numbers(libsvm):
    X, y = libsvm("cpusmall")
    result = hippo.run(X[:6000], y[:6000], test=(X[6000:], y[6000:]), intercept=True, standardize=True, tol=1e-20)
    theirs = LinearRegression(tol=0).fit(X[:6000], y[:6000]).predict(X[6000:])
    assert result.test_loss == pytest.approx(metrics.mean_squared_error(y[6000:], theirs) / 2, rel=1e-8)
    assert result.test_r2 == pytest.approx(metrics.r2_score(y[6000:], theirs), rel=1e-8)
    assert result.trace["test_r2"][-1] == pytest.approx(result.test_r2, rel=1e-8)


def test_held_out_classes_are_encoded_as_the_data_was(real):
    penguins = pd.read_csv(real("csv/penguins.csv")).dropna()
    X, y = pd.get_dummies(penguins.drop(columns="species"), dtype=float), penguins["species"]
    is_test = np.arange(len(y)) % 3 == 0
    test = penguins[is_test].iloc[::-1, ::-1]
    result = hippo.run(
        penguins[~is_test],
        "species",
        test=test,
        one_hot=["island", "sex"],
        loss="softmax",
        l2=1,
        intercept=True,
        tol=1e-20,
    )
    theirs = exact_logistic().fit(X[~is_test], y[~is_test])
    assert result.test_loss == pytest.approx(metrics.log_loss(y[is_test], theirs.predict_proba(X[is_test])), rel=1e-8)
    assert result.test_accuracy == pytest.approx(theirs.score(X[is_test], y[is_test]))
    assert result.predict(test.drop(columns="species")).tolist() == theirs.predict(X[is_test])[::-1].tolist()


@pytest.mark.parametrize("name", ["abalone", "space_ga_scale"])
def test_a_path_is_lasso_path_in_fewer_rounds(libsvm, name):
    X, y = libsvm(name)
    alphas, theirs, _ = lasso_path(X, y, alphas=30, eps=1e-3, tol=1e-12, max_iter=10**6)
    path = hippo.path(X, y, **FLEET)
    np.testing.assert_allclose(path.values, alphas * len(y), rtol=1e-8)
    for l1, ours, best in zip(path.values, path.solutions, theirs.T):
        objectives = [squares(X, y)(w) + l1 * np.abs(w).sum() for w in (ours, best)]
        assert objectives[0] == pytest.approx(objectives[1], rel=1e-8)
    assert path.rounds <= 0.7 * sum(hippo.run(X, y, l1=l1, **FLEET).rounds for l1 in path.values)


def test_folds_choose_about_the_weight_that_scikit_learn_does(libsvm):
    X, y = libsvm("heart_scale")
    noisy = np.hstack([X, np.random.default_rng(0).standard_normal((len(y), 40))])
    path = hippo.path(noisy, y, intercept=True, folds=10, count=10, ratio=0.01, agents=5)
    theirs = LassoCV(alphas=path.values / len(y), cv=10).fit(noisy, y)
    # The folds differ, so the choice may be a neighbour.
    assert 0.5 < path.chosen / (theirs.alpha_ * len(y)) < 2
    assert path.frame["cv_loss"].min() == pytest.approx(theirs.mse_path_.mean(axis=1).min() / 2, rel=0.05)
