"""Outputs in standard units, so that neither units nor offsets can matter."""

from typing import NamedTuple

import numpy as np

from .._priors.base import Prior
from .._priors.flat import FLAT_STD, Flat
from .._samplers.model import Target
from .reduction import Reduction, pad

_CONSTANT_ULPS = 4
_WIDEST = 1e50
"""Prior scales further than this from the data's are all the same, and their squares overflow."""


class Scaling(NamedTuple):
    """Each output's mean and sample standard deviation; the latter is 0 for a constant one."""

    centre: np.ndarray
    scale: np.ndarray

    def standardise(self, y: np.ndarray) -> np.ndarray:
        standard = (y - self.centre) / np.where(self.scale > 0, self.scale, np.inf)
        # The centre is rounded, which shows in an output that barely varies.
        return standard - standard.mean(axis=0)


def scaling_of(y: np.ndarray) -> Scaling:
    """The scaling of each column of `y`."""
    span = np.ptp(y, axis=0)
    constant = span <= _CONSTANT_ULPS * np.spacing(np.abs(y).max(axis=0))
    unit = (y - y[0]) / np.where(constant, np.inf, span)
    return Scaling(y[0] + span * unit.mean(axis=0), span * unit.std(axis=0, ddof=1))


def targets_of(reduction: Reduction, y: np.ndarray, prior: Prior) -> Target:
    """The samplers' view of non-constant outputs, stacked along the first axis."""
    scaling = scaling_of(y)
    standard = scaling.standardise(y)
    projection = standard.T @ reduction.left
    residual = ((standard - reduction.left @ projection.T) ** 2).sum(axis=0)
    one = np.ones_like(scaling.scale)

    def relative(value: float) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.clip(value / scaling.scale, 1 / _WIDEST, _WIDEST)

    noise_scale = one if prior.noise_scale is None else relative(prior.noise_scale)
    mean, std = 0 * one, one * (FLAT_STD if isinstance(prior, Flat) else 1)
    if prior.intercept is not None:
        std = relative(prior.intercept[1])
        mean = (prior.intercept[0] - scaling.centre) / np.maximum(
            scaling.scale, prior.intercept[1] / _WIDEST
        )
    return Target(pad(projection, reduction.rows, axis=1), residual, noise_scale, mean, std)
