"""A frame means what the same table means in a file."""

import hippo_optim as hippo
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest

RING = nx.cycle_graph("abcdef")
ADJACENCY = nx.to_pandas_adjacency(RING)
PAIRS = ADJACENCY.stack().rename_axis(["source", "target"]).reset_index(name="weight")


@pytest.mark.parametrize(
    "frame",
    [
        ADJACENCY[list("cafbed")],
        ADJACENCY.where(ADJACENCY > 0),
        ADJACENCY.replace(0, np.inf),
        ADJACENCY.reset_index(names="node"),
        pl.DataFrame({"": list(ADJACENCY.index), **ADJACENCY.to_dict("list")}),
        PAIRS.query("weight > 0").rename(columns={"source": "src", "target": "dst"})[["weight", "dst", "src"]],
    ],
    ids=["reordered", "nan", "inf", "column of names", "polars", "other names"],
)
def test_a_graph_in_a_frame(data, frame):
    result = hippo.run(*data, graph=frame)
    same = nx.relabel_nodes(RING, {node: agent for agent, node in enumerate(result.nodes)})
    assert result.x.tolist() == hippo.run(*data, graph=same).x.tolist()


def test_the_nodes_of_a_frame_come_back_as_they_were(data):
    grid = nx.grid_2d_graph(2, 3)
    for frame in [nx.to_pandas_adjacency(grid), nx.to_pandas_edgelist(grid).assign(note="a\nb")]:
        assert set(hippo.run(*data, graph=frame).nodes) == set(grid)


def test_pairs_of_weight_0_are_not_taken_for_edges(data):
    with pytest.raises(ValueError, match='graph_format="edge-list"'):
        hippo.run(*data, graph=PAIRS)
    with pytest.warns(hippo.HippoWarning, match="weight 0"):
        assert hippo.run(*data, graph=PAIRS, graph_format="edge-list").edges == 15


@pytest.mark.parametrize("name", ["y", "sample_weight"])
def test_rows_with_other_indexes_are_paired_with_a_warning(data, name):
    X, y = pd.DataFrame(data[0]), pd.Series(data[1])
    aligned = {"y": y, "sample_weight": 1 + y.abs()}
    shuffled = aligned[name].sort_values()
    with pytest.warns(hippo.HippoWarning, match=f"X and {name} have different indexes"):
        hippo.run(X, **{**aligned, name: shuffled})
    hippo.run(X, **{**aligned, name: shuffled.to_numpy()})
    mended = hippo.run(X, **{**aligned, name: shuffled.loc[X.index]})
    assert mended.solution.tolist() == hippo.run(X, **aligned).solution.tolist()


def test_a_column_without_a_name_is_dropped_with_a_warning(data):
    with pytest.warns(hippo.HippoWarning, match="dropped column 1"):
        hippo.run(pd.DataFrame({"": np.arange(120.0), "b": data[0][:, 0]}), data[1])


def test_text_stays_text_and_an_index_can_be_named(data):
    frame = pd.DataFrame({"a": data[0][:, 0], "site": ["01", "1", "1.0"] * 40, "y": data[1]})
    assert hippo.run(frame, "y", one_hot=True, l2=1).feature_names == ["a", "site=01", "site=1", "site=1.0"]
    by_column, by_index = (hippo.run(it, "y", partition="column:site") for it in (frame, frame.set_index("site")))
    assert by_column.agents == 3 and by_index.x.tolist() == by_column.x.tolist()


def test_a_column_of_mixed_cells_reads_as_in_a_file(data):
    frame = pd.DataFrame({"a": [1, "?", 2**60, "4"] * 30, "y": data[1]})
    assert hippo.run(frame, "y", drop_missing=True, standardize=True).rows == 90
