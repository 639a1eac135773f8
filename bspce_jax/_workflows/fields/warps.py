"""Monotone maps from a common axis to each run's own, and curves read through them."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicHermiteSpline, CubicSpline

from ..._functions.warping import SMALLEST_SLOPE

_REACH = 4.0  # In windows. It bounds the tables when a warp is nearly flat.


@dataclass(frozen=True)
class Warps:
    """Piecewise-linear maps that go on straight beyond the outer knots.

    Attributes:
        knots: Increasing places on the common axis, (K,).
        positions: Where each run has them, (T, K). The runs' window is [0, 1].
    """

    knots: np.ndarray
    positions: np.ndarray

    @classmethod
    def identity(cls, runs: int) -> "Warps":
        return cls(np.array([0.0, 1.0]), np.tile([0.0, 1.0], (runs, 1)))

    def to_runs(self, common: np.ndarray) -> np.ndarray:
        """Where each run has these places of the common axis, (T, len(common))."""
        return np.array([_through(common, self.knots, row) for row in self.positions])

    def to_common(self, places: np.ndarray) -> np.ndarray:
        """Where each run's `places` lie on the common axis, (T, len(places))."""
        return np.array([_through(places, row, self.knots) for row in self.positions])

    def centred(self) -> "Warps":
        """The same alignment, on the axis where each knot lies at its mean position."""
        return Warps(self.positions.mean(axis=0), self.positions)

    def span(self) -> tuple[float, float]:
        """The part of the common axis that some run shows."""
        ends = self.to_common(np.array([0.0, 1.0]))
        return max(ends.min(), -_REACH), min(ends.max(), 1 + _REACH)


def _through(places: np.ndarray, source: np.ndarray, target: np.ndarray) -> np.ndarray:
    piece = np.searchsorted(source[1:-1], places)
    return target[piece] + (places - source[piece]) * (np.diff(target) / np.diff(source))[piece]


def in_order(positions: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """Positions that increase along each row: knots that have crossed meet halfway."""
    least = SMALLEST_SLOPE * knots
    rising = np.maximum.accumulate(positions - least, axis=1)
    falling = np.minimum.accumulate((positions - least)[:, ::-1], axis=1)[:, ::-1]
    return (rising + falling) / 2 + least


def read_curves(grid: np.ndarray, y: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Each row of `y` at its own row of `places`, and level beyond the grid.

    A cubic spline, whose slopes are limited beside a jump so that it does not ring there.
    """
    places = np.broadcast_to(places, (len(y), places.shape[-1])).clip(grid[0], grid[-1])
    values = np.empty(places.shape)
    rows = max(1, 2**19 // len(grid))
    for first in range(0, len(y), rows):
        part, at = y[first : first + rows], places[first : first + rows]
        chords = np.pad(np.abs(np.diff(part) / np.diff(grid)), ((0, 0), (2, 2)), "edge")
        # At a smooth extremum one near chord is flat, but neither of the next two is.
        near = np.minimum(chords[:, 1:-2], chords[:, 2:-1])
        limit = np.maximum(near, np.minimum(chords[:, :-3], chords[:, 3:]))
        limit[:, :2] = chords[:, 2:4].max(axis=1, keepdims=True)
        limit[:, -2:] = chords[:, -4:-2].max(axis=1, keepdims=True)
        # A cubic whose end slopes are within three times its chord's is monotone.
        slopes = CubicSpline(grid, part, axis=1)(grid, 1).clip(-3 * limit, 3 * limit)
        cubics = CubicHermiteSpline(grid, part, slopes, axis=1).c
        cell = np.searchsorted(grid[1:-1], at)
        a, b, c, d = cubics[:, cell, np.arange(len(part))[:, None]]
        step = at - grid[cell]
        values[first : first + rows] = ((a * step + b) * step + c) * step + d
    return values


def look_up(table: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Each row of `table`, even on [0, 1] and level beyond, at its row of `places`."""
    last = table.shape[1] - 1
    index = (places * last).clip(0, last)
    cell = np.minimum(index.astype(int), last - 1)
    left, right = (np.take_along_axis(table, cell + side, axis=1) for side in (0, 1))
    return left + (index - cell) * (right - left)
