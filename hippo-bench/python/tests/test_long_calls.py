"""A long call lets other threads run, says what it is doing, and stops at Ctrl-C."""

import multiprocessing
import signal
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import hippo_optim as hippo
import pytest

ENDLESS = "tol=0, rounds=10**15"
# It only bounds how long a failing test hangs.
PATIENCE_SECONDS = 120

SCRIPT = """
import os, threading, time
import hippo_optim as hippo

class Idle(hippo.Method):
    def round(self):
        pass

def threads():
    return len(os.listdir("/proc/self/task")) if os.path.exists("/proc/self/task") else 0

before = threads()
try:
    {call}
except KeyboardInterrupt:
    while threads() > before:
        time.sleep(0.01)
    print("stopped, and then", hippo.run().status)
"""


@pytest.mark.parametrize(
    "call",
    [
        f"hippo.run({ENDLESS})",
        f"hippo.run('synthetic', method=Idle, {ENDLESS})",
        f"hippo.sweep(dict(data='synthetic', {ENDLESS}))",
        "hippo.verify(agents=5, steps=10**12)",
        "hippo.rate(agents=80, time_limit=3600)",
    ],
)
def test_ctrl_c_stops_the_work_that_the_progress_names(call):
    command = [sys.executable, "-c", SCRIPT.format(call=call)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stderr.readline().startswith("hippo: ")
            process.send_signal(signal.SIGINT)
            output, errors = process.communicate(timeout=PATIENCE_SECONDS)
        finally:
            process.kill()
    assert output == "stopped, and then converged\n"
    assert "panic" not in errors


def test_another_thread_runs_during_a_call():
    # The timer's thread needs the interpreter's lock, and nothing else ends the call.
    call = f"threading.Timer(0.5, os.kill, (os.getpid(), {int(signal.SIGINT)})).start(); hippo.run({ENDLESS}, progress=False)"
    command = [sys.executable, "-c", SCRIPT.format(call=call)]
    process = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_SECONDS, check=True)
    assert (process.stdout, process.stderr) == ("stopped, and then converged\n", "")


def run_rounds(seed):
    return hippo.run(seed=seed).rounds


def write_tables(seed):
    problem = {"data": "synthetic:rows=100", "agents": 4}
    with tempfile.TemporaryDirectory() as folder:
        study = {**problem, "seeds": [seed, 7], "grid": {"newton": [0, 1]}, "tune": {"step_scale": [0.5, 1, 2]}}
        with warnings.catch_warnings(action="ignore"):
            hippo.sweep(study, out=folder, csv=True, no_predict=True)
        hippo.Results.open(folder).report(folder)
        hippo.path(**problem, count=3, out=Path(folder, "path"))
        return [Path(folder, name).read_text() for name in ("traces.csv", "report.html", "path/path.csv")]


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="this system cannot fork")
@pytest.mark.parametrize("work", [run_rounds, write_tables])
def test_a_forked_process_can_do_what_its_parent_has_done(work):
    expected = [work(seed) for seed in range(2)]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(work, range(2)).get(PATIENCE_SECONDS) == expected
