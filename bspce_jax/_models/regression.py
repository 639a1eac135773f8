"""The posterior of one standardised output, reduced to the rank of the design."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Scalar

from ..kernels._leaf import Leaf
from ..kernels.gaussian import System, evidence
from .base import AbstractModel
from .priors.base import NOISE_FLOOR, Law, Profile


class Target(NamedTuple):
    """One output, centred and scaled to unit standard deviation, and its priors in those units."""

    projection: Float[Leaf, " rows"]
    residual: Float[Leaf, ""]
    """The squared norm of what lies outside the design's span (ρ)."""
    noise_scale: Float[Leaf, ""]
    intercept_mean: Float[Leaf, ""]
    intercept_std: Float[Leaf, ""]


class Position(NamedTuple):
    """A point of the posterior with the intercept and coefficients integrated out."""

    log_excess: Float[Leaf, ""]
    """log(σ − floor), which has no wall."""
    shared: Float[Leaf, " dimension"]
    own: Float[Leaf, " terms"]


class Regression(AbstractModel):
    """The model of `fit`. Outputs with the same terms have it in common."""

    system: System
    pseudo_inverse: Float[Leaf, "rows terms"]
    """Transposed, so that it multiplies from the right. Only for priors without components."""
    column_means: Float[Leaf, " terms"]
    active: Bool[Leaf, " terms"]
    """False for the padding of an output that keeps fewer terms than its batch."""
    rank: Float[Leaf, ""]
    runs: Float[Leaf, ""]
    law: Law

    def shapes(self) -> Any:
        return Position((), (self.law.dimension,), self.active.shape)

    def log_density(self, params: Position, data: Target) -> Scalar:
        log_ratios = log_ratios_of(self, params)
        log_det, misfit = evidence(self.system, data.projection, log_ratios)
        return log_density_given(self, data, params, log_ratios, log_det, misfit)


def noise_of(log_excess: Scalar) -> Scalar:
    return NOISE_FLOOR + jnp.exp(log_excess)


def scale_log_density(
    model: Regression, target: Target, log_excess: Scalar, log_total: Scalar, misfit: Scalar | float
) -> Scalar:
    """All that depends on σ or τ, given the `misfit` zᵀK⁻¹z and less the determinant."""
    noise = noise_of(log_excess)
    prior = model.law.scale_log_density(log_excess - jnp.log(target.noise_scale), log_total)
    # log N(ȳ | m, s² + σ²/T), less its value at σ = 0, which may be huge.
    widening = (noise / target.intercept_std) ** 2 / model.runs
    distance = (target.intercept_mean / target.intercept_std) ** 2
    intercept = (distance * widening / (1 + widening) - jnp.log1p(widening)) / 2
    fit = -(model.runs - 1) * jnp.log(noise) - (misfit + target.residual) / (2 * noise**2)
    return prior + intercept + fit


def log_ratios_of(
    model: Regression, position: Position, profile: Profile | None = None
) -> Float[Array, " terms"]:
    """log ω: the coefficients' prior variances over σ². A known `profile` saves computing it."""
    location, spread = profile or model.law.profile(position.shared)
    log_variances = location + spread * model.law.local(position.own).value
    return log_variances - 2 * jnp.log(noise_of(position.log_excess))


def total_of(model: Regression, values: Array) -> Scalar:
    """The sum over the terms that are not padding."""
    return jnp.where(model.active, values, 0).sum()


def log_total_of(model: Regression, ratios: Array) -> Scalar:
    """log τ²."""
    return jnp.log(total_of(model, ratios))


def log_density_given(
    model: Regression,
    target: Target,
    position: Position,
    log_ratios: Array,
    log_det: Scalar,
    misfit: Scalar,
) -> Scalar:
    """The collapsed log posterior, from log|K| and zᵀK⁻¹z."""
    log_total = log_total_of(model, jnp.exp(log_ratios))
    return (
        scale_log_density(model, target, position.log_excess, log_total, misfit)
        - log_det / 2
        - (position.shared[1:] ** 2).sum() / 2
        + model.law.local(position.own).log_density.sum()
    )


def draw_intercept(normal: Scalar, model: Regression, target: Target, noise: Scalar) -> Scalar:
    """The intercept of the centred design, which depends on σ alone."""
    weight = 1 / (1 + model.runs * (target.intercept_std / noise) ** 2)
    precision = target.intercept_std**-2 + model.runs / noise**2
    return weight * target.intercept_mean + normal / jnp.sqrt(precision)
