"""Two changes to the leapfrog. Both keep it reversible and volume-preserving, and so exact."""

from collections.abc import Callable
from typing import Any

import blackjax
import jax
import jax.numpy as jnp
from jaxtyping import Array, Scalar


def matched_leapfrog(density: Callable[[Array], Scalar], kinetic: Callable[..., Scalar]) -> Any:
    """A BlackJAX integrator: the leapfrog, with its drift shortened by 1 + step²/4.

    That conserves energy exactly on a normal law of unit variance. The hundreds of terms about
    which the runs say nothing then add no error, and no longer limit the step size.
    """

    def step(state: Any, step_size: Scalar) -> Any:
        def slowed(momentum: Array) -> Scalar:
            return kinetic(momentum) / (1 + step_size**2 / 4)

        return blackjax.mcmc.integrators.velocity_verlet(density, slowed)(state, step_size)

    return step


@jax.custom_vjp
def tamed(position: Array, step_size: Scalar) -> Array:
    """The identity, except that a gradient through it is shortened to a kick of about 2.

    The density falls exponentially where a term that is needed gets too little variance. A
    trajectory that runs into that wall then turns back, where the full force would hurl it away.
    """
    return position


def _shortened(step_size: Scalar, slope: Array) -> tuple[Array, None]:
    return slope * jnp.minimum(1, (4 + 2 / step_size) / jnp.abs(slope).max()), None


tamed.defvjp(lambda position, step_size: (position, step_size), _shortened)
