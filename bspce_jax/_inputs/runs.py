"""The runs that a fit is given, checked."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._common.arrays import as_float_array, column_names, require_finite
from .._common.limits import MAX_DESIGN_ENTRIES, MAX_OUTPUTS
from .._runtime.machine import require_memory
from .points import read_points
from .space import Inputs


@dataclass(frozen=True, eq=False)
class Runs:
    """The simulator's runs. Inside the package the outputs always lie along one axis."""

    inputs: Inputs
    x: np.ndarray
    y: np.ndarray
    """(runs, outputs), also for a single output. NaN is a gap, where gaps were allowed."""
    names: tuple[str, ...]
    """Of the outputs."""
    shape: tuple[int, ...]
    """What results have in place of that axis: () if y came as a vector."""
    grid: np.ndarray | None = None
    """Each output's time or position, if they form one curve."""
    extras: Mapping[str, np.ndarray] = field(default_factory=dict)
    """What else is known of the runs, by name, with a row for each run.

    An array of one axis holds a number a run, such as a fidelity. Any other has the outputs along
    its second axis, as a known noise (runs, outputs) or gradients (runs, outputs, inputs) do. A
    second axis of length 1 stands for all outputs.
    """

    def __post_init__(self) -> None:
        runs, outputs = len(self.y), len(self.names)
        found = (self.x.shape, self.y.shape, math.prod(self.shape))
        if found != ((runs, len(self.inputs.names)), (runs, outputs), outputs):
            raise ValueError("the parts of the runs do not match")
        for name, array in self.extras.items():
            if np.shape(array)[:2] not in ((runs,), (runs, 1), (runs, outputs)):
                raise ValueError(
                    f"extras[{name!r}] must have shape ({runs},) or ({runs}, {outputs}, ...), a "
                    f"row for each run and a column for each output, got {np.shape(array)}."
                )

    def shaped(self, array: np.ndarray, axis: int = 0) -> np.ndarray:
        """`array` with its `axis` of outputs as users see it."""
        return array.reshape(array.shape[:axis] + self.shape + array.shape[axis + 1 :])[()]

    def subset(self, outputs: np.ndarray, shape: tuple[int, ...]) -> "Runs":
        names = tuple(self.names[output] for output in outputs)
        grid = None if self.grid is None or not shape else self.grid[outputs]
        extras = {
            name: array if array.shape[1:2] in ((), (1,)) else array[:, outputs]
            for name, array in self.extras.items()
        }
        y = self.y[:, outputs]
        return replace(self, y=y, names=names, shape=shape, grid=grid, extras=extras)

    def rows(self, selection: np.ndarray | slice) -> "Runs":
        """Some of the runs, chosen by their numbers, by flags or by a slice."""
        extras = {name: array[selection] for name, array in self.extras.items()}
        return replace(self, x=self.x[selection], y=self.y[selection], extras=extras)

    def listing(self, outputs: np.ndarray) -> str:
        """The names of some outputs, for a message."""
        shown = ", ".join(repr(self.names[output]) for output in outputs[:5])
        if len(outputs) == 1:
            return f"output {shown}"
        return f"{len(outputs):,} outputs ({shown}{', ...' * (len(outputs) > 5)})"


def read_runs(
    inputs: Inputs,
    x: Any,
    y: Any,
    check_count: Callable[[int], None] = lambda runs: None,
    *,
    missing: str | None = None,
) -> Runs:
    """Check the runs. `check_count` may refuse their number before y is read.

    With `missing="skip"`, y may have NaN. None is for callers that do not offer the choice.
    """
    _require_few_outputs(y)
    points = read_points(inputs, x)
    check_count(len(points))
    names, values = column_names(y), as_float_array("y", y)
    _require_a_row_per_run(values.shape, len(points))
    _require_results(values, names if values.ndim == 2 else None, missing)
    _require_same_order(x, y)
    single = values.ndim == 1
    values = values.reshape(len(points), -1)
    if names is None:
        names = ("y",) if single else tuple(f"y{place + 1}" for place in range(values.shape[1]))
    if len(set(names)) < len(names):
        unique, counts = np.unique(names, return_counts=True)
        raise ValueError(
            f"y has several columns named {str(unique[counts.argmax()])!r}. Rename them."
        )
    return Runs(inputs, points, values, names, () if single else (len(names),))


def _require_results(y: np.ndarray, names: Sequence[str] | None, missing: str | None) -> None:
    gaps = np.isnan(y)
    if missing == "skip" and gaps.any():
        if (empty := np.atleast_1d(gaps.all(axis=0))).any():
            which = repr(names[int(empty.argmax())]) if names else empty.argmax()
            raise ValueError(f"y has only NaN in column {which}. Leave that output out.")
        y = np.where(gaps, 0, y)
    try:
        require_finite("y", y, names)
    except ValueError as error:
        if missing != "error" or not gaps.any():
            raise
        hint = 'Or pass missing="skip" to fit each output on the runs that it has.'
        raise ValueError(f"{error} {hint}") from None


def _require_few_outputs(y: Any) -> None:
    shape: tuple[int, ...] = getattr(y, "shape", ())
    if isinstance(y, list | tuple) and y and isinstance(y[0], list | tuple | np.ndarray):
        shape = (len(y), np.size(y[0]))
    if len(shape) == 2 and shape[1] > MAX_OUTPUTS:
        raise ValueError(
            f"y has {shape[1]:,} outputs; the limit is {MAX_OUTPUTS:,}. Fit them in parts."
        )
    # Past the limit on entries, reading y refuses it by that limit. A fit holds y about four times.
    if len(shape) == 2 and (entries := shape[0] * shape[1]) <= MAX_DESIGN_ENTRIES:
        require_memory(32 * entries, f"The runs of {shape[1]:,} outputs", "Fit them in parts.")


def _require_a_row_per_run(shape: tuple[int, ...], runs: int) -> None:
    if len(shape) not in (1, 2) or 0 in shape[1:]:
        raise ValueError(
            f"y must have shape (runs,) or (runs, outputs), got {shape}. "
            "Flatten each run's results into one row."
        )
    if shape[0] != runs:
        hint = "Transpose y." if shape[1:] == (runs,) else "Give one row of y for each row of x."
        raise ValueError(f"x has {runs:,} runs but y has {shape[0]:,} rows. {hint}")


def _require_same_order(x: Any, y: Any) -> None:
    """Rows are paired by position, which is wrong when the same labels come in two orders."""
    labels: list[Any] = [getattr(values, "index", None) for values in (x, y)]
    if any(index is None or callable(index) for index in labels):
        return
    first, second = (list(index) for index in labels)
    if first != second and set(first) == set(second):
        raise ValueError(
            "x and y have the same row labels in different orders. Align them with "
            "y.loc[x.index], or pass y.to_numpy() to pair the rows by position."
        )
