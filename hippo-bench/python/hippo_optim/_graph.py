"""From NetworkX graphs, matrices and lists of edges to the engine's ids and pairs."""

import numbers
import unicodedata
from collections.abc import Hashable, Iterable, Mapping
from collections.abc import Set as AbstractSet
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._data import is_frame, is_instance, is_sparse, reals
from ._native import Object


def graph_of(graph: Any) -> tuple[Object, dict[str, Any]]:
    """The graph for the engine, and the nodes by the ids that it knows them by."""
    nodes, edges = _nodes_and_edges(graph)
    ids = _ids(nodes)
    place = {node: place for place, node in enumerate(nodes)}
    return Object.graph(ids, [(place[one], place[other]) for one, other in edges]), dict(zip(ids, nodes))


def _ids(nodes: list[Any]) -> list[str]:
    """The names, unless the engine could take two of them for one, as it would 1 and "1.0". Then they are numbered."""
    if all(type(node) is int for node in nodes):
        return list(map(str, nodes))
    names = [str(int(node)) if _is_whole(node) else str(node) for node in nodes]
    values = [_number_or_text(name) for name in names]
    if all(map(_is_whole, values)):
        names = [str(int(value)) for value in values]
    are_plain = all(name.isprintable() and name == unicodedata.normalize("NFC", name.strip()) for name in names)
    if are_plain and len(set(values)) == len(names):
        return names
    return [f"node {place}" for place in range(len(nodes))]


def _is_whole(node: object) -> bool:
    return isinstance(node, int | numbers.Integral) or (isinstance(node, float) and node.is_integer())


def _number_or_text(name: str) -> int | float | str:
    for kind in (int, float):
        try:
            return kind(name)
        except ValueError:
            continue
    return name


def _nodes_and_edges(graph: Any) -> tuple[list[Any], Iterable[tuple[Any, Any]]]:
    if is_instance(graph, "networkx", "Graph"):
        return list(graph), graph.edges()
    # NetworkX's view of the edges is a mapping too.
    if isinstance(graph, Mapping) and not isinstance(graph, AbstractSet):
        return _of_edges([(node, other) for node, others in graph.items() for other in others], list(graph))
    if is_sparse(graph):
        return _of_matrix(graph, range(graph.shape[0]))
    if is_frame(graph):
        if list(getattr(graph, "index", ())) == list(graph.columns):
            return _of_matrix(reals(graph, "graph"), graph.columns)
        return _of_edges(graph.to_numpy().tolist(), [])
    if not isinstance(graph, Iterable):
        raise TypeError(
            "graph must be a NetworkX graph, an adjacency matrix, a list of edges, a family's name or a path, "
            f"not {type(graph).__name__}"
        )
    rows = graph.tolist() if isinstance(graph, np.ndarray) else list(graph)
    return _of_matrix(reals(rows, "graph"), range(len(rows))) if _is_matrix(rows) else _of_edges(rows, [])


def _is_matrix(rows: list[Any]) -> bool:
    """Tuples are edges. Two lists of two are edges too, unless they are the matrix of one edge."""
    if not rows or not all(isinstance(row, list | np.ndarray) and len(row) == len(rows) for row in rows):
        return False
    if len(rows) == 3 and _could_be_weighted_edges(np.asarray(rows)):
        raise ValueError("graph: these three rows could be a matrix or weighted edges; give the edges as tuples")
    return len(rows) != 2 or (rows[0][0] == rows[1][1] and rows[0][1] == rows[1][0])


def _could_be_weighted_edges(rows: NDArray[Any]) -> bool:
    if rows.dtype.kind not in "iuf":
        return False
    ends = rows[:, :2]
    return bool((ends == ends.round()).all() and ends.max() > 1 and (rows != rows.T).any())


def _of_matrix(matrix: Any, names: Iterable[Any]) -> tuple[list[Any], list[tuple[Any, Any]]]:
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"graph: an adjacency matrix must be square, but its shape is {matrix.shape}")
    if not np.isfinite(matrix.tocoo().data if is_sparse(matrix) else matrix).all():
        raise ValueError("graph: the adjacency matrix has an entry that is not finite; use 0 where there is no edge")
    nodes = list(names)
    if len(set(nodes)) < len(nodes):
        raise ValueError("graph: the adjacency matrix names a node twice")
    return nodes, [(nodes[one], nodes[other]) for one, other in zip(*matrix.nonzero())]


def _of_edges(rows: list[Any], first_nodes: list[Any]) -> tuple[list[Any], list[tuple[Any, Any]]]:
    """A third entry of an edge is its weight or its data, which is not used."""
    for row in rows:
        is_edge = isinstance(row, list | tuple | np.ndarray) and len(row) in (2, 3)
        if not (is_edge and all(isinstance(node, Hashable) for node in row[:2])):
            raise ValueError(f"graph: {row!r:.60} is not a pair of nodes, nor a row of a square matrix")
        if any(node is None or (isinstance(node, float) and np.isnan(node)) for node in row[:2]):
            raise ValueError(f"graph: the edge {row!r:.60} misses a node")
    edges = [(row[0], row[1]) for row in rows]
    if edges and not first_nodes and all(one == other for one, other in edges):
        raise ValueError("graph: every edge joins a node to itself; an adjacency matrix must be square")
    return list(dict.fromkeys([*first_nodes, *(node for edge in edges for node in edge)])), edges
