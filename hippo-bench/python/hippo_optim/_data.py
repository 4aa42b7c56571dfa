"""From arrays, sparse matrices, frames and shards to the engine's rows.

pandas and SciPy are never imported here: an object of theirs can exist only if they already are.
"""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._native import Object


@dataclass
class Bare:
    """Cells of no one type. Each speaks for itself, as in a CSV file."""

    cells: list[str | None]


Floats: TypeAlias = NDArray[np.float64]
Cells: TypeAlias = Floats | NDArray[np.int64] | list[str | None] | Bare | str
"""A column's numbers or words, or else the name of a type that is neither."""

REAL_KINDS = "biuf"
EXACT_IN_A_FLOAT = 2**53
NO_TARGETS = "y is needed, unless X is a frame, a path or a list of pairs (X_i, y_i)"


def is_instance(value: object, module: str, name: str) -> bool:
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def is_sparse(value: object) -> bool:
    return "scipy.sparse" in sys.modules and bool(sys.modules["scipy.sparse"].issparse(value))


def is_frame(value: object) -> bool:
    return is_instance(value, "pandas", "DataFrame") or is_instance(value, "polars", "DataFrame")


def rows_of(X: Any, y: Any, sample_weight: Any = None) -> Object:
    """Any data but a path."""
    if isinstance(y, str) and is_frame(X):
        weights = _weights(sample_weight, [X.shape[0]])
        return _weighted_table(_named_cells([X]), X.shape[0], y, None, weights, _misaligned([X], [], sample_weight))
    shards = shards_of(X, y)
    if y is None and not shards and isinstance(X, list | tuple | np.ndarray):
        raise TypeError(NO_TARGETS)
    blocks, targets = shards or ([X], [y])
    sizes = [_height(block) for block in blocks]
    for place, (size, target) in enumerate(zip(sizes, targets)):
        if target is not None and (count := len(_flat(target))) != size:
            raise ValueError(f"{f'in shard {place}, ' if shards else ''}X has {size} rows, but y has {count}")
    if shards and len({target is None for target in targets}) > 1:
        raise ValueError("some shards have a y and some do not")
    weights, shard_sizes = _weights(sample_weight, sizes), sizes if shards else None
    if any(map(is_frame, blocks)):
        return _table(blocks, targets, shard_sizes, weights, _misaligned(blocks, targets, sample_weight))
    return _matrix(blocks, targets, shard_sizes, weights)


def with_index(X: Any, named: set[str]) -> Any:
    """A level of a pandas index becomes a column if a setting names it, as it does in a Parquet file."""
    if not is_instance(X, "pandas", "DataFrame"):
        return X
    levels = [level for level in X.index.names if level in named and level not in X.columns]
    return X.assign(**{level: X.index.get_level_values(level) for level in levels}) if levels else X


def _misaligned(frames: Sequence[Any], targets: Sequence[Any], sample_weight: Any) -> list[str]:
    """Rows are paired by position, where pandas would pair them by their index."""
    weights = sample_weight if isinstance(sample_weight, list | tuple) else [sample_weight]
    return [
        f"X and {name} have different indexes, and their rows are paired by position; "
        f"pair them by index with {name}.loc[X.index], or confirm this with {name}.to_numpy()"
        for name, pieces in [("y", targets), ("sample_weight", weights)]
        if len(pieces) == len(frames)
        and any(_has_index(X) and _has_index(it) and not X.index.equals(it.index) for X, it in zip(frames, pieces))
    ]


def _has_index(value: object) -> bool:
    return is_instance(value, "pandas", "DataFrame") or is_instance(value, "pandas", "Series")


def unlabelled(X: Any, *, has_columns: bool) -> tuple[Any, Any]:
    """The `X` and `y` for rows to predict from. A run whose data had no columns takes a frame's in their order."""
    if is_frame(X):
        return (X, None) if has_columns else (X.to_numpy(), np.zeros(X.shape[0]))
    return X, np.zeros(_height(X))


def _weights(sample_weight: Any, sizes: Sequence[int]) -> Floats | None:
    """One for each row. Shards may each have their own."""
    if sample_weight is None:
        return None
    is_split = isinstance(sample_weight, list | tuple) and len(sample_weight) == len(sizes) > 1
    pieces = [reals(piece, "sample_weight") for piece in sample_weight] if is_split else []
    if pieces and [piece.shape for piece in pieces] == [(size,) for size in sizes]:
        return np.concatenate(pieces)
    weights = reals(sample_weight, "sample_weight")
    if weights.shape != (sum(sizes),):
        raise ValueError(f"X has {sum(sizes)} rows, but sample_weight has the shape {weights.shape}")
    return weights


