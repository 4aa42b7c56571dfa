"""A loss, a prox or a method in Python does what the built-in one does."""

import functools
from fractions import Fraction

import hippo_optim as hippo
import numpy as np
import pandas as pd
import polars as pl
import pytest
from hippo_optim._identity import identity_of
from scipy import sparse
from scipy.special import expit

RING = {"agents": 4, "graph": "ring"}


class Squared(hippo.Loss):
    is_quadratic = True

    def __init__(self, X, y):
        self.X, self.y = X, y
        self.dimension = X.shape[1]
        self.strong_convexity, *_, self.smoothness = np.linalg.eigvalsh(X.T @ X)

    def value(self, x):
        return 0.5 * np.sum((self.X @ x - self.y) ** 2)

    def gradient(self, x):
        return self.X.T @ (self.X @ x - self.y)

    def hessian(self, x):
        return self.X.T @ self.X


class Logistic(hippo.Loss):
    """With a quarter of a ridge term of weight 1."""

    strong_convexity = 0.25

    def __init__(self, X, y):
        self.margins = y[:, None] * X
        self.smoothness = np.linalg.norm(self.margins, 2) ** 2 / 4 + 0.25

    def value(self, x):
        return np.logaddexp(0, -self.margins @ x).sum() + x @ x / 8

    def gradient(self, x):
        return x / 4 - self.margins.T @ expit(-self.margins @ x)

    def hessian(self, x):
        p = expit(self.margins @ x)
        return self.margins.T @ ((p * (1 - p))[:, None] * self.margins) + np.eye(len(x)) / 4


class L1(hippo.Prox):
    def __init__(self, weight):
        self.weight = weight

    def value(self, x):
        return self.weight * np.abs(x).sum()

    def prox(self, v, weights):
        return np.sign(v) * np.maximum(np.abs(v) - self.weight / weights, 0)


class Diging(hippo.Method):
    STEP = 0.002

    def __init__(self, network):
        super().__init__(network)
        self.tracker = self.gradients = network.gradients(self.x)

    def round(self):
        self.x = self.network.mix(self.x) - self.STEP * self.network.step_scale * self.tracker
        gradients = self.network.gradients(self.x)
        self.tracker = self.network.mix(self.tracker) + gradients - self.gradients
        self.gradients = gradients


class Failure(Exception):
    pass


def failing(base, name, after):
    """A subclass whose method of this name raises from the call after these."""
    calls = iter(range(after))

    def method(self, *arguments):
        if next(calls, None) is None:
            raise Failure("--mu-z stays as it is")
        return getattr(base, name)(self, *arguments)

    return type("Failing", (base,), {name: method})


def test_a_quadratic_loss(data):
    own, built_in = (hippo.run(*data, loss=loss, l1=5, **RING) for loss in (Squared, "squared"))
    np.testing.assert_allclose(own.solution, built_in.solution, atol=1e-6)
    assert own.solution[1] == 0
    assert own.objective == pytest.approx(built_in.objective, rel=1e-9)


def test_a_loss_that_is_not_quadratic(data):
    X, y = data[0], np.sign(data[1])
    own = hippo.run(X, y, loss=Logistic, newton=0.5, **RING)
    assert own.objective == pytest.approx(hippo.run(X, y, loss="logistic", l2=1, **RING).objective, rel=1e-9)


def test_a_loss_gets_sparse_rows_as_they_came(data):
    def loss(X, y):
        assert sparse.issparse(X)
        return Squared(X.toarray(), y)

    assert hippo.run(sparse.csr_array(data[0]), data[1], loss=loss, **RING).converged


def test_a_list_of_losses_needs_no_data(data):
    losses = [Squared(*shard) for shard in zip(*(np.split(part, 4) for part in data))]
    assert hippo.run(losses, graph="ring").x.tolist() == hippo.run(*data, loss=Squared, **RING).x.tolist()


@pytest.mark.parametrize("extra", [{}, {"intercept": True}, {"method": "nids"}], ids=str)
def test_a_prox(data, extra):
    own, built_in = hippo.run(*data, prox=L1(5), **RING, **extra), hippo.run(*data, l1=5, **RING, **extra)
    assert own.objective == pytest.approx(built_in.objective, rel=1e-9)


def test_the_rate_is_certified_and_the_claims_are_checked(data):
    own = {"loss": Squared, "prox": L1(5), "agents": 3, "graph": "path"}
    certified = hippo.rate(*data, time_limit=600, **own).certified
    assert certified.rate == pytest.approx(
        hippo.rate(*data, l1=5, agents=3, graph="path", time_limit=600).certified.rate, rel=1e-3
    )
    findings = hippo.verify(*data, steps=10, **own)
    assert findings.passed
    assert findings["lemma-1"].verdict == "holds"


def test_a_method_is_counted_as_the_built_in_one_is(data):
    budget = {"rounds": 50, "tol": 0, **RING}
    own = hippo.run(*data, method=Diging, **budget)
    built_in = hippo.run(*data, method="diging", step=Diging.STEP, **budget)
    np.testing.assert_allclose(own.x, built_in.x, atol=1e-12)
    assert own.costs["floats_sent"] == built_in.costs["floats_sent"] == 50 * 2 * 8 * 4
    assert own.costs["gradients"] == (1 + 50) * 4


def test_a_method_meets_the_same_outages_as_the_built_in_one(data):
    budget = {"rounds": 50, "tol": 0, "outage": 0.4, **RING}
    own = hippo.run(*data, method=Diging, **budget)
    built_in = hippo.run(*data, method="diging", step=Diging.STEP, **budget)
    np.testing.assert_allclose(own.x, built_in.x, atol=1e-12)
    assert own.costs["bits_sent"] == built_in.costs["bits_sent"]


