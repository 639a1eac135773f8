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

from ..._models.priors.base import NOISE_FLOOR, Profile
from ..._models.regression import Position, Regression, log_ratios_of, noise_of
from ...kernels._lapack import lower_factor
from ...kernels.gaussian import inverse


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


def no_whitening(model: Regression) -> Whitening:
    """The prior's coordinates, before the data have said anything."""
    identity = jnp.eye(1 + model.law.dimension)
    nothing = jnp.zeros(model.active.size)
    return Whitening(Information(nothing, nothing, nothing, nothing), identity, identity)


def inform(
    model: Regression,
    average: Information,
    position: Position,
    profile: Profile,
    leverage: Array,
    step: Scalar,
) -> Information:
    """The average after the terms' `leverage` at one more position has entered it."""
    leverage = jnp.clip(jnp.nan_to_num(leverage), 0, 1)
    slope = model.law.local(position.own).slope
    coupling = slope * leverage**2 / 2
    observation = coupling * (profile.location + profile.spread * slope * position.own)
    now = Information(
        leverage=leverage, precision=slope * coupling, coupling=coupling, observation=observation
    )
    # A weight of 3/n forgets the start: the average rests on the last third of the steps so far.
    return jax.tree.map(lambda old, new: old + 3 / (step + 3) * (new - old), average, now)


def _conditional(information: Information, profile: Profile) -> tuple[Array, Array]:
    """The approximate mean and standard deviation of the terms' own coordinates."""
    location, spread = profile
    variance = 1 / (1 + spread**2 * information.precision)
    mean = variance * spread * (information.observation - information.coupling * location)
    return mean, jnp.sqrt(variance)


def whitening_at(
    model: Regression,
    information: Information,
    position: Position,
    profile: Profile,
    before: Whitening,
    weight: Scalar,
    discount: float = 1.0,
) -> Whitening:
    """The coordinates after the curvature here has entered the average with this `weight`.

    The data's part of it is an upper bound, which `discount` scales.
    """
    mean, std = _conditional(information, profile)
    white = (position.own - mean) / std

    def residuals(shared: Array) -> Array:
        profile = model.law.profile(shared)
        mean, std = _conditional(information, profile)
        log_ratios = log_ratios_of(model, position._replace(own=mean + std * white), profile)
        return jnp.append(jnp.sqrt(discount * information.leverage / 2) * log_ratios, mean)

    jacobian = jax.jacfwd(residuals)(position.shared)
    freedom = jnp.maximum(model.runs - 1 - information.leverage.sum(), 0)
    noise = 2 * discount * freedom * (1 - NOISE_FLOOR / noise_of(position.log_excess)) ** 2
    curvature = jnp.pad(jacobian.T @ jacobian, (1, 0)).at[0, 0].set(noise)
    curvature += jnp.eye(len(curvature))
    lower = lower_factor(weight * curvature + (1 - weight) * before.lower @ before.lower.T)
    lower = jnp.where(jnp.isfinite(lower).all(), lower, before.lower)
    return Whitening(information, lower, inverse(lower))


def whiten(whitening: Whitening, position: Position, profile: Profile) -> Float[Array, " size"]:
    """σ's coordinate, then the shared ones, then the terms'. The first moves σ alone."""
    mean, std = _conditional(whitening.information, profile)
    head = jnp.append(position.log_excess, position.shared) @ whitening.lower
    return jnp.append(head, (position.own - mean) / std)


def restore(
    model: Regression, whitening: Whitening, white: Array
) -> tuple[Position, Profile, Scalar]:
    """The inverse of `whiten`, and its log-Jacobian up to a constant."""
    size = len(whitening.lower)
    head = white[:size] @ whitening.inverted
    profile = model.law.profile(head[1:])
    mean, std = _conditional(whitening.information, profile)
    return Position(head[0], head[1:], mean + std * white[size:]), profile, jnp.log(std).sum()
