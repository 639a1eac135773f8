"""BlackJAX's No-U-Turn transition on the collapsed posterior, and its adaptation."""

from typing import NamedTuple

import blackjax
import jax
import jax.numpy as jnp
from blackjax.adaptation.step_size import DualAveragingAdaptationState, dual_averaging_adaptation
from jax import lax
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
from ...kernels.gaussian import cholesky, conditional, normals_needed, sensitivity, signal
from .base import Clock, Transition
from .collapsed import Draw, RegressionKernel
from .leapfrog import matched_leapfrog, tamed
from .start import start_position
from .whitening import Information, Whitening, inform, no_whitening, restore, whiten, whitening_at

_TARGET_ACCEPTANCE = 0.8
_MAX_DOUBLINGS = 7
"""Also bounds how long the chains of a batch wait for its longest trajectory."""
_FIRST_STEP_SIZE = 0.1
_LARGEST_STEP_SIZE = 1.0
_RETUNE_EVERY = 5
_RETUNE_UNTIL = 0.8
"""The rest of the warm-up settles the step size in the final coordinates."""


class NoUTurnState(NamedTuple):
    position: Position
    average: Information
    whitening: Whitening
    step_size: DualAveragingAdaptationState


class NoUTurn(RegressionKernel):
    """One BlackJAX transition in whitened coordinates, then an exact draw of the coefficients."""

    def init(self, jitter: Position, model: Regression, target: Target) -> NoUTurnState:
        position, whitening = start_position(jitter, model, target), no_whitening(model)
        step_size = dual_averaging_adaptation(_TARGET_ACCEPTANCE)[0](_FIRST_STEP_SIZE)
        step_size = step_size._replace(log_step_size_avg=step_size.log_step_size)
        return NoUTurnState(position, whitening.information, whitening, step_size)

    def step(
        self,
        key: PRNGKeyArray,
        model: Regression,
        target: Target,
        state: NoUTurnState,
        clock: Clock,
    ) -> tuple[NoUTurnState, Transition]:
        move_key, draw_key = jax.random.split(key)
        warming = clock.step < clock.warmup
        learning = clock.step <= _RETUNE_UNTIL * clock.warmup
        state = lax.cond(learning, lambda: _learn(model, target, state, clock), lambda: state)
        whitening, tuning = state.whitening, state.step_size
        wanted = jnp.exp(jnp.where(warming, tuning.log_step_size, tuning.log_step_size_avg))
        step_size = jnp.minimum(wanted, _LARGEST_STEP_SIZE)

        def density(white: Array) -> Scalar:
            position, _, log_jacobian = restore(model, whitening, tamed(white, step_size))
            return model.log_density(position, target) + log_jacobian

        white = whiten(whitening, state.position, model.law.profile(state.position.shared))
        start, metric = blackjax.hmc.init(white, density), jnp.ones_like(white)
        transition = blackjax.nuts.build_kernel(matched_leapfrog)
        end, info = transition(move_key, start, density, step_size, metric, _MAX_DOUBLINGS)
        position, profile, _ = restore(model, whitening, end.position)
        noise = noise_of(position.log_excess)
        ratios = jnp.exp(log_ratios_of(model, position, profile))
        normal, _ = variates(draw_key, 1 + normals_needed(model.system), 0)
        lower = cholesky(signal(model.system, ratios))
        given = conditional(normal[1:], model.system, target.projection, ratios, lower)

        # At the largest step size, a high acceptance must not push the adaptation further up.
        highest = jnp.where(wanted > step_size, _TARGET_ACCEPTANCE, 1)
        update = dual_averaging_adaptation(_TARGET_ACCEPTANCE)[1]
        tuned = update(tuning, jnp.minimum(info.acceptance_rate, highest))
        tuning = jax.tree.map(lambda new, old: jnp.where(warming, new, old), tuned, tuning)
        draw = Draw(
            intercept=draw_intercept(normal[0], model, target, noise),
            coefficients=given.mean + noise * given.deviation,
            noise=noise,
            ratios=ratios,
        )
        counts = info.is_divergent.astype(int), jnp.asarray(info.num_integration_steps + 1, int)
        state = state._replace(position=position, step_size=tuning)
        return state, Transition(draw, info.acceptance_rate, *counts)


def _learn(model: Regression, target: Target, state: NoUTurnState, clock: Clock) -> NoUTurnState:
    position, profile = state.position, model.law.profile(state.position.shared)
    parts = sensitivity(model.system, target.projection, log_ratios_of(model, position, profile))
    average = inform(model, state.average, position, profile, parts.leverage, clock.step)
    weight = 3 / (clock.step / _RETUNE_EVERY + 3)
    whitening = lax.cond(
        clock.step % _RETUNE_EVERY == 0,
        lambda: whitening_at(model, average, position, profile, state.whitening, weight),
        lambda: state.whitening,
    )
    return state._replace(average=average, whitening=whitening)
