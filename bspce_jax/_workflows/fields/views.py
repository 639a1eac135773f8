"""The curves as registration sees them: in a window from 0 to 1, on even points, of unit spread."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .warps import look_up, read_curves

_FEWEST_POINTS, _MOST_POINTS = 100, 400
_GRADED, _SMOOTHLY = 1, 0.2
"""A grid is graded if the logarithm of its spacing spans this much, in steps below this."""
_BLUR_BY_NOISE, _MOST_BLUR = 30, 4  # In cells: one more for each 3% of noise.
_BACKGROUND = 16  # A slope that lasts for this fraction of the window is no jump.
_LEAST_SHARP = 0.02  # Of the curves' spread. Less is what the median filter leaves of a smooth one.


class View(NamedTuple):
    """`curves` on even points, and the `places` of the real grid's points in their window."""

    places: np.ndarray
    curves: np.ndarray


def coordinates(grid: np.ndarray, y: np.ndarray) -> Iterator[np.ndarray]:
    """The grid's places in the window. The runs decide its direction, so that the grid's is moot.

    A graded grid, such as a logarithmic one, is also tried with its points evenly spaced.
    """
    places, even = (grid - grid[0]) / (grid[-1] - grid[0]), np.linspace(0, 1, len(grid))
    backwards = np.abs(np.diff(y)).sum(axis=0) @ (even[1:] + even[:-1] - 1) > 0
    yield 1 - places if backwards else places
    spacing = np.log(np.diff(places))
    span = np.ptp(np.quantile(spacing, [0.1, 0.9]))
    if span > _GRADED and np.median(np.abs(np.diff(spacing))) < _SMOOTHLY:
        yield even[::-1] if backwards else even


def even_curves(places: np.ndarray, y: np.ndarray) -> View:
    """Blurred by a cell, so that a jump has a position between the points, or by more if noisy."""
    step = 1 if places[0] < places[-1] else -1
    grid, y = places[::step], y[:, ::step]
    cell = np.median(np.diff(grid))
    count = int(np.clip(np.round(1 / cell) + 1, _FEWEST_POINTS, _MOST_POINTS))
    points = int(np.clip(np.round(2 / cell), 2 * count, 20 * count))
    fine = read_curves(grid, y, np.linspace(0, 1, points))
    spread = np.sqrt(fine.var(axis=1).mean()) or 1.0
    # Third differences see white noise, but hardly a smooth curve; their median ignores fronts.
    noise = np.median(np.abs(np.diff(y, 3))) / (3 * spread)
    blur = max(cell * min(1 + _BLUR_BY_NOISE * noise, _MOST_BLUR), 1 / count) * points
    fine = ndimage.gaussian_filter1d(fine, blur, mode="nearest")
    curves = look_up(fine, np.linspace(0, 1, count)[None])
    return View(places, (curves - curves.mean()) / spread)


def sharp_part(view: View) -> View | None:
    """The jumps and spikes alone, which may move over a background that stands still."""
    steps = np.diff(view.curves, prepend=view.curves[:, :1])
    width = steps.shape[1] // _BACKGROUND * 2 + 1
    background = ndimage.median_filter(steps, (1, width), mode="nearest")
    sharp = np.cumsum(steps - background, axis=1)
    spread = np.sqrt(sharp.var(axis=1).mean())
    return View(view.places, sharp / spread) if spread > _LEAST_SHARP else None
