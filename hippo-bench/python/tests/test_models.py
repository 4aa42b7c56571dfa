"""Classes, weights, the agents' own terms and predictions, as Python gives them."""

import pickle

import hippo_optim as hippo
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.linear_model import LogisticRegression


class AtMost(hippo.Prox):
    is_indicator = True

    def __init__(self, coordinate, bound):
        self.coordinate, self.bound = coordinate, bound

    def value(self, x):
        return 0

    def prox(self, v, weights):
        v = v.copy()
        v[self.coordinate] = min(v[self.coordinate], self.bound)
        return v


class Absolute(hippo.Prox):
    def value(self, x):
        return 5 * np.abs(x).sum()

    def prox(self, v, weights):
        return np.sign(v) * np.maximum(np.abs(v) - 5 / weights, 0)


def test_each_agent_may_have_a_prox(data):
    sets = {1: "halfspace:1,0,0,0=1", 3: "halfspace:0,0,0,1=0.2"}
    expected = hippo.run(*data, agents=4, agent_constraint=sets, tol=1e-16).solution
    for prox in {1: AtMost(0, 1), 3: AtMost(3, 0.2)}, [None, AtMost(0, 1), None, AtMost(3, 0.2)]:
        np.testing.assert_allclose(hippo.run(*data, agents=4, prox=prox, tol=1e-16).solution, expected, atol=1e-6)
    np.testing.assert_allclose(expected[[0, 3]], [1, 0.2])


def test_the_agents_terms_add_up(data):
    own = hippo.run(*data, agents=4, prox={0: Absolute(), 2: Absolute()}, l1=1)
    assert own.objective == pytest.approx(hippo.run(*data, agents=4, l1=11).objective, rel=1e-9)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"sample_weight": [-1] + [1] * 119}, "at least 0"),
        ({"sample_weight": [1, 2]}, "120 rows"),
        ({"prox": {9: AtMost(0, 1)}}, "below 4"),
        ({"agent_constraint": {0: "box:1,2", 2: "ball:1"}}, "empty intersection"),
        ({"loss": "poisson"}, "negative"),
        ({"test": (np.ones((3, 7)), np.ones(3))}, "features"),
    ],
)
def test_bad_input_is_named(data, settings, words):
    with pytest.raises(ValueError, match=words):
        hippo.run(*data, agents=4, **settings)


def test_weights_mean_the_same_in_every_container(data):
    X, y = data
    weights = np.arange(120) % 3
    frame = pd.DataFrame(X, columns=list("abcd")).assign(y=y)
    results = [
        hippo.run(X, y, sample_weight=weights),
        hippo.run(sparse.csr_array(X), y, sample_weight=weights),
        hippo.run(frame, "y", sample_weight=pd.Series(weights)),
        hippo.run(frame.assign(w=weights), "y", weight="w"),
        hippo.run([X[:50], X[50:]], [y[:50], y[50:]], sample_weight=[weights[:50], weights[50:]]),
    ]
    repeated = hippo.run(X.repeat(weights, axis=0), y.repeat(weights)).objective
    assert [result.objective for result in results] == pytest.approx([repeated] * 5, rel=1e-8)


def test_a_result_predicts_after_a_pickle(data):
    X, y = data[0], np.array(["low", "middle", "high"])[np.digitize(data[1], [-1, 1])]
    result = pickle.loads(pickle.dumps(hippo.run(X, y, loss="softmax", l2=1, intercept=True, standardize=True)))
    scores = X @ result.solution[:, :-1].T + result.intercept
    assert result.predict(X).tolist() == np.array(result.classes)[scores.argmax(axis=1)].tolist()
    with pytest.raises(ValueError, match="features"):
        result.predict(X[:, :3])


def test_the_multinomial_classifier_is_scikit_learns(data):
    X, y, weights = data[0], np.digitize(data[1], [-1, 1]), np.linspace(0, 2, 120)
    ours = hippo.HippoClassifier(multi_class="multinomial", class_weight="balanced").fit(X, y, weights)
    theirs = LogisticRegression(class_weight="balanced", solver="newton-cholesky", tol=1e-12).fit(X, y, weights)
    np.testing.assert_allclose(ours.predict_log_proba(X), theirs.predict_log_proba(X), atol=1e-6)
    assert np.isfinite(ours.predict_log_proba(1e4 * X)).all()


def test_a_loss_class_sets_its_own_dimension(data):
    class WithOffset(hippo.Loss):
        dimension, is_quadratic = 5, True

        def __init__(self, A, b):
            self.A, self.b = np.column_stack([A, np.ones(len(b))]), b
            self.smoothness = np.linalg.norm(self.A, 2) ** 2

        def value(self, x):
            return 0.5 * np.sum((self.A @ x - self.b) ** 2)

        def gradient(self, x):
            return self.A.T @ (self.A @ x - self.b)

        def hessian(self, x):
            return self.A.T @ self.A

    ours, built_in = (hippo.run(*data, agents=4, tol=1e-16, **it) for it in ({"loss": WithOffset}, {"intercept": True}))
    np.testing.assert_allclose(ours.solution, built_in.solution, atol=1e-7)


def test_a_path_is_a_frame_and_a_figure(data, tmp_path):
    path = hippo.path(*data, count=5, folds=3, agents=4, out=tmp_path / "path")
    assert path.frame["l1"].to_list() == path.values.tolist() and path.chosen in path.values
    assert path.frame["nonzeros"][0] == 0 and path.solutions.shape == (5, 4)
    assert (tmp_path / "path" / "path.png").read_bytes().startswith(b"\x89PNG")
