"""What users measured and what they know of the inputs, checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._common.arguments import real
from ..._common.arrays import as_float_array, cell
from ..._common.lookup import positions
from ..._inputs.runs import Runs
from ..._inputs.space import Inputs


@dataclass(frozen=True, eq=False)
class Measurements:
    """Each lies between two outputs. Places where nothing was measured are left out."""

    values: np.ndarray
    """(repeats, measurements), with NaN in the gaps."""
    noise: np.ndarray | None
    left: np.ndarray
    right: np.ndarray
    way: np.ndarray
    """How far each lies from its `left` output to its `right` one."""

    def of(self, outputs: Any) -> Any:
        """(..., outputs) values as (..., measurements)."""
        return outputs[..., self.left] * (1 - self.way) + outputs[..., self.right] * self.way

    @property
    def mean(self) -> np.ndarray:
        return np.nanmean(self.values, axis=0)

    @property
    def counts(self) -> np.ndarray:
        return np.isfinite(self.values).sum(axis=0)

    @property
    def scatter(self) -> np.ndarray:
        """The repeats' sum of squares about their mean."""
        return np.nansum((self.values - self.mean) ** 2, axis=0)


def read_measurements(
    runs: Runs, grid: np.ndarray | None, observed: Any, noise: Any, outputs: Any
) -> Measurements:
    if outputs is None:
        observed, outputs = _labelled(runs, observed)
    shape = runs.shape if outputs is None else np.shape(outputs)
    left, right, way = _places(runs, grid, outputs)
    values = as_float_array("observed", observed)
    if values.shape != shape and values.shape[1:] != shape and (len(left) > 1 or values.ndim > 2):
        raise ValueError(
            f"observed must have shape {shape}, or {('repeats', *shape)} for repeated "
            f"measurements, got {values.shape}. Put NaN where nothing was measured, or say which "
            "outputs these are with outputs=.".replace("'", "")
        )
    if len(left) == 1 and values.ndim == 2 and values.shape[1] != 1:
        raise ValueError(f"observed must be one output's repeats, got shape {values.shape}.")
    for place in np.argwhere(np.isinf(values)).tolist():
        raise ValueError(f"{cell('observed', place)} is infinite. Put NaN if it was not measured.")
    values = values.reshape(-1, len(left))
    kept = np.isfinite(values).any(axis=0)
    if not kept.any():
        raise ValueError("observed holds no measurement: it is empty, or NaN throughout.")
    spread = None if noise is None else _noise(noise, shape, kept)
    return Measurements(values[:, kept], spread, left[kept], right[kept], way[kept])


def read_fixed(inputs: Inputs, fixed: Any) -> np.ndarray:
    """Each input's known value, or NaN."""
    known = np.full(len(inputs.names), np.nan)
    if fixed is not None and not isinstance(fixed, Mapping):
        raise TypeError(
            f"fixed must be a dict from input to value, such as {{{inputs.names[0]!r}: 1.5}}, "
            f"got {type(fixed).__name__}."
        )
    for key, value in (fixed or {}).items():
        (j,) = positions("fixed", key, inputs.names)
        known[j], (lower, upper) = real(f"fixed[{key!r}]", value), inputs.support[j]
        if not lower <= known[j] <= upper or (inputs.open_below[j] and known[j] == lower):
            raise ValueError(
                f"fixed[{key!r}] is {known[j]:g}, outside that input's range, from {lower:g} to "
                f"{upper:g}."
            )
    if np.isfinite(known).all():
        raise ValueError("fixed holds every input, so none is left to calibrate. Use predict.")
    return known


def _labelled(runs: Runs, observed: Any) -> tuple[Any, list[str] | None]:
    """The values and the outputs' names, if a dict, a data frame or a series carries them."""
    if isinstance(observed, Mapping):
        columns = [as_float_array(f"observed[{key!r}]", item) for key, item in observed.items()]
        table = np.full((max((one.size for one in columns), default=0), len(columns)), np.nan)
        for place, column in enumerate(columns):
            table[: column.size, place] = column.ravel()
        return table, list(observed)
    labels = getattr(observed, "columns", observed.index if hasattr(observed, "iloc") else ())
    names = [str(label) for label in labels]
    return observed, names if set(names) & set(runs.names) else None


def _places(runs: Runs, grid: np.ndarray | None, outputs: Any) -> tuple[np.ndarray, ...]:
    if outputs is None or np.size(outputs) == 0 or np.asarray(outputs).dtype.kind != "f":
        everything = np.arange(len(runs.names))
        chosen = everything if outputs is None else positions("outputs", outputs, runs.names)
        return chosen, chosen, np.zeros(len(chosen))
    if grid is None:
        raise TypeError(
            "outputs must hold names or whole numbers. Positions along a curve need a result "
            "from emulate(..., grid=...)."
        )
    order = np.argsort(grid)
    at, grid, slack = np.ravel(outputs).astype(float), grid[order], 1e-6 * np.ptp(grid)
    for place in np.flatnonzero(~((at >= grid[0] - slack) & (at <= grid[-1] + slack))):
        raise ValueError(
            f"A measurement lies at {at[place]:g}, outside the grid, which goes from {grid[0]:g} "
            f"to {grid[-1]:g}. Leave it out, or check its units."
        )
    number = np.interp(at, grid, np.arange(len(grid)))
    left, right = order[np.floor(number).astype(int)], order[np.ceil(number).astype(int)]
    way = np.where(left <= right, number % 1, 1 - number % 1)
    return np.minimum(left, right), np.maximum(left, right), way


def _noise(noise: Any, shape: tuple[int, ...], kept: np.ndarray) -> np.ndarray:
    spread = as_float_array("noise", noise)
    if spread.size != 1 and spread.shape != shape:
        raise ValueError(
            f"noise must be one number, or one for each measured output with shape {shape}, got "
            f"shape {spread.shape}."
        )
    spread = np.broadcast_to(spread.ravel(), kept.shape)[kept]
    for bad in spread[~((spread > 0) & np.isfinite(spread))]:
        raise ValueError(
            f"noise must be a standard deviation above 0, got {bad:g}. Give a small one for exact "
            "measurements, or leave it out to have it learned."
        )
    return spread
