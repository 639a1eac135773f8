"""Joint samples of the inputs: points among them, and the rules that all of them obey."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._common.namespace import namespace_of

_NEIGHBOURS = 4
_FEW_VALUES = 32
_FLAT = 1e-4
"""A direction with less than this share of the inputs' spread is rounding: a sum is fixed."""


@dataclass(frozen=True, eq=False)
class Cloud:
    samples: np.ndarray

    def points(self, unit: np.ndarray) -> np.ndarray:
        """A sample for each point of the unit cube, such that even points give even samples.

        A sample that comes up again is moved part of the way to a neighbour. That keeps orders,
        sums and every other convex rule.
        """
        distinct, rows = np.unique(self._leaves(unit), axis=0, return_inverse=True)
        # NumPy 2.0.0 gives this inverse a second axis.
        points, again = distinct[rows.ravel()], np.ones(len(unit), bool)
        again[np.unique(rows, return_index=True)[1]] = False
        if again.any():
            points[again] = self._moved(points[again])
        return points

    def constrained(self, x: Any) -> Any:
        """(..., inputs) points, put back where they break a sum or an order of all samples."""
        xp = namespace_of(x)
        # Each pass leaves less of what the bounds undo.
        for _ in range(6 * bool(len(self._flat))):
            mean, spread = self.samples.mean(axis=0), self.samples.std(axis=0)
            x = x - ((x - mean) / spread) @ self._flat.T @ self._flat * spread
            x = xp.clip(x, self.samples.min(axis=0), self.samples.max(axis=0))
        if self._below.sum() > len(self._below):
            x = xp.where(self._below, x[..., None, :], xp.inf).min(axis=-1)
        return x

    @cached_property
    def _below(self) -> np.ndarray:
        """Whether input i is at most input j in every sample, although their ranges overlap."""
        samples = self.samples
        always = np.array([(column[:, None] <= samples).all(axis=0) for column in samples.T])
        return always & (samples.max(axis=0)[:, None] > samples.min(axis=0))

    @cached_property
    def _flat(self) -> np.ndarray:
        """The directions, in standard deviations, in which the samples do not vary."""
        variances, directions = np.linalg.eigh(np.atleast_2d(np.corrcoef(self.samples.T)))
        return directions.T[variances < _FLAT**2]

    def _leaves(self, unit: np.ndarray) -> np.ndarray:
        """Halve the samples at the median of each input in turn, and the cube along with them."""
        samples, unit = self.samples, unit.copy()
        count, inputs = samples.shape
        places = np.arange(count)
        start, stop = np.zeros(count, int), np.full(count, count)
        leaf = np.zeros(len(unit), int)
        for level in range(int(np.ceil(np.log2(count)))):
            j = level % inputs
            samples = samples[np.lexsort((samples[:, j], start))]
            middle = (start + stop) // 2
            share = ((middle - start) / (stop - start))[leaf]
            upper = unit[:, j] >= share
            unit[:, j] = (unit[:, j] - upper * share) / np.where(upper, 1 - share, share)
            leaf = np.where(upper, middle[leaf], start[leaf])
            later = places >= middle
            start, stop = np.where(later, middle, start), np.where(later, stop, middle)
        return samples[leaf]

    def _moved(self, points: np.ndarray) -> np.ndarray:
        from scipy.spatial import KDTree

        distinct, spread = np.unique(self.samples, axis=0), self.samples.std(axis=0)
        count = min(_NEIGHBOURS, len(distinct) - 1)
        origins, rows = np.unique(points, axis=0, return_inverse=True)
        near = KDTree(distinct / spread).query(origins / spread, count + 1)[1]
        which, way = np.random.default_rng(0).random((len(points), 2)).T
        steps = distinct[near[rows.ravel(), 1 + (which * count).astype(int)]] - points
        # An input with few values, such as a count, has none in between.
        values = np.array([len(np.unique(column)) for column in distinct.T])
        continuous = values > min(_FEW_VALUES, len(self.samples) // 4)
        return points + way[:, None] / 2 * steps * continuous
