"""Draws small instances, and computes with NumPy the values that the tests expect of them.

    python tests/oracle/generate.py            writes values.json
    python tests/oracle/generate.py --check    fails unless values.json holds what it would write

With HIPPO_TEST_DATA set, it does the same for paper.json, which has two rates of the paper's instance.
"""

import argparse
import json
import os
from pathlib import Path
from typing import Any

import numpy as np
from model import HUBER_DELTA, Array, Edge, Iteration, Problem, etas

FOLDER = Path(__file__).parent
ROUNDS = 25
ROWS_PER_AGENT = 12
LEADER = 1
MU_Z, MU_THETA = 3.0, 2.0

# NumPy keeps this generator's stream the same in every release.
random = np.random.RandomState(0)


def draw(*shape: int) -> Array:
    return random.standard_normal(shape).round(2)


def draw_problem(loss: str, features: int, edges: list[Edge], l1: float, l2: float, bound: float = np.inf) -> Problem:
    agents = int(np.max(edges)) + 1
    rows = draw(agents * ROWS_PER_AGENT, features)
    # Every other coefficient is 0, so that the ℓ1 term holds some coordinates and not others.
    scores = rows @ (draw(features) * (np.arange(features) % 2 == 0)) + 0.7 * draw(len(rows))
    targets = np.where(scores > 0, 1.0, -1.0) if loss == "logistic" else scores.round(2)
    return Problem(rows, targets, loss, l1, l2, bound, agents, edges, LEADER)


def draw_definite(order: int) -> Array:
    factor = random.randint(-2, 3, (order, 2))
    return (factor @ factor.T + 2.0 * np.eye(order)) / 2


def scalar_iteration(
    problem: Problem, protocol: str, newton_agents: list[int], mu_z: float = MU_Z, mu_theta: float = MU_THETA
) -> Iteration:
    identity = np.eye(problem.features)
    epsilons = [0.55 * problem.curvature_bounds(i)[1] * (i not in newton_agents) for i in range(problem.agents)]
    penalties = [mu_z * identity] * len(problem.edges)
    return Iteration(
        problem, protocol, newton_agents, penalties, mu_theta * identity, epsilons, [problem.leader], problem.prox
    )


def run(problem: Problem, protocol: str, wake_probability: float, penalty: str, prox_at: str) -> dict[str, Any]:
    newton_agents = list(range(0, problem.agents, 2))
    epsilons = scalar_iteration(problem, protocol, newton_agents).epsilons
    identity = np.eye(problem.features)
    is_scalar = penalty == "scalar"
    penalties = [MU_Z * identity if is_scalar else draw_definite(problem.features) for _ in problem.edges]
    mu_theta = MU_THETA * identity if is_scalar else draw_definite(problem.features)
    holders = list(range(problem.agents)) if prox_at == "all" else [problem.leader]
    iteration = Iteration(problem, protocol, newton_agents, penalties, mu_theta, epsilons, holders, problem.prox)

    schedule = [np.flatnonzero(random.rand(problem.agents) < wake_probability) for _ in range(ROUNDS)]
    state = iteration.start()
    for awake in schedule:
        state = iteration.round(state, awake)
    x, theta, _, _ = iteration.parts(state)
    return {
        "protocol": protocol,
        "prox_at": prox_at,
        "matrices": None if is_scalar else {"edges": penalties, "mu_theta": mu_theta},
        "schedule": schedule,
        "x": x,
        "theta": theta[holders.index(problem.leader)],
    }


