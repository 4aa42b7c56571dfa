"""A method that a user writes once: its runs, its rates, its bias and its refusals."""

import functools
import itertools
import json
import subprocess
import sys

import hippo_optim as hippo
import networkx as nx
import numpy as np
import pytest

RING = {"graph": "ring", "agents": 10, "strong_convexity": 1, "smoothness": 10}
SMALL = {**RING, "agents": 4}
DATA = {"data": "synthetic:rows=300,condition=10", "l2": 1, "graph": "ring", "agents": 5}


class Tracking(hippo.Method):
    def __init__(self, network):
        super().__init__(network)
        self.step = 0.1 * network.step_scale / network.smoothness
        self.tracker = self.gradients = network.gradients(self.x)

    def round(self):
        self.x = self.network.mix(self.x) - self.step * self.tracker
        gradients = self.network.gradients(self.x)
        self.tracker = self.network.mix(self.tracker) + gradients - self.gradients
        self.gradients = gradients


class Extra(hippo.Method):
    last = None

    def round(self):
        x, mixed, descent = self.x, self.network.mix(self.x), 0.05 * self.network.gradients(self.x)
        self.x = mixed - descent
        if self.last is not None:
            self.x += x - (self.last["x"] + self.last["mixed"]) / 2 + self.last["descent"]
        self.last = {"x": x, "mixed": mixed, "descent": descent}


class Diffusion(hippo.Method):
    def __init__(self, network):
        super().__init__(network)
        self.psi = self.x

    def round(self):
        psi = self.x - self.network.gradients(self.x) / self.network.smoothness
        phi, self.psi = psi + self.x - self.psi, psi
        self.x = (phi + self.network.mix(phi)) / 2


class Descent(hippo.Agent):
    def wake(self):
        node = self.node
        self.x = self.x + node.weights @ (node.inbox - self.x) / 2 - 0.3 * node.gradient(self.x) / node.smoothness
        node.send(self.x)


class Paired(hippo.Agent):
    def __init__(self, node, penalty=0.5):
        super().__init__(node)
        self.mu, self.sent = penalty * node.step_scale * node.smoothness, np.zeros_like(node.inbox)

    def wake(self):
        node, flows = self.node, (self.sent - self.node.inbox) / 2
        change = -(node.gradient(self.x) + flows.sum(axis=0)) / (self.mu * len(flows) + node.smoothness)
        self.x = self.x + change
        self.sent = flows + self.mu * (self.x + change)
        for neighbour, message in zip(node.neighbours, self.sent):
            node.send(message, to=neighbour)


def step_of(method, curvatures):
    """The method's matrix on quadratics of one variable on a ring, written out from its paper."""
    eye, H = np.eye(len(curvatures)), np.diag(curvatures)
    W = (eye + np.roll(eye, 1, 0) + np.roll(eye, -1, 0)) / 3
    half = (eye + W) / 2
    if method is Tracking:
        return np.block([[W, -0.01 * eye], [H @ (W - eye), W - 0.01 * H]])
    if method is Extra:
        return np.block([[eye + W - 0.05 * H, 0.05 * H - half], [eye, 0 * eye]])
    return np.block([[half @ (2 * eye - 0.1 * H), half @ (0.1 * H - eye)], [eye, 0 * eye]])


def decay_of(step):
    """Each of those conserves one sum, which is its eigenvalue 1."""
    modes = np.linalg.eigvals(step)
    return 1 - np.abs(np.delete(modes, np.abs(modes - 1).argmin())).max() ** 2


def note_on(rates, rate):
    return next(note for note in rates.notes if note.startswith(rate))


