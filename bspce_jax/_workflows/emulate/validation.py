"""A candidate's predictions of runs that it has not seen, in the units of y."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ..._functions.links import Link
from ..._functions.transformed import Bounds, restored
from .candidates import Candidate
from .transforms import guarded

_NODES, _MASSES = np.array([-np.sqrt(3), 0, np.sqrt(3)]), np.array([1, 4, 1]) / 6
"""Three-point Gauss–Hermite quadrature."""


class LeftOut(NamedTuple):
    """Normal distributions of the runs' transformed values, one for each position."""

    runs: np.ndarray
    """Those values."""
    means: np.ndarray
    stds: np.ndarray
    log_slopes: np.ndarray
    link: Link | None
    """With the ceiling that these errors earn."""
    predicted: np.ndarray
    """In the units of y."""

    def log_density(self) -> np.ndarray:
        scores = (self.runs - self.means) / self.stds
        each = -(scores**2 + np.log(2 * np.pi)) / 2 - np.log(self.stds)
        return logsumexp(each, axis=0) - np.log(len(each)) + self.log_slopes


def left_out_of(candidate: Candidate, standard: np.ndarray, bounds: Bounds) -> LeftOut:
    """From the (positions, 2, runs) means and standard deviations on the standardised scale."""
    (centre, unit), y, link = candidate.scaling, candidate.y, candidate.link
    means, stds = centre + unit * standard[:, 0], unit * standard[:, 1]
    slopes = np.zeros(len(y)) if link is None else link.log_slope(y)
    link = guarded(link, y, means.mean(axis=0))
    values = restored(means[..., None] + stds[..., None] * _NODES, link, bounds)
    predicted = (values @ _MASSES).mean(axis=0)
    return LeftOut(candidate.transformed, means, stds, slopes, link, predicted)
