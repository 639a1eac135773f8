"""The density that calibration samples, in NumPy or JAX.

A point holds the normal scores of the free inputs and, if the noise is learned, one for the noise.
Everything about the measurements is an array, so new measurements compile nothing.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..._common.namespace import namespace_of
from ..._functions.base import Surrogate
from ..._functions.polynomial import Polynomial
from ..._inputs.joint import JointLaw
from ..._inputs.mixture import log_density
from .errors import Errors

NOISE_MEDIAN, NOISE_LOG_SPREAD = 0.05, 2.0
"""The lognormal prior of a learned noise, as a share of the outputs' spread over the runs."""
_FEW_OUTPUTS = 16
_DRAWS = 32
_DEPTH, _COSTLY_DEPTH = 7, 4
"""NUTS doubles a trajectory at most so often. The jumps make up for a short one."""


class Knowns(NamedTuple):
    """What turns a point into inputs."""

    values: np.ndarray
    """Of the fixed inputs, and NaN for the free ones."""
    scores: np.ndarray
    """Of the fixed inputs, and 0 for the free ones."""
    selector: np.ndarray
    """(point, inputs): 1 where an entry of the point is an input's score."""
    learned: np.ndarray
    """(point,): 1 at the noise's score."""

    def inputs(self, law: JointLaw, points: Any) -> Any:
        x = law.smooth_values(self.scores + points @ self.selector)
        xp = namespace_of(x)
        return xp.where(xp.isnan(self.values), x, self.values)

    def noise(self, points: Any) -> Any:
        """The factor on the measurements' unit of noise: 1 if the noise was given."""
        median = self.learned.sum() * np.log(NOISE_MEDIAN)
        return namespace_of(points).exp(median + NOISE_LOG_SPREAD * points @ self.learned)


class Readout(NamedTuple):
    """What turns outputs into measured values, in units of their noise."""

    left: np.ndarray
    right: np.ndarray
    weights: np.ndarray
    """(2, measurements)."""

    def __call__(self, outputs: Any) -> Any:
        return (
            outputs[..., self.left] * self.weights[0] + outputs[..., self.right] * self.weights[1]
        )


class Target(NamedTuple):
    prior: tuple[np.ndarray, np.ndarray, np.ndarray]
    knowns: Knowns
    readout: Readout
    observed: np.ndarray
    errors: Errors
    scatter: float
    freedom: float
    """The repeats' sum of squares about their means, and its degrees of freedom."""

    def misfit(self, predicted: Any, noise: Any) -> tuple[Any, Any]:
        """The squared residual in standard deviations, and the covariance's log determinant."""
        mean, variance = predicted
        xp = namespace_of(mean, noise)
        errors, residual = self.errors, self.observed - mean
        # Where the surrogate is less sure than usual, all its errors grow in proportion.
        growth = ((variance + errors.noise).sum(axis=-1) + 1e-300) / (errors.total.sum() + 1e-300)
        growth = xp.where(variance[..., 0] < 0, 1, growth)
        variances = growth[:, None] * errors.variances + noise[:, None] ** 2
        along = residual @ errors.directions
        squares, volume = (along**2 / variances[:, :-1]).sum(axis=1), xp.log(variances[:, :-1])
        if remaining := residual.shape[1] - along.shape[1]:
            squares += ((residual**2).sum(axis=1) - (along**2).sum(axis=1)) / variances[:, -1]
        return squares, volume.sum(axis=1) + remaining * xp.log(variances[:, -1])

    def log_density(self, points: Any, predicted: Any) -> Any:
        noise = self.knowns.noise(points)
        squares, volume = self.misfit(predicted, noise)
        repeats = self.scatter / noise**2 + 2 * self.freedom * namespace_of(noise).log(noise)
        return log_density(self.prior, points) - (squares + volume + repeats) / 2


class Forward:
    """From points to the mean and variance of the measured outputs, in JAX.

    For a field the variance would cost too much at every step. It is then -1, which stands for the
    average near the answer.
    """

    def __init__(self, surrogate: Surrogate) -> None:
        self._law, self._varying = surrogate.joint, surrogate.outputs <= _FEW_OUTPUTS
        self._mean = self._draws = None
        if cheap := has_cheap_mean(surrogate):
            self._mean = surrogate.traced_mean()
        if self._varying:
            self._draws = surrogate.traced(surrogate.typical_draws(_DRAWS))
        elif not cheap:
            # The first four draws average to the leading model's mean at one of its states, and
            # share their work. `solve` makes up the gap to the mean of all draws.
            self._draws = surrogate.traced(np.arange(min(4, surrogate.size)))
        self.depth = _DEPTH if cheap else _COSTLY_DEPTH
        self._compiled = jax.jit(self.traced)

    def traced(self, knowns: Knowns, readout: Readout, points: Any) -> tuple[Any, Any]:
        x = knowns.inputs(self._law, points)
        values = None if self._draws is None else readout(self._draws(x))
        mean = values.mean(axis=0) if self._mean is None else readout(self._mean(x))  # type: ignore[union-attr]
        if values is None or not self._varying:
            return mean, -jnp.ones((len(points), 1))
        return mean, ((values - mean) ** 2).mean(axis=0)

    def __call__(self, target: Target, points: np.ndarray) -> tuple[np.ndarray, ...]:
        """In blocks of one size, which compile once."""
        padded = np.resize(points, (-(-len(points) // 128) * 128, points.shape[1]))
        with jax.enable_x64(True):
            blocks = np.split(padded, len(padded) // 128)
            found = [self._compiled(target.knowns, target.readout, block) for block in blocks]
        return tuple(np.concatenate(part)[: len(points)] for part in zip(*found, strict=True))


def has_cheap_mean(surrogate: Surrogate) -> bool:
    """Whether its mean is no average over hundreds of draws."""
    while not isinstance(surrogate, Polynomial) and hasattr(surrogate, "whole"):
        surrogate = surrogate.whole
    return isinstance(surrogate, Polynomial)


forward_of = lru_cache(maxsize=2)(Forward)
