"""The Gibbs block that updates σ and the coefficients, given the shares."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, PRNGKeyArray, Scalar

from .._priors.base import ShareLaw
from ..kernels.gaussian import conditional
from ..kernels.r2d2 import log_total_density
from .model import Model, Target, noise_log_density, noise_of

_SLICE_WIDTH = 4.0
_SLICE_TRIES = 14


class NoiseBlock(NamedTuple):
    """The block's result. Every ratio ω has been multiplied by `exp(log_rescale)`."""

    log_excess: Scalar
    coefficients: Float[Array, " terms"]
    log_rescale: Scalar


def _slice(uniforms: Array, log_density: Callable[[Scalar], Scalar], start: Scalar) -> Scalar:
    """Neal's shrinking slice sampler. Staying put after a fixed number of tries keeps it exact."""

    def shrink(bounds: Array, uniform: Scalar) -> tuple[Array, Scalar]:
        offset = bounds[0] + uniform * (bounds[1] - bounds[0])
        return jnp.where((offset < 0) == jnp.array([True, False]), offset, bounds), offset

    # The tries do not depend on the density until one succeeds, so all are evaluated at once.
    bounds = _SLICE_WIDTH * (jnp.arange(2.0) - uniforms[0])
    points = start + jnp.append(lax.scan(shrink, bounds, uniforms[2:])[1], 0.0)
    values = jax.vmap(log_density)(points)
    inside = (values >= values[-1] + jnp.log(uniforms[1])).at[-1].set(True)
    return points[jnp.argmax(inside)]


def update_noise(
    key: PRNGKeyArray, model: Model, target: Target, log_excess: Scalar, ratios: Array
) -> NoiseBlock:
    """Draw σ given ω, then c given both, then move all three along the interpolation ridge."""
    law = model.law
    assert isinstance(law, ShareLaw)
    draw_key, slice_key = jax.random.split(key)
    uniforms = jax.random.uniform(slice_key, (2, _SLICE_TRIES + 2))
    given = conditional(draw_key, model.system, target.projection, ratios)
    log_excess = _slice(
        uniforms[0], lambda x: noise_log_density(model, target, x, given.misfit), log_excess
    )
    noise = noise_of(log_excess)
    coefficients = given.mean + noise * given.deviation

    # The ridge: σ → kσ, ω → ω/k², and the residual z − Ac scaled by k, with Jacobian k^rank.
    # The variances σ²ω stay, so the density along it needs just two inner products.
    direction = model.pseudo_inverse @ (target.projection - model.system.factor @ coefficients)
    weighted = direction / (ratios * noise**2)
    linear, quadratic = weighted @ coefficients, weighted @ direction
    log_total = jnp.log(jnp.where(model.active, ratios, 0).sum())

    def along_ridge(x: Scalar) -> Scalar:
        k = noise_of(x) / noise
        return (
            noise_log_density(model, target, x, jnp.zeros(()))
            + log_total_density(log_total - 2 * jnp.log(k), law.mean, law.precision)
            + model.rank * jnp.log(k)
            - (1 - k) * (linear + (1 - k) * quadratic / 2)
        )

    log_excess = _slice(uniforms[1], along_ridge, log_excess)
    k = noise_of(log_excess) / noise
    return NoiseBlock(log_excess, coefficients + (1 - k) * direction, -2 * jnp.log(k))
