"""The covariance of a Gaussian-process residual, in NumPy or JAX."""

from types import ModuleType
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from .._common.kinds import stored


@stored("residual")
class Residual(NamedTuple):
    """A process over inputs u of zero mean and unit variance. Files rely on these formulas."""

    rates: Any
    """(inputs,): the inverse length scales."""
    bends: Any
    """(inputs,): above zero, the process varies faster at an input's upper end."""
    directions: Any
    """(2, inputs): mixtures of inputs, along which it varies too."""
    trend: Any
    """(inputs,): the direction in which its amplitude grows, and that of the noise."""
    variances: Any
    """(3,): of its squared-exponential, Matérn 5/2 and Matérn 3/2 parts."""

    def place(self, u: Any, xp: ModuleType = np) -> Any:
        """Coordinates in which the process is stationary, with unit length scales."""
        bent = u * xp.exp(self.bends * xp.tanh(u / 2))
        return xp.concatenate([bent * self.rates, bent @ self.directions.T], axis=-1)

    def amplitude(self, u: Any, xp: ModuleType = np) -> Any:
        return xp.exp(2 * xp.tanh(u @ self.trend / 2))

    def between(self, first: Any, second: Any, xp: ModuleType = np) -> Any:
        """The covariance of two sets of points, of which only the first may have more axes."""
        a, b = self.place(first, xp), self.place(second, xp)
        squares = (a * a).sum(axis=-1)[..., None] + (b * b).sum(axis=-1) - a @ (2 * b.T)
        stationary = (_in_place if xp is np else _traced)(squares, self.variances)
        return stationary * self.amplitude(first, xp)[..., None] * self.amplitude(second, xp)


def _in_place(squares: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """`_traced` with few temporary arrays: predictions spend most of their time here."""
    smooth, twice, once = variances
    distance = np.sqrt(np.abs(squares, out=squares)) * -np.sqrt(5)
    total = squares * (5 / 3 * twice) + (twice + once)
    total -= (twice + once) * distance
    total *= np.exp(distance, out=distance)
    squares *= -0.5
    total += smooth * np.exp(squares, out=squares)
    return total


def _parts(squares: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array, jax.Array]:
    distance = jnp.sqrt(5 * jnp.abs(squares))
    decay = jnp.exp(-distance)
    once = decay * (1 + distance)
    return jnp.exp(-squares / 2), once + decay * squares * (5 / 3), once, decay


@jax.custom_jvp
def _traced(squares: jax.Array, variances: jax.Array) -> jax.Array:
    smooth, twice, once, _ = _parts(squares)
    return variances[0] * smooth + variances[1] * twice + variances[2] * once


@_traced.defjvp
def _slope(primals: Any, tangents: Any) -> tuple[jax.Array, jax.Array]:
    """The square root has no derivative at zero distance, though the covariance has."""
    (squares, variances), (moved, grown) = primals, tangents
    smooth, twice, once, decay = _parts(squares)
    slope = variances[0] / 2 * smooth + variances[1] * 5 / 6 * once + variances[2] * 2.5 * decay
    value = variances[0] * smooth + variances[1] * twice + variances[2] * once
    return value, grown[0] * smooth + grown[1] * twice + grown[2] * once - slope * moved
