"""Generalised HMC for any model, with a step for each coordinate from the gradients' sizes."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, PRNGKeyArray

from ..._common.namespace import namespace_of
from ..._models.base import AbstractModel, flattened, named
from ...kernels._random import variates
from . import ghmc
from .base import AbstractKernel, Clock, Transition

_PERSISTENCE = 0.93
"""Momentum lasts about 14 steps, in which a chain crosses a standard deviation or more."""
_ACCEPTANCE = 0.9
"""High, since each rejection reverses the motion."""
_FIRST_STEP, _LARGEST_STEP = 0.15, 0.6
_FIRST_CURVATURE, _LEAST_CURVATURE = 10.0, 0.5
_THRESHOLD_DRIFT = 0.04
_STEP_RATE, _CURVATURE_RATE = 0.3, 0.02
"""How fast the warm-up adapts. The curvature is a mean over about 50 steps."""
_FADING = 16
"""After the warm-up, any further adaptation fades as 1 / (2 + steps / this)."""
_CLIMB_STEP, _CLIMB_PERSISTENCE, _CLIMB_KICK, _CLIMB_RATE = 0.1, 0.7, 0.18, 0.1
"""Like Adam: a move of up to 0.1 a step, along gradients that are scaled by their recent size."""


class Point(NamedTuple):
    coordinates: Any
    log_density: Any
    gradient: Any


class GHMCState(NamedTuple):
    """The last three fields are the caller's to change between phases."""

    particle: ghmc.Particle
    curvature: Any
    """The running mean of the squared gradient, which at equilibrium is the mean curvature."""
    step_size: Any
    free: Any
    """1 for the coordinates that move, and 0 for those that are held."""
    optimising: Any
    """Whether to climb towards a mode: the same steps, with no fresh momentum and no test."""
    adapting: Any
    """How much the steps adapt after the warm-up. At 0 the posterior is exactly invariant."""


class GHMC(AbstractKernel):
    """Generalised Hamiltonian Monte Carlo, at one gradient a step. It runs any model."""

    def init(self, jitter: Any, model: AbstractModel, data: Any) -> GHMCState:
        """Given NumPy arrays, this compiles nothing."""
        start = flattened(model.init(jitter))
        ones, one = namespace_of(start).ones_like(start), np.float64(1)
        particle = ghmc.Particle(Point(start, 0 * one, 0 * ones), 0 * ones, one / 3)
        return GHMCState(
            particle, _FIRST_CURVATURE * ones, _FIRST_STEP * one, ones, np.False_, 0 * one
        )

    def step(
        self, key: PRNGKeyArray, model: AbstractModel, data: Any, state: GHMCState, clock: Clock
    ) -> tuple[GHMCState, Transition]:
        particle, curvature, step_size, free, optimising, adapting = state

        def evaluate(coordinates: Array) -> Point:
            density = jax.value_and_grad(lambda at: model.log_density(named(model, at), data))
            return Point(coordinates, *density(coordinates))

        reach = free * lax.rsqrt(curvature + jnp.where(optimising, 0.01, _LEAST_CURVATURE))
        force = jnp.where(optimising, 2 * _CLIMB_KICK, step_size) * reach
        dynamics = ghmc.Dynamics(
            evaluate,
            kick=lambda gradient: force * gradient,
            drift=jnp.where(optimising, _CLIMB_STEP * free, force),
            tested=~optimising,
        )
        persistence = jnp.where(optimising, _CLIMB_PERSISTENCE, _PERSISTENCE)
        normal = jnp.where(optimising, 0, variates(key, len(free), 0)[0])
        particle = particle._replace(
            momentum=ghmc.refreshed(particle.momentum, persistence, normal)
        )
        jump = ghmc.Jump(stale=clock.first)
        particle, moved = ghmc.transition(particle, dynamics, 1, jump, _THRESHOLD_DRIFT)

        adapting = jnp.where(clock.step < clock.warmup, 1, adapting / (2 + clock.step / _FADING))
        surplus = jnp.where(optimising, 0, jnp.maximum(moved.acceptance, 0.5) - _ACCEPTANCE)
        step_size = jnp.minimum(step_size * jnp.exp(_STEP_RATE * adapting * surplus), _LARGEST_STEP)
        # One wild gradient must not freeze a coordinate for hundreds of steps.
        squares = jnp.minimum(particle.point.gradient**2, 16 * (curvature + 1))
        rate = jnp.where(
            optimising, jnp.where(clock.first, 0.5, _CLIMB_RATE), _CURVATURE_RATE * adapting
        )
        curvature += rate * (squares - curvature)
        state = state._replace(particle=particle, curvature=curvature, step_size=step_size)
        return state, moved._replace(draw=self.blank(model, state))

    def blank(self, model: AbstractModel, state: GHMCState) -> dict[str, Any]:
        """The `position` holds all parameters in one vector."""
        point = state.particle.point
        return {"position": point.coordinates, "log_density": point.log_density}
