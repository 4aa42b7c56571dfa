"""HIPPO and its theorems in plain NumPy, written from papers/algorithm.md and papers/proofs.md.

Nothing here is shared with the Rust code, so that agreement between the two means something.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Edge = tuple[int, int]
HUBER_DELTA = 0.5


@dataclass(frozen=True)
class Problem:
    """Σ loss(aᵀx, b) + (l2/2)‖x‖² + l1‖x‖₁ within ±bound, with the rows split evenly over the agents."""

    rows: Array
    targets: Array
    loss: str
    l1: float
    l2: float
    bound: float
    agents: int
    edges: list[Edge]
    leader: int

    @property
    def features(self) -> int:
        return self.rows.shape[1]

    def neighbours(self, agent: int) -> list[int]:
        return [i + j - agent for i, j in self.edges if agent in (i, j)]

    def shard(self, agent: int) -> tuple[Array, Array]:
        return np.split(self.rows, self.agents)[agent], np.split(self.targets, self.agents)[agent]

    def derivatives(self, agent: int, x: Array) -> tuple[float, Array, Array]:
        """f_i, its gradient and its Hessian."""
        rows, targets = self.shard(agent)
        z = rows @ x
        if self.loss == "logistic":
            miss = 1 / (1 + np.exp(targets * z))
            values, slopes, curvatures = np.logaddexp(0, -targets * z), -targets * miss, miss * (1 - miss)
        else:
            delta = HUBER_DELTA if self.loss == "huber" else np.inf
            slopes = np.clip(z - targets, -delta, delta)
            values, curvatures = slopes * (z - targets - slopes / 2), 1.0 * (np.abs(z - targets) <= delta)
        ridge = self.l2 / self.agents
        hessian = rows.T @ (curvatures[:, None] * rows) + ridge * np.eye(self.features)
        return values.sum() + ridge * x @ x / 2, rows.T @ slopes + ridge * x, hessian

    def curvature_bounds(self, agent: int) -> tuple[float, float]:
        """m_i and M_i."""
        rows, _ = self.shard(agent)
        spectrum = np.linalg.eigvalsh(rows.T @ rows)
        least, most = {"squared": (1, 1), "logistic": (0, 0.25), "huber": (0, 1)}[self.loss]
        ridge = self.l2 / self.agents
        return least * spectrum[0] + ridge, most * spectrum[-1] + ridge

    def prox(self, point: Array, metric: Array, sweeps: int = 2000) -> Array:
        """argmin g(θ) + ½‖θ − point‖² in the metric, by coordinate descent to a fixed point."""
        theta = point.copy()
        for _ in range(sweeps):
            before = theta.copy()
            for k in range(self.features):
                free = theta[k] - metric[k] @ (theta - point) / metric[k, k]
                shrunk = np.sign(free) * max(abs(free) - self.l1 / metric[k, k], 0)
                theta[k] = np.clip(shrunk, -self.bound, self.bound)
            if np.abs(theta - before).max() <= 1e-16:
                break
        return theta

    def optimum(self) -> tuple[Array, float]:
        """x* and the objective there, by proximal gradient steps to a fixed point."""
        smoothness = sum(self.curvature_bounds(agent)[1] for agent in range(self.agents))
        x = np.zeros(self.features)
        for _ in range(100_000):
            gradient = sum(self.derivatives(agent, x)[1] for agent in range(self.agents))
            before, x = x, self.prox(x - gradient / smoothness, smoothness * np.eye(self.features))
            if np.abs(x - before).max() <= 1e-15:
                smooth = sum(self.derivatives(agent, x)[0] for agent in range(self.agents))
                return x, smooth + self.l1 * np.abs(x).sum()
        raise ArithmeticError("the optimum was not found")

    def graph_constants(self) -> tuple[float, float]:
        """σ⁺ of the Laplacian that is grounded at the leader, and σ of the signless Laplacian."""
        adjacency = np.zeros((self.agents, self.agents))
        for i, j in self.edges:
            adjacency[i, j] = adjacency[j, i] = 1
        degrees = np.diag(adjacency.sum(axis=1))
        grounded = degrees - adjacency
        grounded[self.leader, self.leader] += 1
        return np.linalg.eigvalsh(grounded)[0], np.linalg.eigvalsh(degrees + adjacency)[-1]


@dataclass(frozen=True)
class Iteration:
    """One choice of HIPPO's parameters.

    A state is a matrix whose rows are every x_i, every holder's θ, every holder's λ, and then the duals:
    every φ_i for `printed`, or y_ij and y_ji of each edge for `paired`.
    """

    problem: Problem
    protocol: str
    newton_agents: list[int]
    penalties: list[Array]
    mu_theta: Array
    epsilons: list[float]
    holders: list[int]
    prox: Callable[[Array, Array], Array]

    def start(self) -> Array:
        duals = self.problem.agents if self.protocol == "printed" else 2 * len(self.problem.edges)
        return np.zeros((self.problem.agents + 2 * len(self.holders) + duals, self.problem.features))

    def parts(self, state: Array) -> list[Array]:
        return np.split(state, np.cumsum([self.problem.agents, len(self.holders), len(self.holders)]))

    def ends(self, agent: int) -> Iterable[tuple[int, Array, int, int]]:
        """For each neighbour j: j, K_ij, and the places of y_ij and y_ji."""
        for edge, (i, j) in enumerate(self.problem.edges):
            if agent in (i, j):
                side = int(agent == j)
                yield i + j - agent, self.penalties[edge], 2 * edge + side, 2 * edge + 1 - side

    def round(self, state: Array, awake: Iterable[int]) -> Array:
        following, awake = state.copy(), list(awake)
        x, theta, multiplier, duals = self.parts(state)
        next_x, next_theta, next_multiplier, next_duals = self.parts(following)
        for i in awake:
            _, slope, hessian = self.problem.derivatives(i, x[i])
            matrix = hessian * (i in self.newton_agents) + self.epsilons[i] * np.eye(self.problem.features)
            averages = {}
            for j, penalty, own, other in self.ends(i):
                matrix = matrix + penalty
                averages[own] = penalty @ (x[i] - x[j]) / 2
                if self.protocol == "paired":
                    averages[own] += (duals[own] - duals[other]) / 2
            slope = slope + sum(averages.values()) + (duals[i] if self.protocol == "printed" else 0)
            if i in self.holders:
                h = self.holders.index(i)
                matrix = matrix + self.mu_theta
                slope = slope + multiplier[h] + self.mu_theta @ (x[i] - theta[h])
            next_x[i] = x[i] - np.linalg.solve(matrix, slope)
            if i in self.holders:
                point = next_x[i] + np.linalg.solve(self.mu_theta, multiplier[h])
                next_theta[h] = self.prox(point, len(self.holders) * self.mu_theta)
                next_multiplier[h] = multiplier[h] + self.mu_theta @ (next_x[i] - next_theta[h])
            if self.protocol == "paired":
                for _, penalty, own, _ in self.ends(i):
                    next_duals[own] = averages[own] + penalty @ (next_x[i] - x[i])
        if self.protocol == "printed":
            for i in awake:
                next_duals[i] += sum(penalty @ (next_x[i] - next_x[j]) for j, penalty, _, _ in self.ends(i)) / 2
        return following

    def linearised(self, free: NDArray[np.bool_], awake: Iterable[int]) -> Array:
        """The matrix of a round on least squares, with a scalar μ_θ, while g leaves these coordinates free."""
        problem = replace(self.problem, targets=0 * self.problem.targets)
        linear, awake = replace(self, problem=problem, prox=lambda point, _: point * free), list(awake)
        units = np.eye(self.start().size).reshape(-1, *self.start().shape)
        return np.transpose([linear.round(unit, awake).ravel() for unit in units])

    def slowest_decays(self, free: NDArray[np.bool_]) -> list[float]:
        """1 − |λ|² for the two slowest modes of synchronous rounds. Conserved sums are no modes."""
        eigenvalues = np.linalg.eigvals(self.linearised(free, range(self.problem.agents)))
        modes = [value for value in eigenvalues if value.imag >= 0 and abs(value - 1) > 1e-9]
        return sorted(1 - abs(value) ** 2 for value in modes)[:2]

    def mean_square_decay(self, free: NDArray[np.bool_], probabilities: Array) -> float:
        """Of agents that wake independently, by enumerating the awake sets. The graph must be a tree."""
        moment = np.zeros((self.start().size ** 2,) * 2)
        for is_awake in product([False, True], repeat=self.problem.agents):
            matrix = self.linearised(free, np.flatnonzero(is_awake))
            moment += np.where(is_awake, probabilities, 1 - probabilities).prod() * np.kron(matrix, matrix)
        return 1 - np.abs(np.linalg.eigvals(moment)).max()


def etas(problem: Problem, mu: float, epsilon_ratio: float) -> dict[str, float]:
    """Each theorem's η for gradient agents, at μ_θ = mu and at this multiple of the least ε that is proved."""
    bounds = np.array([problem.curvature_bounds(agent) for agent in range(problem.agents)])
    m_f, big_m_f = bounds[:, 0].min(), bounds[:, 1].max()
    sigma_plus, sigma = problem.graph_constants()
    degree = max(len(problem.neighbours(agent)) for agent in range(problem.agents))
    c, pi = 2 * m_f * big_m_f / (m_f + big_m_f), big_m_f
    epsilon = epsilon_ratio * pi**2 / c

    def at_best_zeta(rising: float, falling: float) -> float:
        """The greatest min{(c − 1/ζ)/rising, (ε − ζΠ²)/falling}, by bisection on where they cross."""
        low, high = 1 / c, epsilon / pi**2
        for _ in range(200):
            zeta = (low + high) / 2
            low, high = (zeta, high) if (c - 1 / zeta) / rising < (epsilon - zeta * pi**2) / falling else (low, zeta)
        return (epsilon - zeta * pi**2) / falling

    shared = min(0.5, 0.4 * mu * sigma_plus / (m_f + big_m_f))
    network = sigma_plus / (5 * max(1, sigma))
    spread = 5 / (mu * sigma_plus)
    corrected = at_best_zeta(epsilon + mu * (sigma + 2), spread * (epsilon**2 + pi**2))
    paired = at_best_zeta(
        epsilon + 2 * mu + 2 * mu * degree, spread * (epsilon**2 + pi**2 + sigma**2 * mu**2) + mu * sigma
    )
    return {
        "mu_theta": mu,
        "epsilon": epsilon,
        "printed": min(c / (epsilon + mu * (sigma + 2)), shared, 1 / (spread * epsilon), network),
        "corrected": min(corrected, shared, network),
        "paired": min(paired, shared, sigma_plus / 5),
    }
