"""Python and the command line share their settings, and give the same bits."""

import subprocess

import hippo_optim as hippo
import networkx as nx
import numpy as np
import polars as pl
import pytest
from conftest import INSTALLED_COMMAND
from hippo_optim import _native
from hippo_optim._settings import Settings

ONLY_IN_PYTHON = {"prox", "sample_weight"}


def flags(settings):
    words = []
    for key, value in settings.items():
        text = ",".join(map(str, value)) if isinstance(value, list) else value
        words += ["--" + key.replace("_", "-")] + ([] if value is True else [text])
    return words


def test_the_typed_keywords_are_the_flags():
    assert set(Settings.__annotations__) - ONLY_IN_PYTHON == {key.replace("-", "_") for key, _ in _native.settings()}


def test_the_docstring_describes_every_keyword():
    assert [key for key in Settings.__annotations__ if f"{key}:" not in hippo.run.__doc__] == []


@pytest.mark.parametrize(
    "settings",
    [
        {"l1": 1, "newton": 0.5, "activation": "fraction:0.5", "seed": 3},
        {"loss": "huber:0.5", "l2": 0.1, "standardize": True, "intercept": True, "partition": "shuffled"},
        {"group_l1": 5, "groups": [1, 3], "newton_agents": [0, 2]},
        {"constraint": "simplex", "drop": 0.2, "delay": 2},
        {"method": "nids", "l1": 1},
        {"method": "esom", "inner": 2},
        {"compress": "bits:4", "outage": 0.2},
        {"stop": "residual", "tol": 1e-8, "penalty": "scalar"},
    ],
    ids=str,
)
def test_a_run_equals_the_commands(data, csv, command, tmp_path, settings):
    settings = {"agents": 6, "graph": "ring", **settings}
    expected = command("run", "--data", csv, *flags(settings), "--state", "--out", tmp_path / "out")
    result = hippo.run(*data, **settings)
    assert result.converged
    assert result.solution.tolist() == expected["solution"]
    assert result.x.tolist() == expected["x"]
    for key in ("rounds", "objective", "relative_loss", "consensus_error", "costs", "time"):
        assert getattr(result, key) == expected[key]
    saved = pl.read_csv(tmp_path / "out/trace.csv")
    for column in ("round", "consensus_error", "floats_sent"):
        assert result.trace[column].to_list() == saved[column].to_list()


def test_the_built_in_example_equals_the_commands(command):
    assert hippo.run().solution.tolist() == command("run")["solution"]


def test_a_networkx_graph_equals_its_file(data, csv, command, tmp_path):
    graph = nx.karate_club_graph()
    nx.write_edgelist(graph, tmp_path / "graph.txt", data=False)
    expected = command("run", "--data", csv, "--graph", tmp_path / "graph.txt", "--l1", 1)
    assert hippo.run(*data, graph=graph, l1=1).solution.tolist() == expected["solution"]


def test_keywords_override_a_file_of_settings(csv, command, tmp_path):
    file = tmp_path / "settings.toml"
    file.write_text("data = 'rows.csv'\nagents = 5\nl1 = 1")
    assert hippo.run(file, l1=9).solution.tolist() == command("run", file, "--l1", 9)["solution"]


def test_the_threads_change_nothing(data):
    one, two = (hippo.run(*data, agents=6, l1=1, threads=count) for count in (1, 2))
    assert np.array_equal(one.x, two.x)


def test_rates_equal_the_commands(data, csv, command, tmp_path):
    settings = {"agents": 4, "graph": "ring", "l1": 1, "time_limit": 600}
    expected = command("rate", "--data", csv, *flags(settings), "--certificate", tmp_path / "theirs.json")
    rates = hippo.rate(*data, **settings, certificate=tmp_path / "ours.json")
    assert (tmp_path / "ours.json").read_bytes() == (tmp_path / "theirs.json").read_bytes()
    assert rates.certified.details == expected["certified"]
    assert rates.exact.rate == expected["exact"]["rate"]


def test_findings_equal_the_commands(data, csv, command):
    expected = command("verify", "--data", csv, "--agents", 3, "--graph", "path", "--l1", 1, "--steps", 10)
    findings = hippo.verify(*data, agents=3, graph="path", l1=1, steps=10)
    assert [finding.details for finding in findings] == expected["claims"]
    assert findings.passed


def test_the_installed_command_gives_the_exit_statuses():
    def status(*arguments):
        return subprocess.run([INSTALLED_COMMAND, *arguments], capture_output=True, check=False).returncode

    assert [status("run"), status("run", "--rounds", "1"), status("run", "--l1=-1")] == [0, 1, 2]
    assert subprocess.check_output([INSTALLED_COMMAND, "--version"], text=True).split() == ["hippo", hippo.__version__]
