"""Generalised Hamiltonian Monte Carlo: momentum persists from step to step (Horowitz 1991).

A long trajectory is cut into steps of a few leapfrogs, each with its own Metropolis test, so all
chains do the same work and none waits for another. The test's threshold drifts slowly, which brings
rejections in runs and leaves long stretches without a reversal (Neal 2020).

BlackJAX has this method too. But it cannot hand on what an evaluation found besides the density,
and it would compile the density again for a start, a jump and a climb, where this loop has it once.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Scalar

from .base import Transition

_DIVERGENCE = 1000.0


class Particle(NamedTuple):
    point: Any
    """It has `coordinates`, and the `log_density` and its `gradient` there."""
    momentum: Any
    threshold: Any
    """Uniform on (−1, 1). A move is accepted if its density ratio exceeds the magnitude."""


class Dynamics(NamedTuple):
    evaluate: Callable[[Array], Any]
    """From coordinates to a point."""
    kick: Callable[[Array], Array]
    """From a gradient to the change of momentum in a whole leapfrog."""
    drift: Any
    """The change of the coordinates for each unit of momentum."""
    friction: Any = 1.0
    tested: Any = True
    """Untested moves are taken wherever the density is finite."""


class Jump(NamedTuple):
    """A random-walk move before the leapfrogs, if one is `due`."""

    stale: Any
    """Whether the point must be evaluated anew instead, as its data or coordinates have changed."""
    due: Any = False
    move: Any = 0.0
    uniform: Any = 1.0


def refreshed(momentum: Array, persistence: Any, normal: Array) -> Array:
    return persistence * momentum + jnp.sqrt(1 - persistence**2) * normal


def transition(
    particle: Particle, dynamics: Dynamics, leapfrogs: int, jump: Jump, shift: Any
) -> tuple[Particle, Transition]:
    """One step, after the threshold has moved by `shift`. Its draw is left to the caller."""

    def evaluation(index: Scalar, carry: tuple[Any, Any, Array]) -> tuple[Any, Any, Array]:
        """Number 0 is the jump."""
        start, last, momentum = carry
        halfway = dynamics.friction * momentum + dynamics.kick(last.gradient) / 2
        move = jnp.where(index == 0, jnp.where(jump.stale, 0, jump.move), dynamics.drift * halfway)
        new = dynamics.evaluate(last.coordinates + move)
        jumped = jump.stale | (jnp.log(jump.uniform) < new.log_density - last.log_density)
        start = _choose((index == 0) & jumped, new, start)
        ending = halfway + dynamics.kick(new.gradient) / 2
        return start, *_choose(index == 0, (start, momentum), (new, ending))

    point, momentum, threshold = particle
    first = jnp.where(jump.stale | jump.due, 0, 1)
    start, end, final = lax.fori_loop(first, leapfrogs + 1, evaluation, (point, point, momentum))
    gain = end.log_density - start.log_density - (final @ final - momentum @ momentum) / 2
    gain = jnp.where(jnp.isnan(gain), -jnp.inf, gain)
    gain = jnp.where(dynamics.tested | jnp.isneginf(gain), gain, 0)
    threshold = (threshold + 1 + shift) % 2 - 1
    particle = _choose(
        jnp.log(jnp.abs(threshold)) < gain,
        Particle(end, final, threshold * jnp.exp(-gain)),
        Particle(start, -momentum, threshold),
    )
    counts = (gain < -_DIVERGENCE).astype(int), jnp.asarray(leapfrogs + 1 - first, int)
    return particle, Transition(None, jnp.exp(jnp.minimum(gain, 0)), *counts)


def _choose(condition: Array, first: Any, second: Any) -> Any:
    return jax.tree.map(lambda one, other: jnp.where(condition, one, other), first, second)
