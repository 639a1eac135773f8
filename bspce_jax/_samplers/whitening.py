"""Coordinates in which the collapsed posterior is close to a standard normal.

The data say little about most terms and much about a few. A term with leverage p carries Fisher
information p²/2 on its log variance, and acts like a noisy observation of it. Conditioning each
term's coordinate on that observation centres the few and leaves the rest non-centred. The shared
coordinates are then decorrelated by their Gauss-Newton curvature.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Scalar

from .._priors.base import NOISE_FLOOR
from ..kernels._lapack import lower_factor
from ..kernels.gaussian import inverse, sensitivity
from .model import Model, Position, Target, log_ratios_of, noise_of


class Information(NamedTuple):
    """Averages over the warm-up of what the data say about each term."""

    leverage: Float[Array, " terms"]
    precision: Float[Array, " terms"]
    coupling: Float[Array, " terms"]
    observation: Float[Array, " terms"]


class Whitening(NamedTuple):
    information: Information
    lower: Float[Array, "n n"]
    """The Cholesky factor of the average curvature in σ and the shared coordinates."""
    inverted: Float[Array, "n n"]


def information_at(model: Model, target: Target, position: Position) -> Information:
    parts = sensitivity(model.system, target.projection, log_ratios_of(model, position))
    leverage = jnp.clip(jnp.nan_to_num(parts.leverage), 0, 1)
    location, spread = model.law.profile(position.shared)
    slope = model.law.local(position.own).slope
    coupling = slope * leverage**2 / 2
    observation = coupling * (location + spread * slope * position.own)
    return Information(leverage, slope * coupling, coupling, observation)


def _conditional(model: Model, information: Information, shared: Array) -> tuple[Array, Array]:
    """The approximate mean and standard deviation of the terms' own coordinates."""
    location, spread = model.law.profile(shared)
    variance = 1 / (1 + spread**2 * information.precision)
    mean = variance * spread * (information.observation - information.coupling * location)
    return mean, jnp.sqrt(variance)


def whitening_at(
    model: Model, information: Information, position: Position, before: Whitening, weight: Scalar
) -> Whitening:
    """The coordinates after the curvature here has entered the average with this `weight`."""
    mean, std = _conditional(model, information, position.shared)
    white = (position.own - mean) / std

    def residuals(shared: Array) -> Array:
        mean, std = _conditional(model, information, shared)
        moved = position._replace(shared=shared, own=mean + std * white)
        return jnp.append(jnp.sqrt(information.leverage / 2) * log_ratios_of(model, moved), mean)

    jacobian = jax.jacfwd(residuals)(position.shared)
    freedom = jnp.maximum(model.runs - 1 - information.leverage.sum(), 0)
    noise = 2 * freedom * (1 - NOISE_FLOOR / noise_of(position.log_excess)) ** 2
    curvature = jax.scipy.linalg.block_diag(noise[None, None], jacobian.T @ jacobian)
    curvature += jnp.eye(len(curvature))
    lower = lower_factor(weight * curvature + (1 - weight) * before.lower @ before.lower.T)
    lower = jnp.where(jnp.isfinite(lower).all(), lower, before.lower)
    return Whitening(information, lower, inverse(lower))


def whiten(model: Model, whitening: Whitening, position: Position) -> Float[Array, " size"]:
    mean, std = _conditional(model, whitening.information, position.shared)
    head = jnp.append(position.log_excess, position.shared) @ whitening.lower
    return jnp.append(head, (position.own - mean) / std)


def restore(model: Model, whitening: Whitening, white: Array) -> tuple[Position, Scalar]:
    """The inverse of `whiten`, and its log-Jacobian up to a constant."""
    size = len(whitening.lower)
    head = white[:size] @ whitening.inverted
    mean, std = _conditional(model, whitening.information, head[1:])
    return Position(head[0], head[1:], mean + std * white[size:]), jnp.log(std).sum()
