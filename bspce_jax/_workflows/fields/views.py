"""The curves as registration sees them: in a window from 0 to 1, on even points, of unit spread."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .warps import look_up, read_curves

_FEWEST_POINTS, _MOST_POINTS = 100, 400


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
    if np.ptp(np.quantile(spacing, [0.1, 0.9])) > 1 and np.median(np.abs(np.diff(spacing))) < 0.2:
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
    blur = max(cell * min(1 + 30 * noise, 4), 1 / count) * points
    fine = ndimage.gaussian_filter1d(fine, blur, mode="nearest")
    curves = look_up(fine, 0, 1, np.tile(np.linspace(0, 1, count), (len(y), 1)))
    return View(places, (curves - curves.mean()) / spread)


def sharp_part(view: View) -> View | None:
    """The jumps and spikes alone, which may move over a background that stands still."""
    steps = np.diff(view.curves, prepend=view.curves[:, :1])
    background = ndimage.median_filter(steps, (1, steps.shape[1] // 16 * 2 + 1), mode="nearest")
    sharp = np.cumsum(steps - background, axis=1)
    spread = np.sqrt(sharp.var(axis=1).mean())
    return View(view.places, sharp / spread) if spread > 0.02 else None
