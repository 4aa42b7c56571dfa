"""Rounds, bits and rows read. These do not depend on the machine's speed."""

import csv
import tempfile
from pathlib import Path

import numpy as np
from harness import PAPER, REAL_DATA, WORKSPACE, hippo, output_of, table
from sklearn.datasets import load_digits

DATA = REAL_DATA / "data/libsvm"


def rounds(flags: str) -> int:
    return int(hippo(f"run {flags}").result["rounds"])


def compression() -> str:
    def cell(flags: str) -> str:
        run = hippo(f"run {PAPER} {flags}").result
        return f"{run['rounds']}, {run['costs']['bits_sent'] / 1e6:.1f}"

    conditions = ["", "--newton 0.5 --activation fraction:0.5", "--drop 0.3 --delay 2"]
    kinds = ["none", "bits:4", "bits:1", "top:1", "random:1"]
    rows = ([f"`{kind}`", *(cell(f"--compress {kind} {flags}") for flags in conditions)] for kind in kinds)
    return table(["`--compress`", "Defaults", *(f"`{flags}`" for flags in conditions[1:])], rows)


def models() -> str:
    abalone, own = f"--data {DATA / 'abalone'}", "--agent-constraint"
    with tempfile.TemporaryDirectory() as folder:
        digits = Path(folder) / "digits.csv"
        np.savetxt(digits, np.column_stack(load_digits(return_X_y=True)), fmt="%d", delimiter=",")
        cases = {
            "Softmax on `digits`, with `--l2 1 --intercept`": f"--data {digits} --target 65 --loss softmax --l2 1 --intercept",
            "Poisson on `abalone`, with `--intercept`": f"{abalone} --loss poisson --intercept",
            "`abalone` with `--constraint ball:10`": f"{abalone} --constraint ball:10",
            "That ball at agent 3 alone": f"{abalone} {own} 3=ball:10",
            "With a box and a half-space at two others": (
                f"{abalone} {own} 3=ball:10 {own} 5=box:-3,5 {own} 7=halfspace:1=8"
            ),
        }
        return table(["Model", "Rounds"], ([name, rounds(f"{it} --agents 20 --newton 0.5")] for name, it in cases.items()))


def batches() -> str:
    def row(name: str, model: str) -> list[str]:
        problem = f"run --data {DATA / name} {model} --agents 20"
        whole = hippo(f"{problem} --newton 0").result
        batched = hippo(f"{problem} --batch {whole['rows'] // 80}").result
        nids = hippo(f"{problem} --method nids --precondition hessian").result
        return [f"`{name}`", *(f"{it['costs']['rows_read'] / it['rows']:.0f} ({it['rounds']})" for it in (whole, batched, nids))]

    rows = [row("abalone", ""), row("cpusmall", ""), row("a9a", "--loss logistic --l2 1")]
    return table(["Data", "HIPPO", "With batches of a quarter", "NIDS, with no batches"], rows)


def paths() -> str:
    def share(problem: str) -> str:
        path = hippo(f"path {problem}").result
        cold = sum(rounds(f"{problem} --l1 {point['value']}") for point in path["points"])
        return f"{path['rounds'] / cold:.0%}"

    cases = {
        "`abalone`": f"--data {DATA / 'abalone'}",
        "`cpusmall`": f"--data {DATA / 'cpusmall'}",
        "`australian_scale`, logistic": f"--data {DATA / 'australian_scale'} --loss logistic",
        "70 × 300, on 10 agents": "--data synthetic:rows=70,features=300,nonzeros=300,noise=1 --agents 10",
    }
    return table(list(cases), [list(map(share, cases.values()))])


def fleet() -> str:
    with tempfile.TemporaryDirectory() as folder:
        hippo(f"sweep {WORKSPACE / 'hippo-bench/studies/fleet.toml'} --out {folder} --csv")
        with Path(folder, "runs.csv").open() as file:
            runs = list(csv.DictReader(file))

    def cell(variant: str, latency: float) -> str:
        alike = [run for run in runs if run["variant"] == variant and float(run["latency"]) == latency]
        times = ([float(run["time"]) for run in alike if run["free_running"] == kind] for kind in ("false", "true"))
        return " / ".join(f"{float(f'{1e3 * np.median(it):.3g}'):g}" for it in times)

    latencies = sorted({float(run["latency"]) for run in runs})
    rows = ([variant, *(cell(variant, it) for it in latencies)] for variant in dict.fromkeys(run["variant"] for run in runs))
    return table(["Latency", *(f"{1e3 * latency:g} ms" for latency in latencies)], rows)


def certificates() -> str:
    def row(name: str, flags: str) -> list[object]:
        call = hippo(f"rate {flags} --time-limit 300")
        certified, exact = call.result["certified"], call.result["exact"]
        decays = f"{certified['decay']:.3f} / {exact['decay']:.3f}" if exact else f"{certified['decay']:.3f} / none"
        trial = call.result["trial"]["rounds"]
        return [name, decays, certified["from_round"], certified["rounds_to_converge"], trial, f"{call.seconds:.1f}"]

    ring = "--graph ring --agents 8"
    cases = {
        "The built-in example": "",
        "The paper's": PAPER,
        "The same, half Newton and half awake": f"{PAPER} --newton 0.5 --activation fraction:0.5",
        "LASSO on `cpusmall`": f"--data {DATA / 'cpusmall'} --l1 1e10 {ring}",
        "The same, half awake and 30% lost": f"--data {DATA / 'cpusmall'} --l1 1e10 {ring} --activation fraction:0.5 --drop 0.3",
        "Logistic on `australian_scale`": f"--data {DATA / 'australian_scale'} --loss logistic --l2 1 {ring}",
        "Huber on `abalone`": f"--data {DATA / 'abalone'} --loss huber:1 {ring}",
        "Least squares on 1,000 agents": f"--data {DATA / 'cpusmall'} --graph regular:6 --agents 1000",
    }
    heading = ["Instance", "Certified / exact decay", "Proved from round", "Proved rounds", "Real rounds", "Seconds"]
    return table(heading, (row(*case) for case in cases.items()))


def gap() -> str:
    tests = ["differential::no_bound_is_below", "gap::"]
    command = ["env", "HIPPO_EFFORT=10", "cargo", "test", "--quiet", "--test", "engine", "--", "--nocapture", *tests]
    lines = (line.strip(".") for line in output_of(*command).splitlines())
    return "\n".join(f"- {line[0].upper()}{line[1:]}." for line in lines if line.startswith(("bound over", "rounds over")))
