"""Every kind of data gives the run that a plain array gives."""

import hippo_optim as hippo
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

RING = {"agents": 4, "graph": "ring", "l1": 1}
NAMES = ["a", "b", "c", "d"]


def same(one, other):
    return one.solution.tolist() == other.solution.tolist() and one.rounds == other.rounds


@pytest.mark.parametrize(
    "convert",
    [
        np.asfortranarray,
        np.ndarray.tolist,
        lambda X: np.repeat(X, 2, axis=1)[:, ::2],
        lambda X: X[::-1, ::-1].copy()[::-1, ::-1],
        lambda X: X.astype(">f8"),
        lambda X: X.astype(np.longdouble),
        lambda X: X.astype(object),
        np.ma.masked_array,
        sparse.csr_matrix,
        sparse.csc_array,
        sparse.coo_array,
        sparse.lil_matrix,
        sparse.dok_array,
        pd.DataFrame,
        lambda X: pd.DataFrame(X).astype("Float64"),
        lambda X: pl.DataFrame(X, orient="row"),
    ],
)
def test_any_layout(data, convert):
    X, y = data
    assert same(hippo.run(convert(X), y, **RING), hippo.run(X, y, **RING))


@pytest.mark.parametrize("dtype", [np.float32, np.float16, np.int8, np.uint64, bool])
@pytest.mark.parametrize("convert", [np.asarray, pd.DataFrame])
def test_any_real_type(data, dtype, convert):
    X, y = (np.abs(3 * part).astype(dtype) for part in data)
    assert same(hippo.run(convert(X), y, **RING), hippo.run(X.astype(float), y.astype(float), **RING))


def test_the_solution_is_the_least_squares_fit(data):
    np.testing.assert_allclose(hippo.run(*data, agents=4, tol=1e-20).solution, np.linalg.lstsq(*data)[0], atol=1e-9)


def test_a_sparse_matrix_stays_sparse():
    # It would take 320 GB as an array.
    size = 200_000
    result = hippo.run(sparse.eye_array(size), np.ones(size), agents=2, graph="path", l2=1, newton=0)
    np.testing.assert_allclose(result.solution, 0.5, atol=1e-4)


def test_repeated_sparse_entries_add_up_and_the_matrix_is_untouched():
    X = sparse.csr_matrix(([1.0, 2.0, 1.0, 4.0], [1, 0, 1, 0], [0, 3, 4]), shape=(2, 2))
    assert same(*(hippo.run(rows, [1, 2], agents=2, graph="path", l2=1) for rows in (X, X.toarray())))
    assert X.indices.tolist() == [1, 0, 1, 0]


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_a_frame_keeps_its_names(data, frame):
    X, y = data
    table = frame({"energy": y, **dict(zip(NAMES, X.T))})
    for result in (hippo.run(table, "energy", **RING), hippo.run(table, target="energy", **RING)):
        assert result.feature_names == NAMES
        assert same(result, hippo.run(X, y, **RING))


def test_a_frame_follows_the_rules_of_a_file(data, tmp_path):
    X, y = data
    table = pd.DataFrame(X, columns=NAMES).assign(kind=pd.Categorical(["u", "v", "w"] * 40), site=[7, 9] * 60, y=y)
    table.loc[5, "a"] = np.nan
    table.to_csv(tmp_path / "table.csv", index=False)
    settings = {"one_hot": True, "drop_missing": True, "partition": "column:site", "graph": "path", "l2": 1}
    result = hippo.run(table, "y", **settings)
    assert (result.rows, result.features, result.agents) == (119, 7, 2)
    assert same(result, hippo.run(tmp_path / "table.csv", "y", **settings))


def test_shards_keep_their_sizes(data, tmp_path):
    X, y = data
    blocks, targets = np.split(X, [10, 100]), np.split(y, [10, 100])
    table = pd.DataFrame(X).assign(agent=np.repeat([0, 1, 2], [10, 90, 20]), y=y)
    expected = hippo.run(table, "y", partition="column:agent", graph="path")
    assert not same(expected, hippo.run(X, y, agents=3, graph="path"))
    assert same(hippo.run(list(zip(blocks, targets)), graph="path"), expected)
    assert same(hippo.run(blocks, targets, graph="path"), expected)
    assert same(hippo.run([sparse.csr_array(block) for block in blocks], targets, graph="path"), expected)
    frames = [pd.DataFrame(block).assign(y=target) for block, target in zip(blocks, targets)]
    assert same(hippo.run(frames, "y", graph="path"), expected)


def test_a_path(data, csv):
    for path in (csv, str(csv)):
        assert same(hippo.run(path, **RING), hippo.run(*data, **RING))


@pytest.mark.parametrize("labels", [[0, 1], [False, True], ["no", "yes"]], ids=str)
def test_any_two_labels(data, labels):
    X, y = data
    logistic = {"loss": "logistic", "l2": 1, **RING}
    expected = hippo.run(X, np.sign(y), **logistic)
    assert same(hippo.run(X, np.array(labels)[(y > 0).astype(int)], **logistic), expected)


@pytest.mark.parametrize(
    "ids",
    [
        np.array([2**63 + row % 4 for row in range(120)], dtype=np.uint64),
        pd.array([None] + [2**60 + row % 4 for row in range(119)], dtype="Int64"),
    ],
)
def test_long_ids_stay_apart(data, ids):
    table = pd.DataFrame(data[0], columns=NAMES).assign(site=ids, y=data[1])
    for frame in (table, pl.DataFrame({name: table[name].to_numpy(object, na_value=None).tolist() for name in table})):
        result = hippo.run(frame, "y", partition="column:site", drop_missing=True)
        assert (result.agents, result.features) == (4, 4)