def test_what_the_network_computes(data):
    class Probe(hippo.Method):
        def round(self):
            network, x = self.network, np.arange(16.0).reshape(4, 4)
            blocks = np.split(data[0], 4)
            np.testing.assert_allclose(network.hessians(x), [block.T @ block for block in blocks])
            np.testing.assert_array_equal(network.neighbour_sum(x), np.roll(x, 1, 0) + np.roll(x, -1, 0))
            np.testing.assert_allclose(network.prox(x, 2), np.maximum(x - 2 * 6 / 4, 0))
            assert (network.degrees.tolist(), len(network.edges)) == ([2] * 4, 4)
            np.testing.assert_allclose(network.mix(np.ones((4, 1))), 1)
            network.count_flops(1e9)

    costs = hippo.run(*data, method=Probe, l1=6, rounds=1, tol=0, **RING).costs
    assert (costs["hessians"], costs["messages"], costs["flops"] // 10**9) == (4, 16, 1)


def test_a_study_tunes_a_method_beside_ours(data):
    variants = [{"label": "HIPPO"}, {"label": "mine", "method": Diging}]
    study = {"data": data, **RING, "seeds": 1, "tune": {"step_scale": [0.25, 1, 64]}, "variant": variants}
    costs = hippo.sweep(study).cost_to_reach("floats-sent")
    assert costs["reached"].to_list() == [1, 1]
    trace = hippo.run(*data, method=Diging, **RING).trace
    assert costs["median"][1] == trace.filter(trace["relative_loss"] <= 1e-10)["floats_sent"][0]


@pytest.mark.parametrize("after", [0, 200])
@pytest.mark.parametrize(
    "own",
    [
        lambda after: {"loss": failing(Logistic, "value", after)},
        lambda after: {"loss": failing(Logistic, "gradient", after)},
        lambda after: {"prox": failing(L1, "prox", after)(5)},
        lambda after: {"method": failing(Diging, "round", after)},
        lambda after: {"method": Diging, "loss": failing(Logistic, "gradient", after)},
    ],
)
def test_an_exception_comes_back_as_itself(data, own, after):
    budget = {"tol": 0, "rounds": 500, **RING}
    for call in (
        lambda: hippo.run(*data, **budget, **own(after)),
        lambda: hippo.sweep({"data": data, "seeds": 3, **budget, **own(after)}, threads=2),
    ):
        with pytest.raises(Failure, match="^--mu-z stays") as caught:
            call()
        assert caught.traceback[-1].name == "method"


@pytest.mark.parametrize("command", [hippo.rate, hippo.verify])
def test_an_exception_comes_back_from_the_theory(data, command):
    with pytest.raises(Failure):
        command(*data, loss=failing(Logistic, "gradient", 200), **RING)


@pytest.mark.parametrize(
    ("changes", "kind", "cause"),
    [
        ({"gradient": lambda self, x: 2 * Squared.gradient(self, x)}, ValueError, "`gradient`"),
        ({"hessian": lambda self, x: 0.5 * Squared.hessian(self, x)}, ValueError, "`hessian`"),
        ({"gradient": lambda self, x: x[1:]}, ValueError, "shape"),
        ({"gradient": lambda self, x: None}, TypeError, "None"),
        ({"value": lambda self, x: "much"}, TypeError, "real number"),
        ({"value": lambda self, x: np.nan}, ValueError, "finite"),
        ({"smoothness": property(lambda self: 1e-3, lambda self, value: None)}, ValueError, "`smoothness`"),
    ],
)
def test_a_wrong_loss_is_refused(data, changes, kind, cause):
    with pytest.raises(kind, match=cause):
        hippo.run(*data, loss=type("Wrong", (Squared,), changes), **RING)


def test_a_method_refuses_what_it_cannot_handle(data):
    with pytest.raises(ValueError, match="awake|synchronous"):
        hippo.run(*data, method=Diging, activation="fraction:0.5", **RING)
    with pytest.raises(ValueError, match="no use for newton"):
        hippo.run(*data, method=Diging, newton=0.5, **RING)


def test_a_folder_does_not_answer_for_changed_code(data, tmp_path):
    def sweep(weight):
        return hippo.sweep({"data": data, "prox": L1(weight), "seeds": 1, **RING}, out=tmp_path)

    assert sweep(5).runs.equals(sweep(5).runs)
    with pytest.raises(ValueError, match="prox"):
        sweep(6)


class Slotted:
    __slots__ = ("weight",)

    def __init__(self, weight):
        self.weight = weight

    def method(self):
        return self.weight


@pytest.mark.parametrize(
    "holding",
    [
        lambda weight: pd.Series([weight]),
        lambda weight: pl.DataFrame({"weight": [weight], "name": ["a"]}),
        lambda weight: sparse.csr_array([[weight]]),
        lambda weight: Slotted(weight).method,
        lambda weight: [[[[[[[[[[[[weight]]]]]]]]]]]],
        np.random.default_rng,
        Slotted,
        Fraction,
    ],
)
def test_code_is_told_apart_by_whatever_it_holds(holding):
    one, same, other = (identity_of(L1(holding(weight))) for weight in (1, 1, 2))
    assert one == same != other


def test_a_cached_property_is_no_change():
    class Cached(L1):
        @functools.cached_property
        def double(self):
            return 2 * self.weight

    prox = Cached(1)
    before = identity_of(prox)
    assert (prox.double, identity_of(prox)) == (2, before)
