"""Runs on several ranks of this machine. They need Open MPI."""

import tempfile
from collections.abc import Iterator
from functools import partial

from harness import A9A, WITH_PEAK, Row, faster, hippo, medians

LOCAL = "--allow-run-as-root --oversubscribe --bind-to none --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo"
WIDE = "--data synthetic:rows=400,features=50000,nonzeros=20 --l2 1 --newton 0 --agents 16 --graph regular:4"


def mpirun(ranks: int) -> list[str]:
    return ["mpirun", *LOCAL.split(), "-n", str(ranks)]


def solve_seconds(flags: str, ranks: int) -> float:
    return hippo(f"run --mpi {flags}", mpirun(ranks)).result["solve_seconds"]


def two_ranks() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        hippo(f"split --data {A9A} --agents 32 --loss logistic --l1 2 --l2 5 --out {folder}/shards")
        settings = f"{folder}/shards/settings.toml"
        for work, flags in [
            ("100 synchronous rounds of `a9a`", f"{settings} --tol 0 --rounds 100"),
            ("`a9a` under `poisson`, to a residual of 1e-4", f"{settings} --activation poisson --tol 1e-4"),
            ("2,000 `poisson` steps in 50,000 features", f"{WIDE} --activation poisson --tol 0 --rounds 2000"),
        ]:
            one, two = medians(9, partial(solve_seconds, flags, 1), partial(solve_seconds, flags, 2))
            yield faster(f"Two ranks on {work}", two, one)


def rank_memory() -> Iterator[Row]:
    flags = "run --mpi --data synthetic:rows=1200000 --agents 200000 --graph grid --l1 1 --tol 0 --rounds 5"
    one, four = (max(hippo(flags, [*mpirun(ranks), *WITH_PEAK]).peak_bytes) for ranks in (1, 4))
    measured = f"{four / one:.0%} of one rank's ({four / 1e6:.0f} MB against {one / 1e6:.0f})"
    yield Row("The largest of 4 ranks' memory, on a grid of 200,000 agents", measured)