def check(*arguments):
    command = [sys.executable, "-m", "hippo_optim", "check", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("method", [Tracking, Extra, Diffusion])
def test_a_certificate_is_near_the_slowest_quadratic_and_never_beyond(method):
    slowest = min(decay_of(step_of(method, corner)) for corner in itertools.product([1, 10], repeat=10))
    rates = hippo.rate(method=method, **RING)
    assert 0.8 * slowest <= rates.certified.decay <= slowest
    assert rates.exact.decay == pytest.approx(slowest, rel=1e-2)
    assert rates.bias is None


def test_the_exact_rate_on_data_is_that_of_the_papers_matrix():
    curvatures = np.array([1, 10, 3, 7, 2.0])
    rates = hippo.rate(np.sqrt(curvatures)[:, None], np.arange(5.0), graph="ring", agents=5, method=Tracking)
    assert rates.exact.decay == pytest.approx(decay_of(step_of(Tracking, curvatures)), rel=1e-9)
    assert rates.certified.decay <= rates.exact.decay


def test_the_mean_square_rate_is_that_of_the_enumerated_second_moment():
    curvatures, mu = [1.0, 4.0], 2.0

    def step(awake):
        matrix = np.eye(4)  # on x_0, x_1, m_01, m_10
        for agent in awake:
            x, own, other = np.eye(4)[[agent, 2 + agent, 3 - agent]]
            flow = (own - other) / 2
            change = -(curvatures[agent] * x + flow) / (mu + 4)
            matrix[[agent, 2 + agent]] = x + change, flow + mu * (x + 2 * change)
        return np.kron(matrix, matrix)

    moment = 0.7 * 0.4 * step([]) + 0.3 * 0.4 * step([0]) + 0.7 * 0.6 * step([1]) + 0.3 * 0.6 * step([0, 1])
    network = {"graph": "path", "agents": 2, "activation": "bernoulli:0.3,0.6"}
    rates = hippo.rate(np.sqrt(curvatures)[:, None], [1.0, 2.0], method=Paired, **network)
    assert rates.exact.decay == pytest.approx(1 - np.abs(np.linalg.eigvals(moment)).max(), rel=1e-3)
    assert 0.8 * rates.exact.decay <= rates.certified.decay <= rates.exact.decay


@pytest.mark.parametrize(("method", "activation"), [(Tracking, "sync"), (Paired, "fraction:0.6"), ("nids", "sync")])
def test_runs_obey_their_certified_bound(method, activation):
    problem = {**DATA, "method": method, "activation": activation, "loss": "huber:0.5", "l2": 100}
    optimum = hippo.run(**problem | {"method": "hippo"}, tol=1e-20).solution
    certificate = hippo.rate(**problem).certified
    for rounds in (1, 10, 100):
        distance = ((hippo.run(**problem, rounds=rounds, tol=0).x - optimum) ** 2).sum()
        assert distance <= certificate.constant * certificate.rate**rounds + 1e-18


@pytest.mark.parametrize("activation", ["sync", "fraction:0.5"])
def test_plain_descent_is_biased_and_its_example_replays(activation):
    rates = hippo.rate(method=Descent, activation=activation, **RING)
    example = rates.bias.counterexample
    assert (rates.certified, rates.exact) == (None, None)
    assert str(rates).startswith("The method is biased")
    np.testing.assert_array_equal(example.replay().x.ravel(), example.limit)
    assert example.replay(method="hippo").solution == pytest.approx([example.optimum])
    assert abs(example.replay(rounds=10 * example.settings["rounds"]).solution[0] - example.optimum) > 1e-3


def test_a_method_that_ignores_g_is_biased_by_it():
    bias = hippo.rate(method=Tracking, **DATA, l1=5, rounds=100).bias
    assert "takes no prox of g" in bias.reason
    assert bias.counterexample.settings["l1"] > 0


def altered(change):
    class Altered(Tracking):
        def round(self):
            super().round()
            change(self)

    return Altered


def late(steps):
    """A change that begins after so many steps, by a count that is no attribute."""
    counts = {}

    def change(self):
        counts[self] = counts.get(self, 0) + 1
        self.x = self.x * (1 - 1e-3 * (counts[self] > steps))

    return change


REFUSED = {
    "clip": (lambda it: np.clip(it.tracker, -1e9, 1e9, out=it.tracker), "not linear"),
    "threshold": (lambda it: np.putmask(it.x, abs(it.x) < 1e-14, 0), "not linear"),
    "norm": (lambda it: setattr(it, "x", it.x / (1 + 1e-9 * np.linalg.norm(it.x))), "not linear"),
    "noise": (lambda it: setattr(it, "x", it.x + 1e-20 * np.random.default_rng().normal()), "not linear"),
    "rounding": (lambda it: setattr(it, "x", it.x.astype(np.float32).astype(float)), "not linear"),
    "mixed coordinates": (lambda it: setattr(it, "x", it.x + 1e-3 * np.roll(it.x, 1, 1)), "not linear"),
    "generator": (lambda it: next(vars(it).setdefault("steps", (0 for _ in itertools.count()))), "`self.steps`"),
    "hessians": (lambda it: it.network.hessians(it.x), "uses Hessians"),
    "falling step": (lambda it: setattr(it, "step", it.step * 0.999999), "`self.step` is no vector and keeps changing"),
    "history": (lambda it: vars(it).setdefault("past", []).append(it.x), "keep no history"),
    "fixed dimension": (lambda it: it.x @ np.ones(3), "ValueError"),
    "hidden count": (late(300), "leaves its traced model in step 301"),
}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("case", REFUSED)
def test_what_is_not_one_linear_step_is_refused_with_the_reason(case):
    change, reason = REFUSED[case]
    rates = hippo.rate(method=altered(change), **SMALL)
    assert (rates.certified, rates.exact, rates.bias) == (None, None, None)
    assert reason in note_on(rates, "certified")


def test_too_long_a_step_has_a_rate_above_1_and_no_certificate():
    rates = hippo.rate(method=Tracking, step_scale=30, **RING)
    assert rates.exact.rate > 1
    assert "diverges" in note_on(rates, "certified")


@pytest.mark.parametrize(("method", "activation"), [(Tracking, "sync"), (Paired, "fraction:0.5")])
def test_no_other_step_has_a_better_certificate(method, activation):
    def decay(scale):
        certified = hippo.rate(method=method, activation=activation, step_scale=scale, **SMALL).certified
        return certified.decay if certified else 0

    best = hippo.rate(method=method, activation=activation, optimise=True, **SMALL).optimised
    assert decay(best.details["step_scale"]) == best.decay
    assert max(map(decay, np.geomspace(0.05, 20, 25))) <= 1.05 * best.decay


def test_a_step_that_cannot_be_scaled_is_not_optimised():
    rates = hippo.rate(method=Extra, optimise=True, **SMALL)
    assert rates.optimised is None
    assert "step_scale" in note_on(rates, "optimised")


def test_the_command_checks_a_certificate_and_sees_tampering(tmp_path):
    path = tmp_path / "certificate.json"
    rates = hippo.rate(method=Paired, activation="fraction:0.5", certificate=path, **SMALL)
    assert rates.certified.matrices["lyapunov"].ndim == 2
    assert "Proved: E Σ" in check(path).stdout
    file = json.loads(path.read_text())
    file["problem"]["losses"][0][0] = 0.01
    path.write_text(json.dumps(file))
    assert check(path).returncode == 1


def test_each_exchange_that_waits_for_another_costs_a_round():
    class Chained(Tracking):
        def round(self):
            self.network.mix(self.network.mix(self.network.mix(self.x)))
            super().round()

    plain, chained = (
        hippo.run(method=it, **DATA, rounds=rounds, tol=0) for it, rounds in [(Tracking, 20), (Chained, 60)]
    )
    np.testing.assert_array_equal(plain.x, chained.x)
    plain, chained = (hippo.rate(method=it, **SMALL) for it in (Tracking, Chained))
    assert chained.certified.rate**3 == pytest.approx(plain.certified.rate)


@pytest.mark.parametrize(
    "conditions",
    [
        {"activation": "poisson"},
        {"activation": "fraction:0.5", "drop": 0.3, "delay": 3},
        {"compress": "bits:6", "drop": 0.2},
        {"precondition": "hessian", "activation": "bernoulli:0.5", "drop": 0.2},
        {"speeds": [1, 1, 1, 1, 0.1], "free_running": True},
    ],
    ids=str,
)
def test_an_agent_reaches_the_optimum_under_any_conditions(conditions):
    result = hippo.run(method=Paired, **DATA, **conditions)
    assert result.status == "converged"
    np.testing.assert_allclose(result.solution, hippo.run(**DATA).solution, atol=1e-3)


def test_an_agents_costs_are_counted():
    costs = hippo.run(method=Paired, **DATA, activation="cycle:0,1/2,3,4", rounds=10, tol=0).costs
    assert (costs["gradients"], costs["messages"], costs["floats_sent"]) == (25, 50, 300)


@pytest.mark.parametrize("make", [functools.partial(Paired, penalty=1), lambda node: Paired(node, 1 / node.step_scale)])
def test_a_function_may_make_the_agent(make):
    given, scaled = (
        hippo.run(**DATA, **it, activation="single").x for it in ({"method": make}, {"method": Paired, "step_scale": 2})
    )
    np.testing.assert_array_equal(given, scaled)


@pytest.mark.parametrize(
    ("wake", "cause"),
    [
        (lambda it: it.node.send([it.x, it.x]), "vectors = 1"),
        (lambda it: it.node.send(it.x, to=it.node.agent), "has no link"),
        (lambda it: it.node.gradient(it.x[1:]), "has the shape"),
        (lambda it: it.node.prox(it.x, 0), "step of a prox"),
        (lambda it: setattr(it, "x", np.zeros(1)), "agent's `x`"),
    ],
)
def test_an_agents_mistakes_are_named(wake, cause):
    with pytest.raises(ValueError, match=cause):
        hippo.run(method=type("Wrong", (hippo.Agent,), {"wake": wake}), **DATA)


def test_an_agent_hears_only_along_the_arcs():
    heard = {}

    class Listener(hippo.Agent):
        vectors = 2

        def wake(self):
            heard[self.node.agent] = (self.node.neighbours, self.node.receivers, self.node.inbox[:, 1, 0].tolist())
            self.node.send([self.x, self.x + self.node.agent])

    result = hippo.run(method=Listener, **DATA, directed=True, rounds=2, tol=0)
    assert heard[3] == ([2], [4], [2.0])
    assert result.costs["messages"] == 10


def test_directions_are_kept_or_dropped_with_a_warning():
    problem = {"data": DATA["data"], "graph": nx.cycle_graph(4, nx.DiGraph)}
    with pytest.warns(hippo.HippoWarning, match="4 one-way edges .* directed=True"):
        assert hippo.run(**problem).status == "converged"
    assert hippo.run(**problem, directed=False).status == "converged"
    assert hippo.run(**problem, directed=True, method="push-pull").status == "converged"
    assert hippo.run(**problem | {"graph": nx.cycle_graph(4)}, directed=True).status == "converged"
    with pytest.raises(ValueError, match="push-pull and push-diging"):
        hippo.run(**problem, directed=True)
    with pytest.raises(ValueError, match="by rows or columns"):
        hippo.run(**problem, directed=True, method=Tracking)
    with pytest.raises(ValueError, match="not strongly connected"):
        hippo.run(**problem | {"graph": nx.path_graph(4, nx.DiGraph)}, directed=True, method="push-pull")


@pytest.mark.parametrize("agents", [3, 4, 10])
def test_on_a_complete_graph_averaged_steps_are_exact(agents):
    class Proximal(hippo.Method):
        def round(self):
            self.x = self.network.prox(self.network.mix(self.x - 0.1 * self.network.gradients(self.x)), 0.1)

    class Extragradient(hippo.Method):
        def round(self):
            ahead = self.network.mix(self.x - self.network.gradients(self.x) / 160)
            self.x = self.network.mix(self.x - self.network.gradients(ahead) / 40)

    complete = {**RING, "graph": "complete", "agents": agents}
    rates = hippo.rate(method=Proximal, **complete)
    assert "any convex g" in str(rates)
    assert 0.8 * 0.19 <= rates.certified.decay <= 0.19
    assert hippo.rate(method=Extragradient, **complete).exact.decay == pytest.approx(
        159 / 6400
    )  # over two rounds, (1 − (1 − 1/160)/40)²


class TrackingAgent(hippo.Agent):
    vectors = 2

    def __init__(self, node):
        super().__init__(node)
        self.tracker = self.gradient = node.gradient(self.x)
        node.send([self.x, self.tracker])

    def wake(self):
        node, own = self.node, np.array([self.x, self.tracker])
        x, tracker = own + np.tensordot(node.weights, node.inbox - own, 1)
        self.x = x - 0.1 / node.smoothness * self.tracker
        gradient = node.gradient(self.x)
        self.tracker, self.gradient = tracker + gradient - self.gradient, gradient
        node.send([self.x, self.tracker])


def test_what_agents_send_at_the_start_takes_the_first_round():
    agents, lockstep = (
        hippo.run(method=it, **DATA, rounds=n, tol=0) for it, n in [(TrackingAgent, 21), (Tracking, 20)]
    )
    np.testing.assert_allclose(agents.x, lockstep.x, rtol=1e-12)
    agents, lockstep = (hippo.rate(method=it, **RING).exact.decay for it in (TrackingAgent, Tracking))
    assert agents == pytest.approx(lockstep)
    assert hippo.rate(method=TrackingAgent, activation="fraction:0.5", **RING).bias.counterexample


@pytest.mark.parametrize("network", [{"agents": 50}, {"graph": "barbell"}])
def test_a_call_whose_answer_is_not_used_changes_no_rate(network):
    def peek(method):
        method.last_look = method.network.prox(method.network.gradients(2 * method.x), 1)

    plain, peeking = (hippo.rate(method=it, **RING | network) for it in (Tracking, altered(peek)))
    assert peeking.certified.decay == pytest.approx(plain.certified.decay)


def test_a_method_that_fails_on_other_losses_still_runs():
    X, y = np.eye(4), np.arange(1.0, 5)

    class Fussy(Tracking):
        def __init__(self, network):
            super().__init__(network)
            np.testing.assert_allclose(self.gradients, -np.diag(y))

    fussy, plain = (
        hippo.run(X, y, graph="ring", agents=4, method=it, rounds=n, tol=0) for it, n in [(Fussy, 20), (Tracking, 10)]
    )
    np.testing.assert_array_equal(fussy.x, plain.x)
