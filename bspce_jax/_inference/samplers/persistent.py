"""Hamiltonian moves whose momentum persists from one draw to the next (Horowitz 1991).

A long trajectory is cut into steps of a few leapfrogs, each with its own Metropolis test and
coefficient draw. All chains do the same work in a step, so none waits for another. BlackJAX has
this method too, but it cannot hand on the factorisation that makes the draw free, and each of its
calls would compile another copy of the density.
"""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, PRNGKeyArray, Scalar

from ..._models.regression import Model, Position, Target, draw_intercept, log_ratios_of, noise_of
from ...kernels.gaussian import normals_needed
from .base import Clock, Draw, Kernel
from .point import Point, point_at, unevaluated
from .start import random_position
from .variates import variates
from .warmup import Tuning, first_tuning, phase_of, retune, tune_step_size

_MEMORY = 8.0
"""The distance, in standard deviations, over which the momentum is forgotten."""
_THRESHOLD_DRIFT = 0.03
"""For each leapfrog. A threshold that drifts slowly brings rejections in runs (Neal 2020), and
as each one reverses the momentum, that leaves long stretches without a reversal."""
_JUMP_EVERY = 9
"""Leapfrogs. Below the smallest terms that matter the data leave σ free over decades, which a
jump crosses at once."""
_JUMP_SIZE = 3.0
_DIVERGENCE = 1000.0
_COOL, _FRICTION = 0.3, 0.5
"""In the descent, these scale the hyperparameters' fresh momentum, and brake it each leapfrog."""


class PersistentState(NamedTuple):
    point: Point
    momentum: Float[Array, " size"]
    threshold: Scalar
    """Uniform on (−1, 1). A move is accepted if its density ratio exceeds the magnitude."""
    tuning: Tuning


class Persistent(Kernel):
    """Now and then a jump in σ; then some leapfrogs, and an exact draw of the coefficients."""

    leapfrogs: int = eqx.field(static=True)

    def init(self, jitter: Position, model: Model, target: Target) -> PersistentState:
        point = unevaluated(model, random_position(jitter, target))
        return PersistentState(point, 0 * point.white, jnp.zeros(()), first_tuning(model))

    def step(
        self, key: PRNGKeyArray, model: Model, target: Target, state: PersistentState, clock: Clock
    ) -> tuple[PersistentState, Draw]:
        size, phase = len(state.momentum), phase_of(clock, self.leapfrogs)
        normal, uniform = variates(key, 2 + size + normals_needed(model.system), 3)
        (for_intercept, for_jump), kick, for_draw = jnp.split(normal, [2, 2 + size])
        for_step, for_jump_test, for_threshold = uniform
        point, tuning = retune(model, target, state.point, state.tuning, clock, phase)
        # Occasional short steps free a chain from a region stiffer than the one it was tuned in.
        step_size = jnp.exp(tuning.log_step_size) * 1.25 * jnp.cbrt(for_step)
        # σ and the hyperparameters, each of which acts on all terms.
        collective = jnp.arange(size) <= model.law.dimension
        cooled = phase.descending & collective
        distance = self.leapfrogs * jnp.exp(tuning.log_step_size)
        persistence = jnp.exp(-distance / _MEMORY) * ~phase.descending
        renewal = jnp.sqrt(1 - persistence**2) * jnp.where(cooled, _COOL, 1)
        momentum = persistence * state.momentum + renewal * kick
        moving = ~(phase.descending & (jnp.arange(size) == 0))
        momentum *= moving

        # Evaluation 0 is the jump. A jump of zero renews a point whose coordinates have changed.
        stale = phase.retuning | phase.first
        jumping = ~phase.descending & (clock.step % max(1, _JUMP_EVERY // self.leapfrogs) == 0)
        length = jnp.where(stale, 0, _JUMP_SIZE * for_jump * tuning.whitening.lower[0, 0])
        jump = length * (jnp.arange(size) == 0)

        def half_kick(point: Point) -> Array:
            return step_size / 2 * _tamed(point.gradient * moving, collective, step_size)

        def evaluate(
            index: Scalar, carry: tuple[Point, Point, Array]
        ) -> tuple[Point, Point, Array]:
            start, last, momentum = carry
            halfway = jnp.where(cooled, _FRICTION, 1) * momentum + half_kick(last)
            # This shorter drift conserves energy exactly on a standard normal law, so the hundreds
            # of terms about which the runs say nothing add no error.
            drift = step_size / (1 + step_size**2 / 4) * halfway
            white = last.white + jnp.where(index == 0, jump, drift)
            new = point_at(for_draw, model, target, tuning.whitening, white)
            jumped = stale | (jnp.log(for_jump_test) < new.log_density - last.log_density)
            start = _choose((index == 0) & jumped, new, start)
            return start, *_choose(index == 0, (start, momentum), (new, halfway + half_kick(new)))

        first = jnp.where(stale | jumping, 0, 1)
        start, end, final = lax.fori_loop(
            first, self.leapfrogs + 1, evaluate, (point, point, momentum)
        )
        gain = end.log_density - start.log_density - (final @ final - momentum @ momentum) / 2
        gain = jnp.where(jnp.isnan(gain), -jnp.inf, gain)
        drift = jnp.where(phase.descending, 2, _THRESHOLD_DRIFT * self.leapfrogs) * for_threshold
        threshold = (state.threshold + 1 + drift) % 2 - 1
        accepted = jnp.log(jnp.abs(threshold)) < gain
        point, momentum, threshold = _choose(
            accepted, (end, final, threshold * jnp.exp(-gain)), (start, -momentum, threshold)
        )

        acceptance, noise = jnp.exp(jnp.minimum(gain, 0)), noise_of(point.position.log_excess)
        draw = Draw(
            intercept=draw_intercept(for_intercept, model, target, noise),
            coefficients=point.coefficients,
            noise=noise,
            ratios=jnp.exp(log_ratios_of(model, point.position, point.profile)),
            acceptance=acceptance,
            diverging=(gain < -_DIVERGENCE).astype(int),
            steps=jnp.asarray(self.leapfrogs + 1 - first, int),
        )
        tuning = tune_step_size(tuning, acceptance, clock, phase)
        return PersistentState(point, momentum, threshold, tuning), draw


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


def _choose(condition: Array, first: Any, second: Any) -> Any:
    return jax.tree.map(lambda one, other: jnp.where(condition, one, other), first, second)
