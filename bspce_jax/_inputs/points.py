"""Users' points, read and checked against the inputs' distributions."""

from typing import Any, Literal

import numpy as np

from .._common.arrays import as_float_array, cell, column_names, require_finite
from .._common.limits import MAX_RUNS
from .._common.warnings import warn
from .designs import input_ranges
from .space import Inputs

_PRINTED = 5e-6
"""The largest relative error of a number printed with six digits."""
_SLACK = 0.05


def read_points(
    inputs: Inputs, x: Any, *, argument: str = "x", outside: Literal["error", "warn"] = "error"
) -> np.ndarray:
    """`x` as finite (T, N) float64 points. `outside` is the answer to leaving the support."""
    if inputs.named and hasattr(x, "columns"):
        x = _named_columns(inputs, x, argument)
    elif inputs.named and hasattr(x, "iloc") and set(inputs.names) <= set(x.index):
        # One row of a frame.
        x = x[list(inputs.names)]
    rows = len(x) if isinstance(x, list | tuple | range) else (*getattr(x, "shape", ()), 0)[0]
    if rows > MAX_RUNS:
        raise ValueError(
            f"{argument} has {rows:,} rows; the limit is {MAX_RUNS:,}. Pass fewer at a time."
        )
    points = _as_matrix(as_float_array(argument, x), len(inputs.names), argument)
    labels = column_names(x) if hasattr(x, "columns") else None
    require_finite(argument, points, labels or inputs.names)
    _check_support(inputs, points, argument, outside)
    return points


def warn_if_far(inputs: Inputs, points: np.ndarray, runs: np.ndarray) -> None:
    """Warn of points in the support that neither the marginals nor the `runs` come near."""
    lowest, highest = runs.min(axis=0), runs.max(axis=0)
    beyond = (points.min(axis=0) < lowest) | (points.max(axis=0) > highest)
    for j in np.flatnonzero(beyond).tolist():
        lower, upper = inputs.marginals[j].reach()
        lower, upper = min(lower, lowest[j]), max(upper, highest[j])
        column, slack = points[:, j], _SLACK * (upper - lower)
        supported = (inputs.support[j, 0] <= column) & (column <= inputs.support[j, 1])
        far = supported & ((column < lower - slack) | (column > upper + slack))
        if far.any():
            row = int(far.argmax())
            warn(
                f"{cell('x', (row, j), inputs.names)} is {column[row]:.10g}, but neither its "
                f"distribution nor the runs go beyond {lower:.4g} to {upper:.4g}. The polynomials "
                "extrapolate there and may be far off."
            )
            return


def _named_columns(inputs: Inputs, frame: Any, argument: str) -> Any:
    names = column_names(frame) or ()
    missing = [name for name in inputs.names if name not in names]
    if missing:
        raise ValueError(
            f"{argument} has no column {', '.join(map(repr, missing[:10]))}; its columns are "
            f"{', '.join(map(repr, names[:20]))}{', ...' if len(names) > 20 else ''}. "
            "Rename them, or pass an array with the inputs in the order of basis.names."
        )
    for name in inputs.names:
        if names.count(name) > 1:
            raise ValueError(f"{argument} has several columns named {name!r}. Keep one.")
    labels = dict(zip(names, frame.columns, strict=True))
    return frame[[labels[name] for name in inputs.names]]


def _as_matrix(array: np.ndarray, inputs: int, argument: str) -> np.ndarray:
    if array.ndim < 2 and (inputs == 1 or array.size == inputs):
        array = array.reshape(-1, inputs)
    if array.ndim != 2 or array.shape[1] != inputs:
        transposed = array.ndim == 2 and len(array) == inputs
        raise ValueError(
            f"{argument} must have shape (points, {inputs}), one column per input, "
            f"got {array.shape}."
            + (f" It looks transposed: transpose it with {argument}.T." if transposed else "")
        )
    if len(array) == 0:
        raise ValueError(f"{argument} has no rows; it needs at least one point.")
    return array


def _check_support(inputs: Inputs, points: np.ndarray, argument: str, outside: str) -> None:
    lower, upper = inputs.support.T
    # No rounding excuses a value that has no logarithm.
    undefined = inputs.open_below & (points <= lower)
    if not (undefined | (points < lower) | (points > upper)).any():
        return
    accepted = _with_rounding(inputs)
    faulty = undefined | (points < accepted[:, 0]) | (points > accepted[:, 1])
    if not faulty.any():
        return
    row, j = map(int, np.unravel_index(faulty.argmax(), faulty.shape))
    count = int(faulty.sum())
    message = (
        f"{cell(argument, (row, j), inputs.names)} is {points[row, j]:.10g}, outside the support "
        f"of its marginal, {'above' if inputs.open_below[j] else 'from'} {lower[j]:.10g}"
        + ("" if inputs.open_below[j] else f" to {upper[j]:.10g}")
        + (f"; {count:,} values are outside in all." if count > 1 else ".")
    )
    if outside == "error":
        raise ValueError(f"{message} Check the columns' order and units, or widen the marginal.")
    warn(f"{message} The polynomials extrapolate there and may be far off.")


def _with_rounding(inputs: Inputs) -> np.ndarray:
    """The (N, 2) supports, widened by what printing or single precision does to a bound."""
    support = inputs.support
    span = np.diff(input_ranges(inputs), axis=1)
    # Far from zero, six digits can be coarser than the whole range.
    slack = np.minimum(_PRINTED * np.maximum(np.abs(support), span), 0.01 * span)
    with np.errstate(over="ignore"):
        single = support.astype(np.float32)
    return np.column_stack(
        [
            np.minimum(support[:, 0] - slack[:, 0], single[:, 0]),
            np.maximum(support[:, 1] + slack[:, 1], single[:, 1]),
        ]
    )
