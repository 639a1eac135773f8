"""Users' correlation matrices, checked."""

from typing import Any

import numpy as np

from .._common.arrays import as_float_array, column_names, require_finite

_ROUNDING = 1e-6
_SINGULAR = 1e-10


def correlation_root(correlation: Any, names: tuple[str, ...], named: bool) -> np.ndarray:
    """The lower Cholesky factor, or an error that says why this is no correlation matrix."""
    labels, matrix = column_names(correlation), as_float_array("correlation", correlation)
    count = len(names)
    if matrix.shape != (count, count):
        raise ValueError(
            f"correlation must have shape ({count}, {count}), a row and a column for each input, "
            f"got {matrix.shape}."
        )
    require_finite("correlation", matrix)
    if named and labels is not None and labels != tuple(map(str, range(count))):
        matrix = _in_order(
            matrix, labels, tuple(map(str, getattr(correlation, "index", ()))), names
        )
    for j in np.flatnonzero(np.abs(np.diagonal(matrix) - 1) > _ROUNDING):
        raise ValueError(
            f"correlation must have 1 on its diagonal, but has {matrix[j, j]:g} for {names[j]!r}. "
            "If it is a covariance, divide each entry by both standard deviations."
        )
    for i, j in np.argwhere(np.abs(matrix) > 1 + _ROUNDING):
        raise ValueError(
            f"The correlation of {names[i]!r} and {names[j]!r} is {matrix[i, j]:g}; it must lie "
            "between -1 and 1."
        )
    for i, j in np.argwhere(np.abs(matrix - matrix.T) > _ROUNDING):
        raise ValueError(
            f"correlation must be symmetric, but {names[i]!r} and {names[j]!r} have "
            f"{matrix[i, j]:g} above the diagonal and {matrix[j, i]:g} below it."
        )
    matrix = (matrix + matrix.T) / 2
    np.fill_diagonal(matrix, 1)
    _require_positive_definite(matrix, names)
    return np.linalg.cholesky(matrix)


def _in_order(
    matrix: np.ndarray, columns: tuple[str, ...], rows: tuple[str, ...], names: tuple[str, ...]
) -> np.ndarray:
    for name in names:
        if name not in columns:
            raise ValueError(
                f"correlation has no column {name!r}. Name its columns as the inputs, or pass an "
                "array in their order."
            )
    rows = rows if set(rows) == set(names) else columns
    return matrix[np.ix_(*([order.index(name) for name in names] for order in (rows, columns)))]


def _require_positive_definite(matrix: np.ndarray, names: tuple[str, ...]) -> None:
    variances, directions = np.linalg.eigh(matrix)
    if variances[0] > _SINGULAR:
        return
    weights = np.abs(directions[:, 0])
    culprits = [repr(names[j]) for j in np.flatnonzero(weights > 0.1 * weights.max())]
    listed = ", ".join(culprits[:8]) + ", ..." * (len(culprits) > 8)
    if variances[0] > -_SINGULAR:
        raise ValueError(
            f"correlation is singular, not positive definite: one of {listed} follows exactly "
            "from the rest. Leave that input out, or weaken its correlations."
        )
    raise ValueError(
        f"correlation is not positive definite (its smallest eigenvalue is {variances[0]:.3g}): "
        f"the correlations among {listed} contradict each other, so no inputs can have them all. "
        "Weaken them, or check their signs."
    )
