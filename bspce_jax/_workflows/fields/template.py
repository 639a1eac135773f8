"""The shape that the aligned runs share, cut into its rises and falls."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from .warps import Warps, look_up

_MOST_FEATURES = 10
_FAINTEST = 0.03
"""The least rise of a feature, as a share of the largest."""
_BLUR = 1.5  # In points of the axis, so that noise does not split a hump of the slope.
_RIPPLE, _SHOULDER = 0.005, 0.4
"""A hump must stand out by these shares of the tallest one, and of its own height."""
_TAIL = 0.01  # The share of a feature's squared slope that lies beyond each of its knots.
_CLOSE = 3  # In cells. The curves cannot place knots that are closer than this independently.


@dataclass(frozen=True)
class Template:
    """A curve on an even axis.

    Attributes:
        axis: Places on the common axis, (n,), which reach as far as any run shows.
        parts: One step for each feature, which add up to the curve, (n, J). A run scales each
            by a gain of its own, so that a difference in height is not taken for one in position.
        knots: The window's ends, and where the features begin and end.
    """

    axis: np.ndarray
    parts: np.ndarray
    knots: np.ndarray

    @property
    def values(self) -> np.ndarray:
        return self.parts.sum(axis=1)

    @classmethod
    def of(cls, curves: np.ndarray, warps: Warps) -> "Template":
        """The average of `curves`, which are even on [0, 1], once they are aligned."""
        low, high = warps.span()
        cell = 1 / (curves.shape[1] - 1)
        axis = np.linspace(low, high, int(2 * (high - low) / cell) + 2)
        places = warps.to_runs(axis)
        # Averaging steps rather than values leaves no jump where a run's window ends.
        shown = (places[:, 1:] > 0) & (places[:, :-1] < 1)
        steps = np.diff(look_up(curves, places)).sum(axis=0) / shown.sum(axis=0).clip(1)
        features = _features(steps * np.sqrt(shown.mean(axis=0)))
        cuts = [0, *((a[1] + b[0]) // 2 for a, b in zip(features, features[1:], strict=False))]
        owner = np.searchsorted(cuts, np.arange(len(steps)), side="right") - 1
        parts = np.zeros((len(axis), len(cuts)))
        parts[np.arange(1, len(axis)), owner] = steps
        edges = [
            axis[start + np.searchsorted(np.cumsum(steps[start:stop] ** 2), level * energy) + 1]
            for start, stop in features
            for energy in [np.sum(steps[start:stop] ** 2)]
            for level in (_TAIL, 1 - _TAIL)
        ]
        return cls(axis, parts.cumsum(axis=0), _apart(np.array(edges), cell))


def _features(steps: np.ndarray) -> list[tuple[int, int]]:
    """The ranges of the largest humps of the slope's size, in order."""
    size = ndimage.gaussian_filter1d(steps, _BLUR)
    size = np.abs(size) / (np.abs(size).max() or 1)
    tops, found = signal.find_peaks(np.pad(size, 1), prominence=_RIPPLE)
    tops = tops[found["prominences"] > _SHOULDER * size[tops - 1]] - 1
    if not len(tops):
        return [(0, len(steps))]
    valleys = [a + np.argmin(size[a:b]) for a, b in zip(tops, tops[1:], strict=False)]
    ranges = list(zip([0, *valleys], [*valleys, len(steps)], strict=True))
    rises = np.array([size[start:stop].sum() for start, stop in ranges])
    largest = np.sort(np.argsort(-rises)[:_MOST_FEATURES])
    return [ranges[i] for i in largest if rises[i] >= _FAINTEST * rises.max()]


def _apart(edges: np.ndarray, cell: float) -> np.ndarray:
    """The edges and the window's ends, with those that nearly coincide merged."""
    groups = np.split(edges, np.flatnonzero(np.diff(edges) > _CLOSE * cell) + 1)
    knots = np.array([group.mean() for group in groups])
    knots = knots[np.minimum(np.abs(knots), np.abs(knots - 1)) > _CLOSE * cell]
    return np.sort(np.append(knots, [0.0, 1.0]))
