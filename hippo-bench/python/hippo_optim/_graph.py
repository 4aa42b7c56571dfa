"""From NetworkX graphs, matrices and lists of edges to the engine's ids and pairs."""

import csv
import io
import numbers
from collections.abc import Hashable, Iterable, Mapping
from collections.abc import Set as AbstractSet
from typing import Any

import numpy as np

from ._data import is_frame, is_instance, is_missing, is_sparse, reals
from ._native import Object

# A frame with such a column lists edges, even if it is square.
SECOND_ENDS = ("target", "to", "destination", "dst")


def graph_of(graph: Any) -> tuple[Object, dict[str, Any]]:
    """The graph for the engine, and the nodes by the ids that it knows them by."""
    if is_frame(graph) and (graph.shape[1] != 2 or _is_matrix(_rows_of(graph))):
        return _of_table(graph)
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
    """The names, unless two are spelt alike, as 1 and "1" are, or one cannot be printed. Then they are numbered."""
    names = list(map(_spelling, nodes))
    if all(map(str.isprintable, names)) and len(set(names)) == len(names):
        return names
    return [f"node {place}" for place in range(len(nodes))]


def _spelling(node: object) -> str:
    if isinstance(node, numbers.Integral | np.bool_) or (isinstance(node, float) and node.is_integer()):
        return str(int(node))
    return str(node)


def _nodes_and_edges(graph: Any) -> tuple[list[Any], Iterable[tuple[Any, Any]]]:
    if is_instance(graph, "networkx", "Graph"):
        return list(graph), graph.edges()
    # NetworkX's view of the edges is a mapping too.
    if isinstance(graph, Mapping) and not isinstance(graph, AbstractSet):
        return _of_edges([(node, other) for node, others in graph.items() for other in others], list(graph))
    if is_sparse(graph):
        return _of_matrix(graph)
    if is_frame(graph):
        return _of_pairs(graph)
    if not isinstance(graph, Iterable):
        raise TypeError(
            "graph must be a NetworkX graph, an adjacency matrix, a list of edges, a family's name or a path, "
            f"not {type(graph).__name__}"
        )
    rows = graph.tolist() if isinstance(graph, np.ndarray) else list(graph)
    return _of_matrix(reals(rows, "graph")) if _is_matrix(rows) else _of_edges(rows, [])


def _rows_of(frame: Any) -> list[Any]:
    rows = frame.rows() if is_instance(frame, "polars", "DataFrame") else frame.itertuples(index=False)
    return list(map(list, rows))


def _of_pairs(frame: Any) -> tuple[list[Any], list[tuple[Any, Any]]]:
    is_reversed = str(frame.columns[0]).lower() in SECOND_ENDS
    return _of_edges([row[::-1] if is_reversed else row for row in _rows_of(frame)], [])


def _of_table(frame: Any) -> tuple[Object, dict[str, Any]]:
    """The frame as text, for the reader of graph files, so that it means what its file would."""
    header, rows = list(frame.columns), _rows_of(frame)
    lists_edges = any(str(name).lower() in SECOND_ENDS for name in header)
    is_matrix = not lists_edges and _is_matrix(rows)
    if is_matrix and is_instance(frame, "pandas", "DataFrame"):
        only_counts = list(frame.index) == list(range(len(rows))) and set(header) != set(frame.index)
        if not only_counts:
            header, rows = ["", *header], [[name, *row] for name, row in zip(frame.index, rows)]
    cells = [header, *rows]
    spelt = [["" if is_missing(cell) else " ".join(_spelling(cell).split()) for cell in row] for row in cells]
    text = io.StringIO()
    csv.writer(text, delimiter="\t", quoting=csv.QUOTE_ALL).writerows(spelt)
    # A matrix's entries are no nodes. In a list, the ends come before attributes that are spelt alike.
    names = [header, [row[0] for row in rows]] if is_matrix else [*zip(*rows), header]
    nodes = {_spelling(node): node for column in reversed(names) for node in column}
    return Object.graph_table(text.getvalue(), is_matrix), nodes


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


def _of_matrix(matrix: Any) -> tuple[list[Any], list[tuple[Any, Any]]]:
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"graph: an adjacency matrix must be square, but its shape is {matrix.shape}")
    if not np.isfinite(matrix.tocoo().data if is_sparse(matrix) else matrix).all():
        raise ValueError("graph: the adjacency matrix has an entry that is not finite; use 0 where there is no edge")
    return list(range(matrix.shape[0])), [(int(one), int(other)) for one, other in zip(*matrix.nonzero())]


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
        if any(map(is_missing, row[:2])):
            raise ValueError(f"graph: the edge {row!r:.60} misses a node")
    edges = [(row[0], row[1]) for row in rows]
    return list(dict.fromkeys([*first_nodes, *(node for edge in edges for node in edge)])), edges