def describe(name: str, problem: Problem) -> dict[str, Any]:
    solution, objective = problem.optimum()
    sigma_min_plus, sigma_lu_max = problem.graph_constants()
    newton_agents = list(range(0, problem.agents, 2))
    synchronous = scalar_iteration(problem, "printed", newton_agents)
    is_squared, is_tree = problem.loss == "squared", len(problem.edges) == problem.agents - 1
    probabilities = np.linspace(0.3, 0.9, problem.agents)
    sleepy = scalar_iteration(problem, "paired", newton_agents)
    return {
        "name": name,
        "rows": problem.rows,
        "targets": problem.targets,
        "loss": {"huber": HUBER_DELTA} if problem.loss == "huber" else problem.loss,
        "l1": problem.l1,
        "l2": problem.l2,
        "bound": problem.bound if np.isfinite(problem.bound) else None,
        "agents": problem.agents,
        "edges": problem.edges,
        "leader": problem.leader,
        "newton_agents": newton_agents,
        "mu_z": MU_Z,
        "mu_theta": MU_THETA,
        "epsilons": synchronous.epsilons,
        "solution": solution,
        "objective": objective,
        "sigma_min_plus": sigma_min_plus,
        "sigma_lu_max": sigma_lu_max,
        "curvature_bounds": [problem.curvature_bounds(agent) for agent in range(problem.agents)],
        "etas": [etas(problem, mu, ratio) for mu in (0.01, 10, 1e4) for ratio in (1.5, 20)],
        "synchronous_decay": synchronous.slowest_decays(solution != 0)[0] if is_squared else None,
        "mean_square": {"probabilities": probabilities, "decay": sleepy.mean_square_decay(solution != 0, probabilities)}
        if is_squared and is_tree
        else None,
        "runs": [
            run(problem, "printed", 1.0, "scalar", "leader"),
            run(problem, "printed", 0.6, "scalar", "leader"),
            run(problem, "paired", 1.0, "scalar", "all"),
            run(problem, "paired", 0.6, "scalar", "leader"),
            run(problem, "paired", 0.6, "matrix", "leader"),
            run(problem, "paired", 0.6, "matrix", "all"),
        ],
    }


def small_instances() -> list[dict[str, Any]]:
    mesh = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 4), (3, 4), (4, 5)]
    ring = [(0, 1), (0, 4), (1, 2), (2, 3), (3, 4)]
    tree = [(0, 1), (1, 2), (2, 3)]
    return [
        describe("a LASSO on a mesh", draw_problem("squared", 4, mesh, l1=12, l2=0)),
        describe("an elastic net on a path", draw_problem("squared", 2, tree, l1=10, l2=1)),
        describe("a logistic regression on a ring", draw_problem("logistic", 7, ring, l1=3, l2=2)),
        describe("Huber's loss in a box", draw_problem("huber", 10, tree, l1=2, l2=4, bound=0.6)),
    ]


def papers_instance(data: Path) -> dict[str, Any]:
    """3,000 rows of space_ga_scale with γ = 1, on 50 gradient agents at μ_z = 0.3."""
    lines = [line.split() for line in (data / "libsvm/space_ga_scale").read_text().splitlines()[:3000]]
    rows = np.zeros((len(lines), 6))
    for row, line in zip(rows, lines):
        for pair in line[1:]:
            column, value = pair.split(":")
            row[int(column) - 1] = float(value)
    targets = np.array([float(line[0]) for line in lines])
    edges = [(i, j) for i, j in np.loadtxt(data / "graphs/er50.edgelist", dtype=int)]
    problem = Problem(rows, targets, "squared", 1, 0, np.inf, 50, edges, 0)
    solution = problem.prox(np.linalg.lstsq(rows, targets)[0], rows.T @ rows, sweeps=20_000)
    decay, next_decay = scalar_iteration(problem, "printed", [], 0.3, 0.15).slowest_decays(solution != 0)
    return {"decay": decay, "next_decay": next_decay}


def agree(one: Any, other: Any) -> bool:
    """Equality, but for the rounding in which builds of LAPACK differ."""
    if isinstance(one, dict):
        return one.keys() == other.keys() and all(agree(one[key], other[key]) for key in one)
    if isinstance(one, list):
        return len(one) == len(other) and all(map(agree, one, other))
    if isinstance(one, float):
        return bool(np.isclose(one, other, rtol=1e-9, atol=1e-13))
    return one == other


def layout(value: Any) -> str:
    """JSON with a line for each key, and for each object in a list."""
    if isinstance(value, dict) and any(isinstance(entry, (list, np.ndarray)) for entry in value.values()):
        return "{\n" + ",\n".join(f'"{key}": {layout(entry)}' for key, entry in value.items()) + "\n}"
    if isinstance(value, list) and isinstance(value[0], dict):
        return "[\n" + ",\n".join(map(layout, value)) + "\n]"
    return json.dumps(value, default=lambda array: array.tolist(), separators=(",", ":"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--check", action="store_true")
    is_check = parser.parse_args().check
    files: dict[str, Any] = {"values.json": small_instances()}
    if folder := os.environ.get("HIPPO_TEST_DATA"):
        files["paper.json"] = papers_instance(FOLDER.parent.parent / folder / "data")
    for name, values in files.items():
        text = layout(values) + "\n"
        if not is_check:
            (FOLDER / name).write_text(text)
        elif not agree(json.loads(text), json.loads((FOLDER / name).read_text())):
            raise SystemExit(f"{name} differs from what this script computes")


if __name__ == "__main__":
    main()
