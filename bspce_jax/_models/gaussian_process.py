"""The model of `emulate`: a sparse expansion, a Gaussian-process residual and noise."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int, Scalar

from .._basis.basis import Basis
from ..kernels.process import (
    Conditioned,
    Predictive,
    condition_process,
    leave_out,
    process_log_likelihood,
)
from .base import AbstractModel, flattened
from .component import Params
from .covariances.base import AbstractCovariance
from .covariances.matern import WarpedMatern
from .expansion import DecayExpansion
from .noise.base import AbstractNoise
from .noise.proportional import ProportionalNoise
from .observations import Observations
from .priors.decay import ramp

JITTER = 1e-12
"""The least noise, as a share of the variance. It keeps exact runs from making K singular."""
_BALANCE_SPREAD = 3.5
"""Of log(residual variance / polynomial variance): wide enough for either part to vanish."""
_LOG_NOISE = (-5.0, 3.5)
"""Mean and spread of the log of the noise's standard deviation over the function's."""
_FIRST_NOISE = 0.15
"""With more noise at the start, chains stay where noise explains everything."""


class Variances(NamedTuple):
    """The first three are shares of the overall variance, and sum to one."""

    terms: Float[Array, " terms"]
    residual: Scalar
    noise: Scalar
    covariance_params: Params
    noise_params: Params


class GaussianProcess(AbstractModel):
    """z = c + Σₜ bₜ ψₜ(x) + r(x) + ε, with c, b, r and the overall variance s² integrated out.

    ::

        z ~ N(0, s² K),   K = 1 + Ψ diag(v) Ψᵀ + v_r k(u, u) + v_ε diag(n(u))

    The expansion gives the variances v, the covariance k, and the noise model n. All parameters
    are standard normal under the prior, and the data are `Observations`.

    Args:
        basis: The expansion's terms.
        covariance, noise: By default `WarpedMatern()` and `ProportionalNoise()`.
        balance: The prior mean of log(v_r / Σv). At minus infinity there is no residual.
        room: The numbers of non-constant terms and of inputs to pad to.

    >>> basis = bp.Basis([bp.Uniform(0, 1)] * 2, degree=3)
    >>> bp.extend.GaussianProcess(basis).shapes()["covariance"]["rates"]
    (2,)
    """

    expansion: DecayExpansion
    covariance: AbstractCovariance
    noise: AbstractNoise
    balance: Any

    def __init__(
        self,
        basis: Basis,
        covariance: AbstractCovariance | None = None,
        noise: AbstractNoise | None = None,
        *,
        balance: float | None = 0.0,
        room: tuple[int, int] | None = None,
    ) -> None:
        self.expansion = DecayExpansion(basis.indices[1:], room)
        self.covariance, self.noise = covariance or WarpedMatern(), noise or ProportionalNoise()
        self.balance = None if balance is None else np.float64(balance)

    def shapes(self) -> dict[str, Any]:
        inputs = len(self.expansion.real_inputs)
        return {
            "expansion": self.expansion.shapes(),
            "covariance": self.covariance.shapes(inputs),
            "noise": self.noise.shapes(inputs),
            "balance": (),
            "noise_level": (),
        }

    def init(self, normal: Params) -> Params:
        return super().init(normal) | {"noise_level": np.float64(_FIRST_NOISE)}

    def variances(self, params: Params) -> Variances:
        terms, relevance = self.expansion.constrain(params["expansion"])
        residual = jnp.exp(self.balance + _BALANCE_SPREAD * params["balance"])
        log_noise = _LOG_NOISE[0] + _LOG_NOISE[1] * params["noise_level"]
        # Beyond e times the function's spread, more noise would change nothing.
        noise = (1 + residual) * jnp.exp(2 * (log_noise - ramp(log_noise - 1)))
        total = terms.sum() + residual + noise
        return Variances(
            terms / total,
            residual / total,
            noise / total,
            self.covariance.constrain(params["covariance"], relevance),
            self.noise.constrain(params["noise"], relevance),
        )

    def noise_at(
        self, variances: Variances, u: Float[Array, "runs inputs"]
    ) -> Float[Array, " runs"]:
        """The variance of each run's noise."""
        signal = self.covariance.diagonal(variances.covariance_params, u)
        relative = self.noise(
            variances.noise_params, u, jnp.where(self.balance > -np.inf, signal, 1)
        )
        return (variances.noise + JITTER) * relative + JITTER

    def matrix(self, variances: Variances, data: Observations) -> Float[Array, "runs runs"]:
        """K."""

        def residual(a: Array, b: Array) -> Array:
            return variances.residual * self.covariance(variances.covariance_params, a, b)

        return data.covariance(variances.terms, residual) + jnp.diag(
            self.noise_at(variances, data.u)
        )

    def log_density(self, params: Params, data: Observations) -> Scalar:
        squares = (flattened(params) ** 2).sum()
        matrix = self.matrix(self.variances(params), data)
        return process_log_likelihood(matrix, data.z, data.seen) - squares / 2

    def condition(self, variances: Variances, data: Observations) -> Conditioned:
        return condition_process(self.matrix(variances, data), data.z, data.seen)

    def left_out(
        self, params: Params, data: Observations, groups: Int[Array, " runs"] | None = None
    ) -> Predictive:
        """Each run given the others. Runs with the same number in `groups` leave together."""
        return leave_out(self.condition(self.variances(params), data), data.z, groups)
