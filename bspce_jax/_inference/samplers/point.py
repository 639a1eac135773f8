"""All that one factorisation tells about a point: density, gradient and a coefficient draw."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Scalar

from ..._models.priors.base import Profile
from ..._models.regression import (
    Position,
    Regression,
    Target,
    log_density_given,
    log_ratios_of,
    noise_of,
)
from ...kernels.gaussian import draw_given, sensitivity
from .whitening import Whitening, restore


class Point(NamedTuple):
    coordinates: Float[Array, " size"]
    """The position, whitened, to which the density and its gradient refer."""
    log_density: Scalar
    gradient: Float[Array, " size"]
    """Good to single precision. It only steers proposals, which the exact density judges."""
    position: Position
    profile: Profile
    leverage: Float[Array, " terms"]
    coefficients: Float[Array, " terms"]


def point_at(
    normal: Array, model: Regression, target: Target, whitening: Whitening, white: Array
) -> Point:
    """Evaluate `white`. The standard `normal` numbers go into the coefficients' draw alone."""

    def density(white: Array) -> tuple[Scalar, Point]:
        position, profile, log_jacobian = restore(model, whitening, white)
        log_ratios = log_ratios_of(model, position, profile)
        fixed = lax.stop_gradient(log_ratios)
        parts = sensitivity(model.system, target.projection, fixed, rough=True)
        # `change` is zero, and gives the two pieces their known derivatives.
        change = log_ratios - fixed
        log_det = parts.log_det + parts.leverage @ change
        misfit = parts.misfit - parts.white**2 @ change
        value = log_density_given(model, target, position, log_ratios, log_det, misfit)
        noise = lax.stop_gradient(noise_of(position.log_excess))
        point = Point(
            coordinates=white,
            log_density=value + log_jacobian,
            gradient=jnp.zeros_like(white),
            position=position,
            profile=profile,
            leverage=parts.leverage,
            coefficients=draw_given(normal, model.system, jnp.exp(fixed / 2), noise, parts),
        )
        return point.log_density, point

    gradient, point = jax.grad(density, has_aux=True)(white)
    return point._replace(gradient=gradient)


def unevaluated(model: Regression, position: Position) -> Point:
    """A point of which only the position is known, and which any other point beats."""
    terms, white = jnp.zeros(model.active.size), jnp.hstack(position)
    return Point(
        coordinates=white,
        log_density=jnp.full((), -jnp.inf, float),
        gradient=0 * white,
        position=position,
        profile=Profile(terms, jnp.zeros(())),
        leverage=terms,
        coefficients=terms,
    )
