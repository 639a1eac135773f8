"""One candidate's chain, in JAX: a climb towards a mode, then Hamiltonian steps.

The steps are generalised Hamiltonian Monte Carlo with Neal's persistent Metropolis test
(arXiv:2001.11950): one gradient each, and momentum that is mostly kept. The climb shares their
loop, since a second copy of the gradient would double the compilation.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from .model import NOISE, Data, log_density

MOST_STEPS = 32
"""In one call."""
_PERSISTENCE = 0.93
_ACCEPTANCE = 0.9
_LARGEST_STEP = 0.6
_CLIMBING_RATE = 0.1
_DRIFT = 0.04


class State(NamedTuple):
    position: Any
    momentum: Any
    curvature: Any
    """The running mean of the squared gradient, which at equilibrium is the mean curvature."""
    step_size: Any
    threshold: Any
    """Uniform on (−1, 1). It drifts, so that rejections, which reverse the motion, cluster."""
    value: Any


class Stretch(NamedTuple):
    """What one call does to all chains alike."""

    seen: Any
    steps: Any
    climbing: Any
    adapting: Any
    """From 1 in the warm-up to 0, at which the posterior is exactly invariant."""
    quiet: Any
    """Whether the noise is held where it is, so that the function has to explain the runs."""


def advance(stretch: Stretch, data: Data, state: State, normal: jax.Array) -> State:
    """The state some steps later. `normal` has a row for each step, and one more."""
    climbing, size = stretch.climbing, len(state.position)
    # The terms' own coordinates stay put in the climb: freed, they explain any runs at once.
    climbs = jnp.arange(size) < size - len(data.real_terms)
    moves = ~(stretch.quiet & (jnp.arange(size) == NOISE))

    def step(number: jax.Array, carry: tuple[State, jax.Array]) -> tuple[State, jax.Array]:
        (position, old, curvature, step_size, threshold, value), slope = carry
        # Step 0 stays in place, and finds the density under this call's runs.
        first, reach = number == 0, step_size * lax.rsqrt(curvature + 0.5)
        uphill = 0.7 * old + 0.3 * slope * lax.rsqrt(curvature + 0.01)
        momentum = _PERSISTENCE * old + (1 - _PERSISTENCE**2) ** 0.5 * normal[number]
        reach *= moves
        halfway = momentum + reach / 2 * slope
        move = jnp.where(climbing, _CLIMBING_RATE * uphill * climbs * moves, reach * halfway)
        proposal = position + jnp.where(first, 0, move)
        new_value, new_slope = log_density(proposal, data, stretch.seen)
        sound = jnp.isfinite(new_value + new_slope.sum())
        ending = halfway + reach / 2 * new_slope
        gain = new_value - value - (ending @ ending - momentum @ momentum) / 2
        gain = jnp.where(sound, gain, -jnp.inf)

        untested = climbing | first
        threshold = (threshold + 1 + _DRIFT) % 2 - 1
        taken = sound & (untested | (jnp.log(jnp.abs(threshold)) < gain))
        threshold = jnp.where(taken & ~untested, threshold * jnp.exp(-gain), threshold)
        momentum = jnp.where(climbing, uphill, jnp.where(taken, ending, -momentum))
        momentum = jnp.where(climbing & ~sound, -momentum, momentum)
        slope = jnp.where(taken, new_slope, slope)

        surplus = jnp.exp(jnp.clip(gain, -0.7, 0)) - _ACCEPTANCE
        step_size *= jnp.exp(jnp.where(untested, 0, 0.3 * stretch.adapting * surplus))
        # One wild gradient must not freeze a coordinate for hundreds of steps.
        squares = jnp.minimum(slope**2, 16 * (curvature + 1))
        rate = jnp.where(climbing, jnp.where(first, 0.5, 0.1), 0.02 * stretch.adapting)
        return State(
            jnp.where(taken, proposal, position),
            jnp.where(first, old, momentum),
            curvature + rate * (squares - curvature),
            jnp.minimum(step_size, _LARGEST_STEP),
            threshold,
            jnp.where(taken, new_value, value),
        ), slope

    return lax.fori_loop(0, stretch.steps + 1, step, (state, jnp.zeros(size)))[0]


advance_batch = jax.vmap(advance, in_axes=(None, 0, 0, 0))