def shards_of(X: Any, y: Any) -> tuple[list[Any], list[Any]] | None:
    """Each agent's X and y, from a list of pairs, from two lists, or from a list of frames."""
    if not isinstance(X, list | tuple) or not X:
        return None
    if y is None and all(isinstance(pair, list | tuple) and len(pair) == 2 and _is_block(pair[0]) for pair in X):
        return [block for block, _ in X], [target for _, target in X]
    if y is None:
        return (list(X), [None] * len(X)) if all(is_frame(block) and block.shape[1] > 1 for block in X) else None
    if not _is_block(X[0]):
        return None
    if not isinstance(y, list | tuple) or len(y) != len(X):
        raise ValueError(f"X is a list of {len(X)} shards, so y must be a list of as many")
    return list(X), list(y)


def _is_block(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return bool(value) and isinstance(value[0], list | tuple | np.ndarray)
    return len(getattr(value, "shape", ())) == 2


def _height(block: Any) -> int:
    shape = block.shape if is_frame(block) or is_sparse(block) else _array(block, "X").shape
    if not shape:
        raise TypeError(
            f"X must be an array, a sparse matrix, a frame, a list of shards or a path, not {type(block).__name__}"
        )
    if len(shape) != 2:
        raise ValueError(
            f"X must have rows and columns, but its shape is {shape}; for one feature use X.reshape(-1, 1)"
        )
    return int(shape[0])


def _array(value: Any, name: str) -> NDArray[Any]:
    if isinstance(value, np.ma.MaskedArray) and value.mask.any():
        raise ValueError(f"{name} has masked entries; fill them or remove their rows")
    try:
        return np.asarray(value)
    except ValueError as cause:
        raise ValueError(f"{name} is not rectangular: {cause}") from None


def reals(value: Any, name: str) -> Floats:
    array = _array(value, name)
    if array.dtype.kind not in REAL_KINDS + "O":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    try:
        # By rows, and aligned, as a field of a record array may not be.
        return np.require(array, np.float64, ["C_CONTIGUOUS", "ALIGNED"])
    except (TypeError, ValueError, OverflowError) as cause:
        raise TypeError(f"{name} must hold real numbers: {cause}") from None


def _flat(y: Any) -> NDArray[Any]:
    array = _array(y, "y")
    if array.ndim == 2 and array.shape[1] == 1:
        return array[:, 0]
    if array.ndim != 1:
        raise ValueError(f"y must have one value for each row, but its shape is {array.shape}")
    return array


def _matrix(blocks: Sequence[Any], targets: Sequence[Any], sizes: list[int] | None, weights: Floats | None) -> Object:
    if targets[0] is None:
        raise TypeError(NO_TARGETS)
    labels = _labels(np.concatenate([_flat(target) for target in targets]))
    blocks = [block if is_sparse(block) else reals(block, "X") for block in blocks]
    if len(widths := {block.shape[1] for block in blocks}) > 1:
        raise ValueError(f"the shards must have the same number of columns, but have {sorted(widths)}")
    if not any(map(is_sparse, blocks)):
        return Object.dense(blocks[0] if len(blocks) == 1 else np.concatenate(blocks), labels, sizes, weights)

    from scipy import sparse

    rows = sparse.vstack([_compressed(block) for block in blocks], format="csr")
    parts = rows.indptr.astype(np.int64), rows.indices.astype(np.int64), rows.data
    return Object.sparse(parts, rows.shape[1], labels, sizes, weights)


def _compressed(block: Any) -> Any:
    """A copy by rows, with each entry once and in order."""
    from scipy import sparse

    if block.dtype.kind not in REAL_KINDS:
        raise TypeError(f"X must hold real numbers, not {block.dtype}")
    try:
        rows = block.copy()
        # SciPy's own conversions trust the indices.
        if hasattr(rows, "check_format"):
            rows.check_format()
    except ValueError as cause:
        raise ValueError(f"X is a damaged sparse matrix: {cause}") from None
    rows = sparse.csr_array(rows.astype(np.float64, copy=False))
    rows.sum_duplicates()
    return rows


def _labels(y: NDArray[Any]) -> Floats | list[str]:
    if y.dtype.kind in REAL_KINDS:
        return y.astype(np.float64)
    cells = _cells(y)
    if isinstance(cells, str):
        raise TypeError(f"y must hold real numbers or the names of classes, not {cells}")
    if isinstance(cells, Bare):
        cells = cells.cells
    if not isinstance(cells, list):
        return cells.astype(np.float64)
    if None in cells:
        raise ValueError(f"row {cells.index(None) + 1}: y is missing; remove the row or give it a value")
    return [str(cell) for cell in cells]


def _table(
    frames: Sequence[Any], targets: Sequence[Any], sizes: list[int] | None, weights: Floats | None, warnings: list[str]
) -> Object:
    columns = _named_cells(frames)
    target = None
    if targets[0] is not None:
        cells = _cells(_joined([_flat(piece) for piece in targets]))
        target = _target_name(targets[0], cells, dict(columns))
        columns.append((target, cells))
    return _weighted_table(columns, sum(frame.shape[0] for frame in frames), target, sizes, weights, warnings)


def _weighted_table(
    columns: list[tuple[str, Cells]],
    rows: int,
    target: str | None,
    sizes: list[int] | None,
    weights: Floats | None,
    warnings: list[str],
) -> Object:
    if weights is None:
        return Object.table(columns, rows, target, sizes, None, warnings)
    name = "sample_weight"
    while name in dict(columns):
        name += "_"
    return Object.table([*columns, (name, weights)], rows, target, sizes, name, warnings)


def _target_name(y: Any, cells: Cells, features: dict[str, Cells]) -> str:
    given = y.columns[0] if is_frame(y) else getattr(y, "name", None)
    name = "y" if given is None or given == "" else str(given)
    if name in features and np.array_equal(np.asarray(features[name]), np.asarray(cells)):
        raise ValueError(f'X holds the target "{name}" too; drop that column, or give its name in place of y')
    while name in features:
        name += "_"
    return name


def _named_cells(frames: Sequence[Any]) -> list[tuple[str, Cells]]:
    names = [[str(name) for name in frame.columns] if is_frame(frame) else None for frame in frames]
    if names[0] is None or any(other != names[0] for other in names):
        raise ValueError("if a shard is a frame, all must be frames with the same columns")
    return [(name, _cells(_joined(column))) for name, column in zip(names[0], zip(*map(_columns, frames)))]


def _columns(frame: Any) -> list[NDArray[Any]]:
    if is_instance(frame, "polars", "DataFrame"):
        columns = [(column, column.dtype.is_integer()) for column in frame.get_columns()]
    else:
        columns = [(column, column.dtype.kind in "iu") for _, column in frame.items()]
    arrays = []
    for column, is_whole in columns:
        array = column.to_numpy()
        # Integers with a null become floats, in which long ids would merge.
        arrays.append(np.array(column.to_list(), dtype=object) if is_whole and array.dtype.kind == "f" else array)
    return arrays


def _joined(pieces: Sequence[NDArray[Any]]) -> NDArray[Any]:
    are_alike = len({piece.dtype.kind in REAL_KINDS or piece.dtype for piece in pieces}) == 1
    return np.concatenate(pieces, dtype=None if are_alike else object)


def _cells(column: NDArray[Any]) -> Cells:
    if column.ndim == 1 and column.dtype.kind in REAL_KINDS:
        if np.can_cast(column.dtype, np.int64):
            return column.astype(np.int64)
        if column.dtype.kind == "f":
            return column.astype(np.float64)
        column = column.astype(object)
    if column.ndim != 1 or column.dtype.kind not in "OUT":
        return str(column.dtype) if column.ndim == 1 else "array"
    values = [None if is_missing(value) else value for value in column.tolist()]
    if any(isinstance(value, str) or (isinstance(value, int) and abs(value) > EXACT_IN_A_FLOAT) for value in values):
        spelt = [value if value is None else str(value) for value in values]
        return spelt if all(isinstance(value, str | None) for value in values) else Bare(spelt)
    try:
        return np.array([np.nan if value is None else float(value) for value in values])
    except (TypeError, ValueError, OverflowError):
        return next(type(value).__name__ for value in values if value is not None)


def is_missing(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    is_null = pandas is not None and (value is pandas.NA or value is pandas.NaT)
    return value is None or is_null or (isinstance(value, float) and np.isnan(value))
