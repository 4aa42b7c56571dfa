"""Bad input raises `ValueError` or `TypeError`, with its cause in Python's names."""

import re

import hippo_optim as hippo
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

X = np.random.default_rng(0).standard_normal((40, 3))
Y = X @ [1, 2, 3]


def with_entry(array, value):
    changed = array.copy()
    changed.flat[7] = value
    return changed


def refuses(call, kind, cause):
    with pytest.raises(kind, match=re.escape(cause)) as caught:
        call()
    assert type(caught.value) is kind
    assert not re.search(r"(?<!\w)--[a-z]|‹", str(caught.value))


@pytest.mark.parametrize(
    ("settings", "kind", "cause"),
    [
        ({"mu_z": -1}, ValueError, "mu_z"),
        ({"muz": 1}, TypeError, 'did you mean "mu_z"'),
        ({"l1": "much"}, TypeError, "l1"),
        ({"l1": float("nan")}, ValueError, "l1"),
        ({"l1": 1j}, TypeError, "l1"),
        ({"rounds": 10**30}, ValueError, "rounds"),
        ({"newton": 2}, ValueError, "newton"),
        ({"activation": "fraction:7"}, ValueError, "activation"),
        ({"method": "nids", "mu_z": 1}, ValueError, "mu_z"),
        ({"loss": 3}, TypeError, "hippo.Loss"),
        ({"prox": "l1"}, TypeError, "hippo.Prox"),
        ({"threads": 0}, ValueError, "threads"),
        ({"agents": 10**12}, ValueError, "agents"),
        ({"target": "y"}, ValueError, "no named columns"),
        ({"graph": nx.Graph([(0, 1), (2, 3)]), "agents": None}, ValueError, "largest_component=True"),
        ({"graph": nx.Graph()}, ValueError, "graph"),
        ({"graph": nx.path_graph(3)}, ValueError, "agents"),
        ({"graph": [(0, 1), (1,)]}, ValueError, "not a pair"),
        ({"graph": np.full((4, 4), np.nan)}, ValueError, "not finite"),
        ({"graph": np.ones((4, 3))}, ValueError, "not a pair"),
        ({"graph": np.array([[0, 1, 1], [1, 2, 1], [2, 3, 1]])}, ValueError, "not a pair"),
        ({"graph": np.array([[0, 1, 2], [1, 2, 3]])}, ValueError, "not a pair"),
        ({"graph": [[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]]}, ValueError, "not a pair"),
        ({"drop_missing": True}, ValueError, "needs a frame"),
        ({"rounds": 1e4}, TypeError, "expected a whole number"),
        ({"loss": "logistic"}, ValueError, "positive_class=LABEL"),
        ({"graph": 4}, TypeError, "NetworkX"),
    ],
    ids=str,
)
def test_bad_settings(settings, kind, cause):
    refuses(lambda: hippo.run(X, Y, **{"agents": 4, **settings}), kind, cause)


