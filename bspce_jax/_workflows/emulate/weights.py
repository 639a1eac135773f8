"""How much each finalist counts."""

import numpy as np

from .candidates import Candidate
from .validation import LeftOut

LEAST_WEIGHT = 0.04
"""A model with less is not worth its cost in predictions."""
_DENSITY_POWER = 3
"""The errors are what counts. The densities, which a few large runs cannot sway, are steadier."""


def log_weight(candidate: Candidate, left_out: LeftOut) -> float:
    """From the squared errors and the densities of left-out runs, both in the units of y."""
    density = left_out.log_density().mean()
    return _DENSITY_POWER * density - 2 * np.log(error_of(candidate, left_out))


def screening_loss(candidate: Candidate, left_out: LeftOut) -> float:
    """The sum of two logarithms of a typical error."""
    return np.log(error_of(candidate, left_out)) - left_out.log_density().mean()


def apportioned(weights: np.ndarray, seats: int) -> np.ndarray:
    """Whole numbers that sum to `seats`."""
    weights = np.where(weights >= min(LEAST_WEIGHT, weights.max()), weights, 0)
    return np.diff(np.round(np.cumsum(weights) / weights.sum() * seats), prepend=0).astype(int)


def error_of(candidate: Candidate, left_out: LeftOut) -> float:
    """The root mean square, over the runs' standard deviation."""
    y, span = candidate.y, np.ptp(candidate.y)
    return np.sqrt(np.mean(((left_out.predicted - y) / span) ** 2) + 1e-20) / (y / span).std()
