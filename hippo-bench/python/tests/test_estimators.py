"""The estimators are scikit-learn's, in their conventions and in their optima."""

import hippo_optim as hippo
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_selection import SelectFromModel
from sklearn.linear_model import ElasticNet, Lasso, LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.utils.estimator_checks import check_estimator


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize(
    "estimator",
    [hippo.HippoRegressor(), hippo.HippoClassifier(), hippo.HippoClassifier(multi_class="multinomial")],
    ids=repr,
)
def test_scikit_learns_own_checks(estimator):
    outcomes = check_estimator(estimator, on_fail=None)
    assert {it["check_name"]: it["exception"] for it in outcomes if it["status"] == "failed"} == {}
    assert sum(it["status"] == "passed" for it in outcomes) > 40


@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize(("alpha", "l1_ratio"), [(0.1, 1), (0.3, 0.4)])
def test_the_regressor_is_an_elastic_net(data, convert, fit_intercept, alpha, l1_ratio):
    X, y = convert(data[0]), data[1] + 3
    shared = {"alpha": alpha, "l1_ratio": l1_ratio, "fit_intercept": fit_intercept}
    ours, theirs = hippo.HippoRegressor(**shared, tol=1e-16).fit(X, y), ElasticNet(**shared, tol=1e-12).fit(X, y)
    np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=1e-6)
    np.testing.assert_allclose(ours.predict(X), theirs.predict(X), atol=1e-6)


@pytest.mark.parametrize("l1_ratio", [0, 0.5, 1])
def test_the_classifier_is_a_logistic_regression(data, l1_ratio):
    X, y = data[0], np.where(data[1] > 1, "high", "low")
    ours = hippo.HippoClassifier(C=0.3, l1_ratio=l1_ratio, tol=1e-16).fit(X, y)
    theirs = LogisticRegression(C=0.3, l1_ratio=l1_ratio, solver="saga", tol=1e-10, max_iter=10**5, random_state=0)
    np.testing.assert_allclose(ours.predict_proba(X), theirs.fit(X, y).predict_proba(X), atol=1e-6)
    assert ours.predict(X).tolist() == theirs.predict(X).tolist()


def test_more_classes_are_each_fitted_against_the_rest(data):
    X, y = data[0], np.digitize(data[1], [-1, 1])
    theirs = OneVsRestClassifier(LogisticRegression(solver="newton-cholesky", tol=1e-12)).fit(X, y)
    np.testing.assert_allclose(
        hippo.HippoClassifier(tol=1e-16).fit(X, y).predict_proba(X), theirs.predict_proba(X), atol=1e-6
    )


def test_a_grid_search_chooses_as_it_does_for_scikit_learn(data):
    X, y = pd.DataFrame(data[0], columns=list("abcd")), data[1]
    ours, theirs = (
        GridSearchCV(estimator, {"alpha": [0.01, 0.1, 1]}, cv=3, n_jobs=2).fit(X, y)
        for estimator in (hippo.HippoRegressor(graph=nx.karate_club_graph()), ElasticNet(l1_ratio=1, tol=1e-10))
    )
    np.testing.assert_allclose(ours.cv_results_["mean_test_score"], theirs.cv_results_["mean_test_score"], atol=1e-5)
    assert ours.best_estimator_.result_.agents == 34
    assert ours.feature_names_in_.tolist() == list("abcd")


def test_too_few_rounds_give_scikit_learns_warning(data):
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        assert hippo.HippoRegressor(alpha=0.1, max_iter=2).fit(*data).n_iter_ == 2


def test_with_a_threshold_it_selects_the_features_of_a_lasso(data):
    ours = SelectFromModel(hippo.HippoRegressor(alpha=0.05, agents=4), threshold=1e-5).fit(*data)
    assert ours.get_support().tolist() == SelectFromModel(Lasso(alpha=0.05)).fit(*data).get_support().tolist()
