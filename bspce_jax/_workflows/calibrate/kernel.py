"""A chain's step: a jump that may reach a separate solution, then Hamiltonian Monte Carlo."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..._inference.samplers import ghmc
from ..._inference.samplers.base import AbstractKernel, Clock, Transition
from ..._inference.samplers.diagonal import Point
from ..._inputs.mixture import log_density
from ...kernels._random import variates

_LONGEST = np.pi
"""Half a swing of a standard normal law. A time drawn evenly up to it leaves no correlation."""
_LEAPFROGS, _COSTLY_LEAPFROGS = 256, 32
"""The most in a step, for a polynomial and for an emulator. The jumps make up for a short path."""
_FIRST_STEP, _ACCEPTANCE = 0.5, 0.95
"""High, since a ridge has parts that are narrower than its average, where steps would diverge."""
_RATE, _FADING = 0.5, 6
"""The step size adapts fast enough to shrink a hundredfold in a warm-up, and ends steady."""
_FEW_UNKNOWNS, _NUDGE = 5, 1e-3
"""For so few, differences cost about as much as a derivative, and compile much sooner. The test of
a move uses the density itself, so their error cannot bias the draws."""


class JumpingHMC(AbstractKernel):
    """Its state is a `Point` in whitened coordinates, and the step size."""

    root: np.ndarray
    """Of the posterior's local covariance: a point is `root @ coordinates`."""
    jumps: tuple[np.ndarray, ...]
    """The `arrays` of the whitened mixture that offers jumps, with these `weights` and `roots`."""
    weights: np.ndarray
    roots: np.ndarray

    def init(self, jitter: Any, model: Any, data: Any) -> tuple[Point, Any]:
        """The `jitter` is the start itself, in NumPy."""
        white = np.linalg.solve(self.root, jitter)
        return Point(white, np.float64(0), 0 * white), np.float64(_FIRST_STEP)

    def step(
        self, key: Any, model: Any, data: Any, state: Any, clock: Clock
    ) -> tuple[Any, Transition]:
        def density(white: Any) -> Any:
            return model.log_density(self.root @ white, data)

        def evaluate(white: Any) -> Point:
            if model.size > _FEW_UNKNOWNS:
                return Point(white, *jax.value_and_grad(density)(white))
            logs = jax.vmap(density)(white + _NUDGE * np.eye(model.size + 1, model.size, -1))
            return Point(white, logs[0], (logs[1:] - logs[0]) / _NUDGE)

        point, size = state
        normal, (pick, chance, length, threshold) = variates(key, 2 * model.size, 4)
        momentum, normal = normal.reshape(2, -1)
        pick = (pick > self.weights.cumsum()[:-1]).sum()
        offer = self.jumps[1][pick] + self.roots[pick] @ normal
        # An offer does not depend on the point, so the test takes in how likely each is offered.
        here, there = log_density(self.jumps, jnp.stack([point.coordinates, offer]))
        chance *= jnp.exp(there - here)
        jump = ghmc.Jump(clock.first, True, offer - point.coordinates, chance)
        most = jnp.minimum(_LONGEST / size, _LEAPFROGS if model.mean else _COSTLY_LEAPFROGS)
        leapfrogs: Any = jnp.ceil(length * most).astype(int)
        dynamics = ghmc.Dynamics(evaluate, kick=lambda gradient: size * gradient, drift=size)
        particle = ghmc.Particle(point, momentum, 2 * threshold - 1)
        particle, moved = ghmc.transition(particle, dynamics, leapfrogs, jump, 0)
        rate = jnp.where(clock.step < clock.warmup, _RATE / (1 + clock.step / _FADING), 0)
        state = particle.point, size * jnp.exp(rate * (moved.acceptance - _ACCEPTANCE))
        return state, moved._replace(draw=self.blank(model, state))

    def blank(self, model: Any, state: Any) -> dict[str, Any]:
        return {"position": self.root @ state[0].coordinates}
