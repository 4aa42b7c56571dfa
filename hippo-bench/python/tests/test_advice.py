"""The advice that only Python can cause works when it is followed. `tests/cli/advice.txt` has all the rest."""

import hippo_optim as hippo
import numpy as np
import pandas as pd
import pytest
from test_methods import Tracking

X = np.random.default_rng(0).standard_normal((40, 2))
y = X @ [1.0, -2.0] + np.cos(np.arange(40))
FRAME = pd.DataFrame({"a": X[:, 0], "w": 1 + X[:, 1] ** 2, "y": y})
CLASS = {"graph": "ring", "agents": 4, "strong_convexity": 1, "smoothness": 4}


class Unscaled(Tracking):
    def __init__(self, network):
        super().__init__(network)
        self.step = 0.1 / network.smoothness


class Distance(hippo.Loss):
    dimension, smoothness, strong_convexity = 5, 1, 1

    def __init__(self, _, targets):
        self.centre = targets[:5]

    def value(self, x):
        return 0.5 * np.sum((x - self.centre) ** 2)

    def gradient(self, x):
        return x - self.centre

    def hessian(self, x):
        return np.eye(5)


class Zero(hippo.Prox):
    def value(self, x):
        return 0

    def prox(self, v, weights):
        return v


@pytest.mark.parametrize(
    ("call", "given", "message", "left_out"),
    [
        (hippo.run, {"X": X, "y": y, "graph": [(0, 1)], "graph_header": True}, "it is no file", "graph_header"),
        (hippo.run, {"X": X, "y": y, "target": 1}, "it is a matrix", "target"),
        (hippo.run, {"X": FRAME[["a", "w"]], "y": y, "target": "a"}, "give y or target", "target"),
        (hippo.run, {"X": FRAME, "weight": "w", "sample_weight": np.ones(40)}, "sample_weight or weight", "weight"),
        (hippo.run, {"X": [(X, y), (X, y)], "rows": 10}, "already split", "rows"),
        (hippo.run, {"X": X, "y": y, "agents": 4, "method": Tracking, "newton": 1}, "no use for newton", "newton"),
        (hippo.run, {"X": X, "y": y, "prox": Zero(), "l1": 1}, "all of g", "l1"),
        (hippo.run, {"X": X, "y": y, "agents": 4, "loss": Distance, "intercept": True}, "cannot tell", "intercept"),
        (hippo.rate, {**CLASS, "prox": Zero()}, "leave your own out", "prox"),
    ],
)
def test_a_call_works_without_what_its_error_names(call, given, message, left_out):
    with pytest.raises(ValueError, match=message):
        call(**given)
    call(**{**given, left_out: None})


def test_a_method_that_diverges_converges_at_a_lower_scale():
    with pytest.warns(hippo.ConvergenceWarning, match="lower step_scale"):
        hippo.run(X, y, agents=4, method=Tracking, step_scale=100)
    assert hippo.run(X, y, agents=4, method=Tracking, step_scale=1).status == "converged"


def test_a_step_can_be_optimised_once_it_is_scaled():
    unscaled = hippo.rate(method=Unscaled, optimise=True, **CLASS)
    assert unscaled.optimised is None and "does not depend on step_scale" in str(unscaled.notes)
    assert hippo.rate(method=Tracking, optimise=True, **CLASS).optimised.decay > 0
