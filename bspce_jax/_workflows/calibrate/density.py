"""The density that calibration samples, in NumPy or JAX.

A point holds the normal scores of the free inputs and, if the noise is learned, one for the noise.
Everything about the measurements is an array, so new measurements compile nothing.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._common.namespace import namespace_of
from ..._functions.base import AbstractFunction, Subset
from ..._functions.polynomial import Polynomial
from ..._inputs.cloud import Cloud
from ..._inputs.joint import JointLaw
from ..._inputs.mixture import log_density
from ..._inputs.space import Inputs
from ..._models.base import AbstractModel
from .errors import Errors

NOISE_MEDIAN, NOISE_LOG_SPREAD = 0.05, 2.0
"""The lognormal prior of a learned noise, as a share of the outputs' spread over the runs."""
_FEW_OUTPUTS, _DRAWS = 16, 32
"""Up to so many outputs, every step can afford their variance, to a quarter, from so many draws."""
_FIELD_DRAWS = 4
"""The first so many average to the leading model's mean at one of its states, and share work."""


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


class InverseProblem(NamedTuple):
    prior: tuple[np.ndarray, np.ndarray, np.ndarray]
    knowns: Knowns
    readout: Readout
    observed: np.ndarray
    errors: Errors
    scatter: np.float64
    freedom: np.float64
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


class ForwardModel(AbstractModel):
    """A surrogate as a model: its parameters are a point, and its data an `InverseProblem`."""

    inputs: Inputs
    cloud: Cloud | None
    varying: bool
    """Whether the variance is found at each point. Else it is -1: the average near the answer."""
    size: int
    mean: Any
    draws: Any
    """Functions of the inputs, or False. The draws' average stands in for a costly mean."""

    def shapes(self) -> tuple[int]:
        return (self.size,)

    def predicted(self, knowns: Knowns, readout: Readout, points: Any) -> tuple[Any, Any]:
        """The mean and the variance of the measured outputs."""
        x = knowns.inputs(JointLaw(self.inputs, cloud=self.cloud), points)
        values = self.draws and readout(self.draws(x))
        mean = readout(self.mean(x)) if self.mean else values.mean(axis=0)
        if not self.varying:
            return mean, -np.ones((len(points), 1))
        return mean, ((values - mean) ** 2).mean(axis=0)

    def log_density(self, params: Any, data: InverseProblem) -> Any:
        predicted = self.predicted(data.knowns, data.readout, params[None])
        return data.log_density(params[None], predicted)[0]


def forward_models(surrogate: AbstractFunction, size: int) -> tuple[ForwardModel, ForwardModel]:
    """One for NumPy points, which compiles nothing, and the same as an argument for JAX."""
    whole, varying = surrogate, surrogate.outputs <= _FEW_OUTPUTS
    while isinstance(whole, Subset):
        whole = whole.latent
    cheap, first = isinstance(whole, Polynomial), np.arange(min(_FIELD_DRAWS, surrogate.size))
    draws = surrogate.typical_draws(_DRAWS) if varying else first
    some = partial(surrogate.evaluate, draws=draws, outputs=np.arange(surrogate.outputs))
    model = partial(ForwardModel, surrogate.inputs, surrogate.joint.cloud, varying, size)
    drawn = varying or not cheap
    traced = cheap and surrogate.traced_mean(), drawn and surrogate.traced(draws)
    return model(cheap and surrogate.mean_at, drawn and some), model(*traced)
