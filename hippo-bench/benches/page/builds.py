"""The processor time of a first build, in a fresh clone of the last commit."""

import os
import resource
import subprocess
import tempfile
import time

from harness import WORKSPACE, table

COMMANDS = ["cargo run --release -- run", "cargo test"]


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def minutes(command: str, clone: str) -> list[str]:
    environment = {key: value for key, value in os.environ.items() if key not in ("HIPPO_TEST_DATA", "CARGO_TARGET_DIR")}
    used, began = processor_seconds(), time.perf_counter()
    subprocess.run(command.split(), cwd=clone, env=environment, check=True)
    return [f"`{command}`", f"{(processor_seconds() - used) / 60:.1f}", f"{(time.perf_counter() - began) / 60:.1f}"]


def times() -> str:
    with tempfile.TemporaryDirectory() as clone:
        # As Git for Windows would check it out.
        windows = ["-c", "core.autocrlf=true", "-c", "core.symlinks=false"]
        subprocess.run(["git", "clone", "--quiet", *windows, WORKSPACE, clone], check=True)
        return table(["Command", "CPU-minutes", "Minutes"], [minutes(command, clone) for command in COMMANDS])
