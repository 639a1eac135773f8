"""How much each finalist counts."""

from collections.abc import Sequence

import numpy as np
from scipy.special import softmax

from .search import Finalist

_LEAST = 0.04
"""A model with less weight is not worth its cost in predictions."""


def weights_of(finalists: Sequence[Finalist], y: np.ndarray) -> np.ndarray:
    """From the squared errors and the densities of left-out runs, both in the units of y.

    The errors are what counts, and the densities, which a few large runs cannot sway, are the
    steadier. The plain polynomial counts double, since no choice among the runs has flattered it.
    """
    predicted = np.array([one.left_out.predicted for one in finalists])
    squares = np.mean(((predicted - y) / np.ptp(y)) ** 2, axis=1) + 1e-20
    densities = np.array([one.left_out.log_density().mean() for one in finalists])
    plain = np.array([one.candidate.plain for one in finalists])
    return softmax(3 * densities - np.log(squares) + np.log(2) * plain)


def apportioned(weights: np.ndarray, seats: int) -> np.ndarray:
    """Whole numbers that sum to `seats`."""
    weights = np.where(weights >= min(_LEAST, weights.max()), weights, 0)
    return np.diff(np.round(np.cumsum(weights) / weights.sum() * seats), prepend=0).astype(int)
