"""Where chains start.

Some posteriors have a second mode in which all coefficients vanish and σ explains everything.
Chains that start with a large σ stay there, so they start with a small one.
"""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Scalar

from ..._models.priors.base import ShareLaw
from ..._models.regression import (
    Position,
    Regression,
    Target,
    log_ratios_of,
    log_total_of,
    noise_of,
)

_START_NOISE = 0.01
_STEPS = 40
_LEARNING_RATE = 0.1


def largest_start_noise(target: Target) -> Scalar:
    """A bound on log(σ − floor) that few first values pass."""
    return jnp.log(jnp.minimum(_START_NOISE, target.noise_scale)) + 1


def start_noise(jitter: Position, target: Target) -> Scalar:
    """The first log(σ − floor)."""
    return jnp.log(jnp.minimum(_START_NOISE, target.noise_scale)) + jitter.log_excess / 2


def random_position(jitter: Position, target: Target) -> Position:
    return Position(start_noise(jitter, target), 0.3 * jitter.shared, jitter.own)


def start_position(jitter: Position, model: Regression, target: Target) -> Position:
    """A random point at which the terms carry all the variance, improved by a few Adam steps."""
    import optax  # slow to import, and only NUTS needs it

    position = random_position(jitter, target)
    if isinstance(model.law, ShareLaw):
        log_total = log_total_of(model, jnp.exp(log_ratios_of(model, position)))
        log_variance = log_total + 2 * jnp.log(noise_of(position.log_excess))
        position = position._replace(shared=position.shared.at[0].add(-log_variance))
    optimiser = optax.adam(_LEARNING_RATE, b1=0.5, b2=0.9)

    def improve(carry: Any, _: None) -> tuple[Any, None]:
        point, state, best, lowest = carry
        loss, slope = jax.value_and_grad(lambda p: -model.log_density(p, target))(point)
        # A step can overshoot to where the factorisation fails, so the best point is kept.
        best, lowest = jax.tree.map(
            partial(jnp.where, loss < lowest), (point, loss), (best, lowest)
        )
        # The terms' own coordinates stay random: their mode is no typical point.
        slope = slope._replace(own=jnp.zeros_like(slope.own))
        updates, state = optimiser.update(jax.tree.map(jnp.nan_to_num, slope), state)
        return (optax.apply_updates(point, updates), state, best, lowest), None

    first = (position, optimiser.init(position), position, jnp.inf)
    return lax.scan(improve, first, length=_STEPS)[0][2]
