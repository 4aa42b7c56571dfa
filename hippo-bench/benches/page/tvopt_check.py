"""Compares the iterates of pg-extra, nids and dgd with those of tvopt 0.2.7.

Argument: the hippo binary. Needs numpy and tvopt. Exits with 1 if any iterate differs.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from tvopt import costs, distributed_solvers, networks

AGENTS, ROWS_EACH, FEATURES = 6, 8, 4
EDGES = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, 0), (0, 2), (0, 3)]
STEP = 0.02
TOLERANCE = 1e-10
PEERS = {
    "pg-extra": distributed_solvers.pg_extra,
    "nids": distributed_solvers.nids,
    "dgd": distributed_solvers.dpgm,
}


def write_instance(folder: Path, rows: np.ndarray, targets: np.ndarray) -> None:
    lines = [
        " ".join([str(target), *(f"{k + 1}:{value}" for k, value in enumerate(row))])
        for row, target in zip(rows.reshape(-1, FEATURES).tolist(), targets.ravel().tolist())
    ]
    (folder / "rows.libsvm").write_text("\n".join(lines) + "\n")
    (folder / "graph.edgelist").write_text("".join(f"{i} {j}\n" for i, j in EDGES))


def ours(hippo: Path, folder: Path, method: str, l1: float, rounds: int) -> np.ndarray:
    arguments = (
        f"run --data rows.libsvm --graph graph.edgelist --method {method} --step {STEP} "
        f"--l1 {l1} --tol 0 --rounds {rounds} --state --json"
    )
    output = subprocess.check_output([hippo, *arguments.split()], cwd=folder)
    return np.array(json.loads(output)["x"])


def peer_problem(rows: np.ndarray, targets: np.ndarray, l1: float) -> dict[str, object]:
    """The same LASSO, with tvopt's own Metropolis weights and a share of g at each agent."""
    adjacency = np.zeros((AGENTS, AGENTS))
    for i, j in EDGES:
        adjacency[i, j] = adjacency[j, i] = 1
    losses = [costs.Quadratic(a.T @ a, -a.T @ b[:, None]) for a, b in zip(rows, targets)]
    problem = {"f": costs.SeparableCost(losses), "network": networks.Network(adjacency)}
    if l1 > 0:
        problem["g"] = costs.SeparableCost([costs.Norm_1(FEATURES, l1 / AGENTS)] * AGENTS)
    return problem


def main(hippo: Path) -> int:
    random = np.random.default_rng(0)
    rows = random.normal(size=(AGENTS, ROWS_EACH, FEATURES))
    targets = rows @ np.array([1.0, 0.0, -2.0, 0.05]) + random.normal(size=(AGENTS, ROWS_EACH))
    worst = 0.0
    with tempfile.TemporaryDirectory() as name:
        write_instance(Path(name), rows, targets)
        for method, peer in PEERS.items():
            for l1 in (0.0, 6.0):
                for rounds in (2, 3, 10, 100, 1000):
                    x = peer(peer_problem(rows, targets, l1), STEP, num_iter=rounds)
                    theirs = x.reshape(FEATURES, AGENTS).T
                    gap = np.abs(ours(hippo, Path(name), method, l1, rounds) - theirs).max()
                    print(f"{method:8}  l1 {l1}  rounds {rounds:4}  largest difference {gap:.1e}")
                    worst = np.maximum(worst, gap)
    return 0 if worst <= TOLERANCE else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve()))
