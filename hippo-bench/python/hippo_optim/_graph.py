"""From NetworkX graphs, matrices and lists of edges to the engine's ids and pairs."""

import numbers
import unicodedata
from collections.abc import Hashable, Iterable, Mapping
from collections.abc import Set as AbstractSet
from typing import Any

import numpy as np

from ._data import is_frame, is_instance, is_sparse, reals
from ._native import Object

END_COLUMNS = [("source", "target"), ("from", "to")]


def graph_of(graph: Any) -> tuple[Object, dict[str, Any]]:
    """The graph for the engine, and the nodes by the ids that it knows them by."""
    nodes, edges = _nodes_and_edges(graph)
    ids = _ids(nodes)
    place = {node: place for place, node in enumerate(nodes)}
    ends = [(place[one], place[other]) for one, other in edges]
    return Object.graph(ids, ends, _is_directed(graph, ends)), dict(zip(ids, nodes))


def _is_directed(graph: Any, ends: list[tuple[int, int]]) -> bool | None:
    """A list of edges does not say, and nor does a triangular matrix, which may list each edge once."""
    if is_instance(graph, "networkx", "Graph"):
        return bool(graph.is_directed())
    shape: tuple[int, ...] = getattr(graph, "shape", (0,))
    is_matrix = len(shape) == 2 and shape[0] == shape[-1] > 3
    return True if is_matrix and any(i < j for i, j in ends) and any(i > j for i, j in ends) else None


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
        return _of_frame(graph)
    if not isinstance(graph, Iterable):
        raise TypeError(
            "graph must be a NetworkX graph, an adjacency matrix, a list of edges, a family's name or a path, "
            f"not {type(graph).__name__}"
        )
    rows = graph.tolist() if isinstance(graph, np.ndarray) else list(graph)
    return _of_matrix(reals(rows, "graph"), range(len(rows))) if _is_matrix(rows) else _of_edges(rows, [])


def _of_frame(frame: Any) -> tuple[list[Any], list[tuple[Any, Any]]]:
    columns = {str(name).lower(): name for name in frame.columns}
    for ends in END_COLUMNS:
        if all(name in columns for name in ends):
            return _of_edges(list(zip(*(frame[columns[name]].to_list() for name in ends))), [])
    rows = frame.to_numpy().tolist()
    if _is_matrix(rows):
        return _of_matrix(reals(rows, "graph"), frame.columns)
    if frame.shape[1] != 2:
        raise ValueError("graph: a frame must be a square matrix, or have two columns, or have `source` and `target`")
    return _of_edges(rows, [])


def _is_matrix(rows: list[Any]) -> bool:
    """Up to three rows, a square could be a list of edges too."""
    size = len(rows)
    if not rows or not all(isinstance(row, list | tuple | np.ndarray) and len(row) == size for row in rows):
        return False
    if size > 3:
        return True
    if not all(isinstance(entry, numbers.Real | np.bool_) for row in rows for entry in row):
        return False
    square = np.array(rows, dtype=np.float64)
    is_symmetric = np.array_equal(square, square.T)
    if size < 3:
        return is_symmetric and square[0, 0] == square[-1, -1] and not isinstance(rows[0], tuple)
    if is_symmetric and not square.diagonal().any():
        return True
    ends = square[:, :2]
    could_be_edges = (ends == ends.round()).all() and ends.min() >= 0 and ends.max() > 1
    return not (could_be_edges or isinstance(rows[0], tuple))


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
    """A third entry of a tuple is the edge's weight or its data, which is not used. In a list it could be a node."""
    for row in rows:
        is_edge = isinstance(row, list | tuple | np.ndarray) and len(row) in (
            (2, 3) if isinstance(row, tuple) else (2,)
        )
        if not (is_edge and all(isinstance(node, Hashable) for node in row[:2])):
            raise ValueError(
                f"graph: {row!r:.60} is not a pair of nodes, and the rows are not clearly a square matrix; "
                "give each edge as a pair, or as a tuple with its weight"
            )
        if any(node is None or (isinstance(node, float) and np.isnan(node)) for node in row[:2]):
            raise ValueError(f"graph: the edge {row!r:.60} misses a node")
    edges = [(row[0], row[1]) for row in rows]
    return list(dict.fromkeys([*first_nodes, *(node for edge in edges for node in edge)])), edges
