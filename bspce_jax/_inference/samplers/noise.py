"""The Gibbs block that updates σ and the coefficients, given the shares."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float, Scalar

from ..._models.regression import Regression, Target, log_total_of, noise_of, scale_log_density
from ...kernels.gaussian import Conditional
from .slice import slice_step


class NoiseBlock(NamedTuple):
    """The block's result. Every ratio ω has been multiplied by `rescale`."""

    log_excess: Scalar
    coefficients: Float[Array, " terms"]
    rescale: Scalar


def update_noise(
    uniforms: Array,
    model: Regression,
    target: Target,
    log_excess: Scalar,
    ratios: Array,
    given: Conditional,
) -> NoiseBlock:
    """Draw σ given ω, then c given both, then move all three along the interpolation ridge."""
    log_total = log_total_of(model, ratios)
    first, second = uniforms.reshape(2, -1)
    log_excess = slice_step(
        first,
        lambda x: scale_log_density(model, target, x, log_total, given.misfit),
        log_excess,
        width=8 / jnp.sqrt(model.runs),
    )
    noise = noise_of(log_excess)
    coefficients = given.mean + noise * given.deviation

    # The ridge: σ → kσ, ω → ω/k², and the residual z − Ac scaled by k, with Jacobian k^rank.
    # The variances σ²ω stay, so the density along it needs just two inner products.
    residual = target.projection - coefficients @ model.system.transposed
    direction = residual @ model.pseudo_inverse
    weighted = direction / (ratios * noise**2)
    linear, quadratic = weighted @ coefficients, weighted @ direction

    def along_ridge(x: Scalar) -> Scalar:
        k = noise_of(x) / noise
        return (
            scale_log_density(model, target, x, log_total - 2 * jnp.log(k), 0.0)
            + model.rank * jnp.log(k)
            - (1 - k) * (linear + (1 - k) * quadratic / 2)
        )

    log_excess = slice_step(second, along_ridge, log_excess, width=4.0)
    k = noise_of(log_excess) / noise
    return NoiseBlock(log_excess, coefficients + (1 - k) * direction, k**-2)
