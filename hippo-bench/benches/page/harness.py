"""Runs and times the hippo command. The arguments are those of write.py."""

import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HIPPO, ROUND_BENCH, TUNING_BENCH, LIBSVM_BENCH, *PICKED = sys.argv[1:]
REAL_DATA = Path(os.environ["HIPPO_TEST_DATA"])
WORKSPACE = Path(__file__).parents[3]
ROWS = REAL_DATA / "data/libsvm/space_ga_scale"
GRAPH = REAL_DATA / "data/graphs/er50.edgelist"
A9A = REAL_DATA / "data/libsvm/a9a"
PAPER = f"--data {ROWS} --rows 3000 --graph {GRAPH} --l1 1"

# A child's peak memory starts at its parent's, so a small interpreter starts the command, and reports on it.
PEAK = "peak kB: "
WITH_PEAK = [
    sys.executable,
    "-S",
    "-c",
    (
        "import os, sys; _, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0); "
        f"os.write(2, b'\\n{PEAK}%d\\n' % usage.ru_maxrss); sys.exit(status != 0)"
    ),
]


@dataclass
class Row:
    work: str
    measured: str


@dataclass
class Call:
    result: dict[str, Any]
    seconds: float
    peak_bytes: list[int]
    """Of each process that was started through WITH_PEAK."""


def table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [f"| {' | '.join(map(str, cells))} |" for cells in [heading, *rows]]
    return "\n".join([lines[0], "|---" * len(heading) + "|", *lines[1:]])


def timings(*measures: Callable[[], Iterable[Row]]) -> str:
    return table(["Work", "Measured"], ([row.work, row.measured] for measure in measures for row in measure()))


def output_of(*command: str) -> str:
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.strip()


def hippo(arguments: str, launcher: Sequence[str] = ()) -> Call:
    start = time.perf_counter()
    command = [*launcher, HIPPO, *arguments.split(), "--json"]
    process = subprocess.run(command, capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - start
    if process.returncode != 0:
        sys.exit(f"hippo {arguments} failed: {process.stderr}")
    peaks = [line.removeprefix(PEAK) for line in process.stderr.splitlines() if line.startswith(PEAK)]
    return Call(json.loads(process.stdout), seconds, [1024 * int(peak) for peak in peaks])


def split(data: str, folder: Path) -> Path:
    """Writes the `data` as one LIBSVM file, with its targets as labels."""
    command = [HIPPO, "split", "--data", data, "--loss", "logistic", "--agents", "1", "--out", str(folder)]
    subprocess.run(command, capture_output=True, check=True)
    return folder / "part-0.libsvm"


def seconds_of(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def round_seconds(flags: str, rounds: int, threads: int = 1) -> float:
    arguments = f"run {flags} --tol 0 --rounds {rounds} --check-every {rounds} --threads {threads}"
    return hippo(arguments).result["solve_seconds"] / rounds


def medians(repeats: int, *timers: Callable[[], float]) -> list[float]:
    samples = [[timer() for timer in timers] for _ in range(repeats)]
    return [statistics.median(column) for column in zip(*samples)]


def faster(work: str, ours: float, theirs: float) -> Row:
    unit, name = (1e6, "µs") if ours < 1e-4 else (1e3, "ms")
    return Row(work, f"{theirs / ours:,.{2 if theirs < 2 * ours else 1}f}× as fast ({ours * unit:,.2f} {name} against {theirs * unit:,.1f})")
