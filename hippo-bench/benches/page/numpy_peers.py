"""Vectorised NumPy methods, and tvopt, for hippo to be timed against.

As a script it takes DATA and GRAPH, and answers each input line, a count of PG-EXTRA rounds,
with their seconds.
"""

import sys
import time
from pathlib import Path

import numpy as np


def read_rows(path: Path, count: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    lines = [line.split() for line in path.read_text().splitlines()][:count]
    entries = [dict(word.split(":") for word in line[1:]) for line in lines]
    rows = np.zeros((len(lines), max(int(index) for row in entries for index in row)))
    for row, values in zip(rows, entries):
        row[[int(index) - 1 for index in values]] = list(map(float, values.values()))
    return rows, np.array([float(line[0]) for line in lines])


def metropolis(path: Path) -> np.ndarray:
    edges = np.loadtxt(path, dtype=int)
    degree = np.bincount(edges.ravel())
    weights = np.zeros((len(degree), len(degree)))
    for i, j in edges:
        weights[i, j] = weights[j, i] = 1 / (1 + max(degree[i], degree[j]))
    return weights + np.diag(1 - weights.sum(axis=1))


class Lasso:
    """The paper's instance, with γ = 1 and every Gram matrix cached."""

    def __init__(self, data: Path, graph: Path) -> None:
        self.mixing = metropolis(graph)
        self.agents = len(self.mixing)
        rows, targets = read_rows(data, 3000)
        shards = rows.reshape(self.agents, -1, rows.shape[1])
        self.gram = shards.transpose(0, 2, 1) @ shards
        self.offset = np.einsum("irk,ir->ik", shards, targets.reshape(self.agents, -1))
        self.smoothness = np.linalg.eigvalsh(self.gram).max()

    def pg_extra_seconds(self, rounds: int) -> float:
        mixing, step = self.mixing, 0.5 / self.smoothness
        gram, offset, threshold = step * self.gram, step * self.offset, step / self.agents
        x, dual = np.zeros_like(offset), -offset
        start = time.perf_counter()
        for _ in range(rounds):
            mixed = mixing @ x
            v = mixed - np.matvec(gram, x) - dual
            dual += 0.5 * (x - mixed)
            x = v - np.minimum(np.maximum(v, -threshold), threshold)
        return time.perf_counter() - start

    def tvopt_seconds(self, rounds: int) -> float:
        from tvopt import costs, distributed_solvers, networks

        adjacency = (self.mixing > 0) & ~np.eye(self.agents, dtype=bool)
        losses = [costs.Quadratic(gram, -offset[:, None]) for gram, offset in zip(self.gram, self.offset)]
        problem = {
            "f": costs.SeparableCost(losses),
            "g": costs.SeparableCost([costs.Norm_1(self.offset.shape[1], 1 / self.agents)] * self.agents),
            "network": networks.Network(adjacency.astype(float)),
        }
        start = time.perf_counter()
        distributed_solvers.pg_extra(problem, 0.5 / self.smoothness, num_iter=rounds)
        return time.perf_counter() - start


class Logistic:
    """Each agent's Newton step on a logistic loss, with dense BLAS and no messages."""

    def __init__(self, data: Path, agents: int) -> None:
        rows, labels = read_rows(data)
        self.shards = np.array_split(rows * labels[:, None], agents)

    def newton_seconds(self, rounds: int) -> float:
        from scipy.linalg import blas, lapack

        features = self.shards[0].shape[1]
        x, penalty = np.zeros((len(self.shards), features)), np.asfortranarray(np.eye(features))
        start = time.perf_counter()
        for _ in range(rounds):
            for own, shard in zip(x, self.shards):
                tail = 1 / (1 + np.exp(shard @ own))
                weighted = shard * np.sqrt(tail * (1 - tail))[:, None]
                hessian = blas.dsyrk(1.0, weighted.T, 1.0, penalty)
                own -= lapack.dposv(hessian, own - tail @ shard, overwrite_a=True)[1]
        return time.perf_counter() - start


if __name__ == "__main__":
    lasso = Lasso(Path(sys.argv[1]), Path(sys.argv[2]))
    for count in sys.stdin:
        print(lasso.pg_extra_seconds(int(count)), flush=True)
