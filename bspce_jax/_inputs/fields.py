"""Runs whose outputs are a curve on a grid, a map or a volume, checked."""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._common.arrays import as_float_array, require_finite
from .runs import Runs


def read_field(read: Callable[[Any], Runs], y: Any, grid: Any) -> Runs:
    """`read` checks a y that has one row a run."""
    if isinstance(y, list | tuple) and y and np.ndim(y[0]) > 1:
        y = as_float_array("y", y)
    shape = tuple(getattr(y, "shape", ()))
    if len(shape) <= 2:
        runs = read(y)
    else:
        runs = read(np.asanyarray(y).reshape(shape[0], math.prod(shape[1:])))
        places = itertools.product(*(map(str, range(size)) for size in shape[1:]))
        runs = replace(runs, names=tuple(f"y[{','.join(at)}]" for at in places), shape=shape[1:])
    return runs if grid is None else replace(runs, grid=_checked_grid(grid, runs.shape))


def _checked_grid(grid: Any, shape: tuple[int, ...]) -> np.ndarray:
    if len(shape) != 1:
        found = f"a field of shape {shape} for each run" if shape else "a single output"
        raise ValueError(
            f"grid is for curves, y of shape (runs, points), but y holds {found}. Leave grid out."
        )
    grid = as_float_array("grid", grid)
    if grid.shape != shape:
        raise ValueError(
            f"grid must have one value for each of the {shape[0]:,} outputs, got shape "
            f"{grid.shape}."
        )
    require_finite("grid", grid)
    steps = np.diff(grid) * (1 if grid[-1] >= grid[0] else -1)
    if len(wrong := np.flatnonzero(steps <= 0)):
        at = wrong[0]
        raise ValueError(
            f"grid must increase or decrease throughout, but grid[{at}] = {grid[at]:g} is followed "
            f"by {grid[at + 1]:g}. Sort the grid with the outputs, and drop repeated points."
        )
    return grid.copy()
