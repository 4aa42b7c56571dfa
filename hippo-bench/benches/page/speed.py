"""The speed of a round, and of very large runs. Each ratio comes from alternating timings, by their medians."""

import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import hippo_optim
import networkx
import numpy_peers as peers
from harness import (
    A9A,
    GRAPH,
    LIBSVM_BENCH,
    PAPER,
    ROUND_BENCH,
    ROWS,
    WITH_PEAK,
    Row,
    faster,
    hippo,
    medians,
    output_of,
    round_seconds,
    seconds_of,
)
from sklearn.datasets import load_svmlight_file


def rounds() -> Iterator[Row]:
    lasso = peers.Lasso(ROWS, GRAPH)
    scalar = f"{PAPER} --newton 0.5 --penalty scalar"
    default, sync, paired, numpy, tvopt = medians(
        9,
        lambda: round_seconds(PAPER, 100_000),
        lambda: round_seconds(scalar, 200_000),
        lambda: round_seconds(f"{scalar} --activation fraction:0.5", 100_000),
        lambda: lasso.pg_extra_seconds(20_000) / 20_000,
        lambda: lasso.tvopt_seconds(100) / 100,
    )
    yield faster("A round with the defaults, against NumPy", default, numpy)
    yield faster("The same, against tvopt", default, tvopt)
    yield faster("With `--newton 0.5 --penalty scalar`, against NumPy", sync, numpy)
    yield Row("One agent's step when half of them sleep, over a synchronous one", f"{2 * paired / sync:.1f}× the time")


def reading() -> Iterator[Row]:
    verdict = output_of(LIBSVM_BENCH, "--bench").splitlines()[-1]
    ratio = next(word for word in verdict.split() if word.endswith("×"))
    yield Row("Reading `a9a`, against scikit-learn", f"{ratio} as fast")


def ticks() -> Iterator[Row]:
    def tick(agents: int) -> float:
        size = f"--data synthetic:rows={8 * agents} --agents {agents} --graph regular:8"
        return round_seconds(f"{size} --penalty scalar --activation single", 1_000_000)

    small, large = medians(3, lambda: tick(100), lambda: tick(100_000))
    measured = f"{small * 1e9:.0f} ns and {large * 1e9:.0f} ns"
    yield Row("One agent's step among 100 and among 100,000 agents", measured)


def python_call() -> Iterator[Row]:
    calls = 21
    rows, targets = load_svmlight_file(str(ROWS))
    graph = networkx.read_edgelist(GRAPH, nodetype=int)
    call = partial(hippo_optim.run, rows[:3000].toarray(), targets[:3000], graph=graph, l1=1)
    environment = {**os.environ, "HIPPO_TIME_CALLS": str(calls)}
    pairs = [
        (medians(calls, partial(seconds_of, call))[0], float(subprocess.check_output([ROUND_BENCH], env=environment)))
        for _ in range(15)
    ]
    ratio = statistics.median(python / rust for python, rust in pairs)
    python, rust = (1e3 * statistics.median(column) for column in zip(*pairs))
    yield Row(
        "Set-up and solve from Python, over the same from Rust",
        f"{ratio:.2f}× the time ({python:.2f} ms against {rust:.2f})",
    )


def newton_rounds() -> Iterator[Row]:
    flags = f"--data {A9A} --agents 32 --loss logistic --l1 2 --l2 5 --penalty scalar"
    logistic = peers.Logistic(A9A, 32)
    ours, numpy = medians(5, lambda: round_seconds(flags, 30), lambda: logistic.newton_seconds(10) / 10)
    yield faster("Logistic Newton round on `a9a`, against NumPy", ours, numpy)


def threads() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        study = Path(name) / "study.toml"
        study.write_text(
            f"data = '{ROWS}'\nrows = 3000\nl1 = 1\nmu-z = 0.3\nactivation = 'fraction:0.5'\n"
            "seeds = 40\npredict = 0\ngrid.newton = [0, 0.5]"
        )
        tables: set[bytes] = set()

        def sweep(count: int) -> float:
            with tempfile.TemporaryDirectory() as out:
                seconds = hippo(f"sweep {study} --out {out} --threads {count}").seconds
                tables.add((Path(out) / "traces.parquet").read_bytes())
                return seconds

        one, two = medians(3, lambda: sweep(1), lambda: sweep(2))
    if len(tables) > 1:
        sys.exit("the sweep's results depend on the threads")
    yield faster("Two threads on a sweep", two, one)
    for work, flags in [
        ("`a9a`", f"--data {A9A} --agents 32 --loss logistic --l1 2 --l2 5"),
        ("200,000 agents", large_instance(200_000)),
    ]:
        one, two = medians(3, partial(round_seconds, flags, 50, 1), partial(round_seconds, flags, 50, 2))
        yield faster(f"Two threads on a round of {work}", two, one)


def large_instance(agents: int) -> str:
    return f"--data synthetic:rows={6 * agents} --agents {agents} --graph regular:8 --l1 1 --penalty scalar"


def scale() -> Iterator[Row]:
    for activation in ["sync", "fraction:0.5"]:
        flags = f"--activation {activation} --tol 0 --rounds 20 --threads 1"
        small, big = (hippo(f"run {large_instance(agents)} {flags}", WITH_PEAK) for agents in (10**5, 10**6))
        slower, larger = big.seconds / small.seconds, big.peak_bytes[0] / small.peak_bytes[0]
        yield Row(
            f"1,000,000 agents, `{activation}`, set-up and 20 rounds",
            f"{big.peak_bytes[0] / 1e9:.2f} GB, {big.seconds:.1f} s; {larger:.1f}× the memory and {slower:.1f}× the time of 100,000",
        )


def spectra() -> Iterator[Row]:
    for graph in ["grid", "regular:8"]:
        call = hippo(f"rate --graph {graph} --agents 100000 --strong-convexity 1 --smoothness 10")
        error = max(value["residual"] / value["value"] for value in call.result["spectrum"].values())
        measured = f"{call.seconds:.2f} s, residual {error:.0e}"
        yield Row(f"`rate` on 100,000 agents, `{graph}`", measured)
