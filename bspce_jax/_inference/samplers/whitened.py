"""Generalised HMC for the model of `fit`, in coordinates that its structure whitens.

Each step ends with a draw of the coefficients, which the last factorisation makes free.
"""

from functools import partial
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, PRNGKeyArray, Scalar

from ..._models.regression import (
    Position,
    Regression,
    Target,
    draw_intercept,
    log_ratios_of,
    noise_of,
)
from ...kernels._random import variates
from ...kernels.gaussian import normals_needed
from . import ghmc
from .base import Clock, Transition
from .collapsed import Draw, RegressionKernel
from .point import point_at, unevaluated
from .start import random_position
from .warmup import Tuning, first_tuning, retune, schedule_of, tune_step_size

_MEMORY = 8.0
"""The distance, in standard deviations, over which the momentum is forgotten."""
_THRESHOLD_DRIFT = 0.03
"""For each leapfrog."""
_JUMP_EVERY = 9
"""Leapfrogs. Below the smallest terms that matter the data leave σ free over decades, which a
jump crosses at once."""
_JUMP_SIZE = 3.0
_COOL, _FRICTION = 0.3, 0.5
"""In the descent, these scale the hyperparameters' fresh momentum, and brake it each leapfrog."""


class WhitenedState(NamedTuple):
    particle: ghmc.Particle
    tuning: Tuning


class WhitenedGHMC(RegressionKernel):
    """Now and then a jump in σ; then some leapfrogs, and an exact draw of the coefficients."""

    leapfrogs: int = eqx.field(static=True)

    def init(self, jitter: Position, model: Regression, target: Target) -> WhitenedState:
        point = unevaluated(model, random_position(jitter, target))
        particle = ghmc.Particle(point, 0 * point.coordinates, jnp.zeros(()))
        return WhitenedState(particle, first_tuning(model))

    def step(
        self,
        key: PRNGKeyArray,
        model: Regression,
        target: Target,
        state: WhitenedState,
        clock: Clock,
    ) -> tuple[WhitenedState, Transition]:
        point, momentum, threshold = state.particle
        size, schedule = len(momentum), schedule_of(clock, self.leapfrogs)
        normal, uniform = variates(key, 2 + size + normals_needed(model.system), 3)
        (for_intercept, for_jump), kick, for_draw = jnp.split(normal, [2, 2 + size])
        for_step, for_jump_test, for_threshold = uniform
        point, tuning = retune(model, target, point, state.tuning, clock, schedule)
        # Occasional short steps free a chain from a region stiffer than the one it was tuned in.
        step_size = jnp.exp(tuning.log_step_size) * 1.25 * jnp.cbrt(for_step)
        # σ and the hyperparameters, each of which acts on all terms.
        collective = jnp.arange(size) <= model.law.dimension
        descending = schedule.descending
        cooled, moving = descending & collective, ~(descending & (jnp.arange(size) == 0))
        distance = self.leapfrogs * jnp.exp(tuning.log_step_size)
        persistence = jnp.exp(-distance / _MEMORY) * ~descending
        momentum = ghmc.refreshed(momentum, persistence, jnp.where(cooled, _COOL, 1) * kick)

        length = _JUMP_SIZE * for_jump * tuning.whitening.lower[0, 0]
        jump = ghmc.Jump(
            stale=schedule.retuning | schedule.first,
            due=~descending & (clock.step % max(1, _JUMP_EVERY // self.leapfrogs) == 0),
            move=length * (jnp.arange(size) == 0),
            uniform=for_jump_test,
        )
        dynamics = ghmc.Dynamics(
            evaluate=partial(point_at, for_draw, model, target, tuning.whitening),
            kick=lambda gradient: step_size * _tamed(gradient * moving, collective, step_size),
            # This shorter drift conserves energy exactly on a standard normal law, so the hundreds
            # of terms about which the runs say nothing add no error.
            drift=step_size / (1 + step_size**2 / 4),
            friction=jnp.where(cooled, _FRICTION, 1),
        )
        shift = jnp.where(descending, 2, _THRESHOLD_DRIFT * self.leapfrogs) * for_threshold
        particle = ghmc.Particle(point, momentum * moving, threshold)
        particle, moved = ghmc.transition(particle, dynamics, self.leapfrogs, jump, shift)

        point, noise = particle.point, noise_of(particle.point.position.log_excess)
        draw = Draw(
            intercept=draw_intercept(for_intercept, model, target, noise),
            coefficients=point.coefficients,
            noise=noise,
            ratios=jnp.exp(log_ratios_of(model, point.position, point.profile)),
        )
        tuning = tune_step_size(tuning, moved.acceptance, clock, schedule)
        return WhitenedState(particle, tuning), moved._replace(draw=draw)


def _tamed(gradient: Array, collective: Array, step_size: Scalar) -> Array:
    """The gradient, shortened to a kick of about 2. Any function of the position keeps it exact.

    The density falls exponentially where a term that is needed gets too little variance. A
    trajectory that runs into that wall then turns back, where the full force would hurl it away.
    """
    limit = 4 + 2 / step_size
    steepest = jnp.abs(jnp.where(collective, gradient, 0)).max()
    return jnp.where(
        collective, gradient * limit / jnp.maximum(steepest, limit), gradient.clip(-limit, limit)
    )
