"""Hamiltonian moves on the collapsed posterior, and their adaptation."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import blackjax
import jax
import jax.numpy as jnp
from blackjax.adaptation.step_size import DualAveragingAdaptationState, dual_averaging_adaptation
from jax import lax
from jaxtyping import Array, PRNGKeyArray, Scalar

from ..kernels.gaussian import cholesky, conditional, normals_needed, signal
from .base import Clock, Draw, Kernel
from .leapfrog import tamed
from .model import Model, Position, Target, draw_intercept, log_density, log_ratios_of, noise_of
from .start import start_position
from .variates import variates
from .whitening import Information, Whitening, information_at, restore, whiten, whitening_at

_FIRST_STEP_SIZE = 0.1
_LARGEST_STEP_SIZE = 1.0
_NOISE_UNIFORMS = 8
_RETUNE_EVERY = 5
_RETUNE_UNTIL = 0.8
"""The rest of the warm-up settles the step size in the final coordinates."""


class HamiltonianState(NamedTuple):
    position: Position
    average: Information
    whitening: Whitening
    step_size: DualAveragingAdaptationState


class Hamiltonian(Kernel):
    """One BlackJAX transition in whitened coordinates, then an exact draw of the coefficients."""

    target_acceptance: float

    @abstractmethod
    def transition(
        self, key: PRNGKeyArray, state: Any, density: Callable[[Array], Scalar], step_size: Scalar
    ) -> tuple[Any, Any]:
        """A BlackJAX kernel's new state and information, under the identity metric."""

    def refresh_noise(
        self, uniforms: Array, model: Model, target: Target, position: Position, signal: Array
    ) -> Scalar:
        """A further move of log(σ − floor), with the variances fixed. By default none."""
        return position.log_excess

    def _complete(
        self, key: PRNGKeyArray, model: Model, target: Target, position: Position
    ) -> tuple[Position, Scalar, Array]:
        """The final position, and the intercept and coefficients drawn there."""
        normal, uniform = variates(key, 1 + normals_needed(model.system), _NOISE_UNIFORMS)
        matrix = signal(model.system, jnp.exp(log_ratios_of(model, position)))
        log_excess = self.refresh_noise(uniform, model, target, position, matrix)
        noise = noise_of(log_excess)
        lower = cholesky(matrix * (noise_of(position.log_excess) / noise) ** 2)
        position = position._replace(log_excess=log_excess)
        ratios = jnp.exp(log_ratios_of(model, position))
        given = conditional(normal[1:], model.system, target.projection, ratios, lower)
        intercept = draw_intercept(normal[0], model, target, noise)
        return position, intercept, given.mean + noise * given.deviation

    def init(self, jitter: Position, model: Model, target: Target) -> HamiltonianState:
        position = start_position(jitter, model, target)
        nothing = Information(*jnp.zeros((len(Information._fields), model.active.size)))
        identity = jnp.eye(1 + model.law.dimension)
        step_size = dual_averaging_adaptation(self.target_acceptance)[0](_FIRST_STEP_SIZE)
        step_size = step_size._replace(log_step_size_avg=step_size.log_step_size)
        return HamiltonianState(
            position, nothing, Whitening(nothing, identity, identity), step_size
        )

    def step(
        self, key: PRNGKeyArray, model: Model, target: Target, state: HamiltonianState, clock: Clock
    ) -> tuple[HamiltonianState, Draw]:
        move_key, draw_key = jax.random.split(key)
        warming = clock.step < clock.warmup
        learning = clock.step <= _RETUNE_UNTIL * clock.warmup
        state = lax.cond(learning, lambda: _learn(model, target, state, clock), lambda: state)
        whitening, tuning = state.whitening, state.step_size
        wanted = jnp.exp(jnp.where(warming, tuning.log_step_size, tuning.log_step_size_avg))
        step_size = jnp.minimum(wanted, _LARGEST_STEP_SIZE)

        def density(white: Array) -> Scalar:
            position, log_jacobian = restore(model, whitening, tamed(white, step_size))
            return log_density(model, target, position) + log_jacobian

        start = blackjax.hmc.init(whiten(model, whitening, state.position), density)
        end, info = self.transition(move_key, start, density, step_size)
        position = restore(model, whitening, end.position)[0]
        position, intercept, coefficients = self._complete(draw_key, model, target, position)

        # At the largest step size, a high acceptance must not push the adaptation further up.
        highest = jnp.where(wanted > step_size, self.target_acceptance, 1)
        update = dual_averaging_adaptation(self.target_acceptance)[1]
        tuned = update(tuning, jnp.minimum(info.acceptance_rate, highest))
        tuning = jax.tree.map(lambda new, old: jnp.where(warming, new, old), tuned, tuning)
        draw = Draw(
            intercept,
            coefficients,
            noise_of(position.log_excess),
            jnp.exp(log_ratios_of(model, position)),
            info.acceptance_rate,
            info.is_divergent.astype(int),
            jnp.asarray(info.num_integration_steps + 1, int),
        )
        return state._replace(position=position, step_size=tuning), draw


def _learn(model: Model, target: Target, state: HamiltonianState, clock: Clock) -> HamiltonianState:
    # A weight of 3/n forgets the start: the average rests on the last third of the steps so far.
    weight = 3 / (clock.step + 3)
    rarer = 3 / (clock.step / _RETUNE_EVERY + 3)
    now = information_at(model, target, state.position)
    average = jax.tree.map(lambda old, new: old + weight * (new - old), state.average, now)
    whitening = lax.cond(
        clock.step % _RETUNE_EVERY == 0,
        lambda: whitening_at(model, average, state.position, state.whitening, rarer),
        lambda: state.whitening,
    )
    return state._replace(average=average, whitening=whitening)
