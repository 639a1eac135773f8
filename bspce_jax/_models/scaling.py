"""Outputs in standard units, so that neither units nor offsets can matter."""

from typing import NamedTuple

import numpy as np

from .priors.base import Prior
from .priors.flat import FLAT_STD, Flat
from .reduction import Reduction, pad
from .regression import Target

_CONSTANT_ULPS = 4
_WIDEST = 1e50
"""Prior scales further than this from the data's are all the same, and their squares overflow."""


class Scaling(NamedTuple):
    """Each output's mean and sample standard deviation; 0 if constant, NaN if it overflows."""

    centre: np.ndarray
    scale: np.ndarray

    @property
    def unit(self) -> np.ndarray:
        """The scale where it can be divided by, else 1."""
        return np.where(self.scale > 0, self.scale, 1)

    def standardise(self, y: np.ndarray) -> np.ndarray:
        standard = np.where(self.scale > 0, y - self.centre, 0) / self.unit
        # The centre is rounded, which shows in an output that barely varies.
        return standard - standard.mean(axis=0)


def scaling_of(y: np.ndarray) -> Scaling:
    """The scaling of each column of `y`, over the values that are not NaN."""
    if (gaps := np.isnan(y)).any():
        first = np.nanmax(y, axis=0)
        filled = scaling_of(np.where(gaps, first + np.nanmean(y - first, axis=0), y))
        spread = np.sqrt((len(y) - 1) / np.maximum((~gaps).sum(axis=0) - 1, 1))
        return Scaling(filled.centre, filled.scale * spread)
    with np.errstate(over="ignore", invalid="ignore"):
        span = np.ptp(y, axis=0)
        constant = span <= _CONSTANT_ULPS * np.spacing(np.abs(y).max(axis=0))
        unit = (y - y[0]) / np.where(constant, np.inf, span)
        std = unit.std(axis=0, ddof=min(1, len(y) - 1))
        return Scaling(y[0] + span * unit.mean(axis=0), span * std)


def targets_of(reduction: Reduction, y: np.ndarray, prior: Prior) -> Target:
    """The samplers' view of the outputs, stacked along the first axis."""
    scaling = scaling_of(y)
    standard = scaling.standardise(y)
    projection = standard.T @ reduction.left
    residual = ((standard - reduction.left @ projection.T) ** 2).sum(axis=0)
    one = np.ones_like(scaling.scale)

    def relative(value: float) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.clip(value / scaling.unit, 1 / _WIDEST, _WIDEST)

    noise_scale = one if prior.noise_scale is None else relative(prior.noise_scale)
    mean, std = 0 * one, one * (FLAT_STD if isinstance(prior, Flat) else 1)
    if prior.intercept is not None:
        std = relative(prior.intercept[1])
        mean = (prior.intercept[0] - scaling.centre) / np.maximum(
            scaling.unit, prior.intercept[1] / _WIDEST
        )
    return Target(pad(projection, reduction.rows, axis=1), residual, noise_scale, mean, std)
