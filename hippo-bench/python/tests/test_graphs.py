"""Every kind of graph gives the run that its family's name gives."""

import hippo_optim as hippo
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest

RING = nx.cycle_graph(5)


@pytest.mark.parametrize(
    "graph",
    [
        RING,
        nx.DiGraph(RING),
        nx.MultiGraph([*RING.edges, (0, 1)]),
        nx.to_numpy_array(RING),
        nx.to_numpy_array(RING).astype(bool).tolist(),
        nx.to_numpy_array(RING) / 3 + np.eye(5) / 3,
        nx.to_scipy_sparse_array(RING),
        nx.to_pandas_adjacency(RING),
        nx.to_pandas_edgelist(RING),
        nx.to_pandas_edgelist(RING).reset_index(),
        nx.to_dict_of_lists(RING),
        list(RING.edges),
        RING.edges,
        np.array(RING.edges),
    ],
    ids=lambda graph: type(graph).__name__,
)
def test_any_form(data, graph):
    result = hippo.run(*data, graph=graph, l1=1)
    assert result.x.tolist() == hippo.run(*data, graph="ring", agents=5, l1=1).x.tolist()
    assert result.nodes == list(range(5))


@pytest.mark.parametrize(
    "names",
    [
        ["hub", "ünï", 'a "b"', "x,y"],
        [(0, 0), (0, 1), (1, 0), (1, 1)],
        [1, "1", "1.0", " 1"],
        [frozenset(), 2.5, "", "\n"],
        [30, 10, -5, 10**30],
        ["nan", "inf", "1_0", "10"],
    ],
    ids=repr,
)
def test_any_node_names(data, names):
    star = nx.star_graph(names)
    result = hippo.run(*data, graph=star)
    assert (result.agents, result.edges) == (4, 3)
    assert set(result.nodes) == set(names)
    # The run is that of the same star, numbered as `nodes` says.
    numbered = nx.relabel_nodes(star, {node: agent for agent, node in enumerate(result.nodes)})
    assert result.x.tolist() == hippo.run(*data, graph=numbered).x.tolist()


def test_a_column_puts_rows_on_the_node_of_that_name(data):
    X, y = data
    sites = np.repeat(["c", "a", "b"], [10, 90, 20])
    table = pd.DataFrame(X).assign(site=sites, y=y)
    result = hippo.run(table, "y", partition="column:site", graph=[("a", "c"), ("c", "b")])
    shards = [(X[sites == node], y[sites == node]) for node in result.nodes]
    edges = [(result.nodes.index("c"), result.nodes.index(leaf)) for leaf in "ab"]
    assert result.x.tolist() == hippo.run(shards, graph=edges).x.tolist()


def test_the_largest_component_names_its_nodes(data):
    graph = nx.Graph([("p", "q"), ("a", "b"), ("b", "c")])
    assert sorted(hippo.run(*data, graph=graph, largest_component=True).nodes) == ["a", "b", "c"]


TRIANGLE = [(0, 1, 1), (1, 0, 1), (1, 1, 0)]


@pytest.mark.parametrize(
    ("graph", "size"),
    [
        (TRIANGLE, (3, 3)),
        (pd.DataFrame(TRIANGLE, columns=list("abc")), (3, 3)),
        (pl.DataFrame(TRIANGLE, orient="row"), (3, 3)),
        (nx.laplacian_matrix(nx.path_graph(3)).toarray(), (3, 2)),
        ([(0, 1, 2), (1, 2, 3), (2, 3, 4)], (4, 3)),
        (pd.DataFrame([(0, 1), (1, 2)]), (3, 2)),
        (pd.DataFrame([(0, 1, 1), (1, 2, 1), (2, 3, 1)]), (4, 3)),
        ([[0, 1], [1, 0]], (2, 1)),
    ],
)
def test_small_squares(data, graph, size):
    result = hippo.run(*data, graph=graph)
    assert (result.agents, result.edges) == size