@pytest.mark.parametrize(
    ("rows", "targets", "kind", "cause"),
    [
        (with_entry(X, np.nan), Y, ValueError, "finite"),
        (sparse.csr_array(with_entry(X, np.inf)), Y, ValueError, "finite"),
        (X, with_entry(Y, np.inf), ValueError, "finite"),
        (pd.DataFrame(with_entry(X, np.nan)), Y, ValueError, "drop_missing=True"),
        (pd.DataFrame(X).assign(kind="u"), Y, ValueError, "one_hot"),
        (pd.DataFrame(X).assign(day=pd.Timestamp(0)), Y, ValueError, "day"),
        (pd.DataFrame(X).assign(energy=Y), pd.Series(Y, name="energy"), ValueError, "holds the target"),
        (pd.DataFrame(X).assign(y=Y), Y, ValueError, "holds the target"),
        (pd.DataFrame(X).assign(t=Y), pd.DataFrame({"t": Y}), ValueError, "holds the target"),
        (pd.DataFrame(X), pd.DataFrame(X)[0], ValueError, "holds the target"),
        ([(X, Y), (pd.DataFrame(X), Y)], None, ValueError, "all must be frames"),
        (np.ma.masked_less(X, 0), Y, ValueError, "masked"),
        (X.astype(complex), Y, TypeError, "real numbers"),
        (sparse.csr_array(X.astype(complex)), Y, TypeError, "real numbers"),
        (X.astype(str), Y, TypeError, "real numbers"),
        (X, None, TypeError, "y is needed"),
        (X, Y[1:], ValueError, "X has 40 rows, but y has 39"),
        (X, X, ValueError, "one value for each row"),
        (Y, Y, ValueError, "reshape"),
        (X[:0], Y[:0], ValueError, "rows"),
        (X[:, :0], Y, ValueError, "feature"),
        ([[1, 2], [3]], [1, 2], ValueError, "not rectangular"),
        ([(X, Y), (X[:, :2], Y)], None, ValueError, "same number of columns"),
        (object(), Y, TypeError, "X must be"),
        ("absent.csv", None, ValueError, "absent.csv"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_data(rows, targets, kind, cause):
    refuses(lambda: hippo.run(rows, targets, agents=2, graph="path"), kind, cause)


def test_a_damaged_sparse_matrix():
    damaged = sparse.csr_array(X)
    damaged.indices[3] = 99
    refuses(lambda: hippo.run(damaged, Y, agents=2), ValueError, "X")


def test_bad_options_of_the_other_commands():
    refuses(lambda: hippo.rate(smoothness=2), ValueError, "strong_convexity")
    refuses(lambda: hippo.rate(smoothness="2", strong_convexity=1), TypeError, "smoothness: invalid type")
    refuses(lambda: hippo.rate(runs=5), ValueError, "runs: it also needs observed=True")
    refuses(lambda: hippo.verify(steps=0), ValueError, "steps")
    refuses(lambda: hippo.sweep({"data": (X, Y), "grid": {"newtn": [0]}}), TypeError, 'did you mean "newton"')
    refuses(lambda: hippo.sweep({"data": (X, Y), "l1": 1, "variant": [{"l1": None}]}), ValueError, "take l1 back")
    refuses(lambda: hippo.sweep([]), TypeError, "dict or a path")
    refuses(lambda: hippo.Results.open("absent"), ValueError, "absent")


def test_advice_is_in_keywords():
    refuses(lambda: hippo.run(pd.DataFrame(X).assign(kind="u"), Y), ValueError, 'ignore=["kind"]')
    rates = hippo.rate(X, Y, agents=4, l1=1, prox_at="all", time_limit=2)
    assert 'use prox_at="leader"' in repr(rates)
    assert "‹" not in repr(rates) + hippo.run.__doc__ + repr(hippo.verify(X, Y, agents=4, steps=2))


def test_a_bad_setting_in_a_file_is_named_by_its_line(tmp_path):
    (tmp_path / "run.toml").write_text("l1 = 1\nmu-z = -1")
    refuses(lambda: hippo.run(tmp_path / "run.toml"), ValueError, "line 2: mu-z: -1.0")
    refuses(lambda: hippo.run(tmp_path / "run.toml", mu_z=-2), ValueError, "mu_z: -2.0")


def test_saved_settings_ask_for_their_objects_again(tmp_path):
    hippo.run(X, Y, agents=4, out=tmp_path / "out")
    refuses(lambda: hippo.run(tmp_path / "out" / "settings.toml"), ValueError, "an object that was not saved")


def test_a_users_text_is_not_reworded():
    with pytest.raises(ValueError, match='"--mu-z"'):
        hippo.run(pd.DataFrame(X), "--mu-z")
    with pytest.raises(ValueError, match='"‹mu_z›"'):
        hippo.run(pd.DataFrame(X), "‹mu_z›")


def test_a_missed_tolerance_warns_at_the_callers_line():
    with pytest.warns(hippo.ConvergenceWarning, match="round-limit after 3 rounds") as caught:
        result = hippo.run(X, Y, agents=4, rounds=3)
    assert not result.converged
    assert caught[0].filename == __file__
    assert "--" not in str(caught[0].message)


def test_an_empty_file_of_settings_warns(tmp_path):
    (tmp_path / "empty.toml").touch()
    with pytest.warns(hippo.HippoWarning, match="sets nothing"):
        hippo.run(tmp_path / "empty.toml")


def test_the_floor_of_noise_does_not_warn():
    result = hippo.run(X, Y + 1, agents=4, noise=0.01)
    assert (result.status, result.converged) == ("noise-floor", False)
    assert result.noise_floor > 1e-10


def test_a_run_with_no_tolerance_does_not_warn():
    assert hippo.run(X, Y, agents=4, rounds=3, tol=0).rounds == 3
