"""Stationary covariances. NumPy arrays stay in NumPy, so that a prediction compiles nothing."""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from .._common.namespace import namespace_of
from ._precision import full_precision


@full_precision
def squared_distances(a: Float[Array, "A N"], b: Float[Array, "B N"]) -> Float[Array, "A B"]:
    """Between two sets of points, by one matrix product. Rounding can make one just negative."""
    squares = (-2 * a) @ b.T
    squares += (a * a).sum(axis=1)[:, None]
    squares += (b * b).sum(axis=1)
    return squares


def matern_mixture(
    squares: Float[Array, "*batch"], weights: Float[Array, " 3"]
) -> Float[Array, "*batch"]:
    """A weighted sum of a squared-exponential, a Matérn 5/2 and a Matérn 3/2 correlation.

    With r the root of 5 times the `squares` of the distances, they are exp(−r²/10),
    (1 + r + r²/3) exp(−r) and (1 + r) exp(−r).
    """
    traceable = namespace_of(squares, weights) is jnp
    return (_differentiable if traceable else _mixture)(squares, weights)


def _mixture(squares: Any, weights: Any) -> Any:
    """In place where it can be: predictions spend most of their time here."""
    xp, rough = namespace_of(squares, weights), weights[1] + weights[2]
    exponent = xp.sqrt(xp.abs(squares))
    exponent *= -(5**0.5)
    total = exponent * (weights[1] / 3)
    total -= rough
    total *= exponent
    total += rough
    total *= xp.exp(exponent)
    smooth = xp.exp(-0.5 * squares)
    smooth *= weights[0]
    total += smooth
    return total


_differentiable = jax.custom_jvp(_mixture)


@_differentiable.defjvp
def _slope(primals: Any, tangents: Any) -> tuple[Array, Array]:
    """The square root has no derivative at zero distance, though the covariance has."""
    (squares, weights), (moved, grown) = primals, tangents
    distance = jnp.sqrt(5 * jnp.abs(squares))
    smooth, decay = jnp.exp(-squares / 2), jnp.exp(-distance)
    once = decay * (1 + distance)
    twice = once + decay * squares * (5 / 3)
    slope = weights[0] / 2 * smooth + weights[1] * 5 / 6 * once + weights[2] * 2.5 * decay
    value = weights[0] * smooth + weights[1] * twice + weights[2] * once
    return value, grown[0] * smooth + grown[1] * twice + grown[2] * once - slope * moved
