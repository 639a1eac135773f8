"""Stationary covariances."""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from ._precision import full_precision


@full_precision
def squared_distances(a: Float[Array, "A N"], b: Float[Array, "B N"]) -> Float[Array, "A B"]:
    """Between two sets of points, by one matrix product. Rounding can make one just negative."""
    return (a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1)[None] - a @ (2 * b.T)


def matern_mixture(
    squares: Float[Array, "*batch"], weights: Float[Array, " 3"]
) -> Float[Array, "*batch"]:
    """A weighted sum of a squared-exponential, a Matérn 5/2 and a Matérn 3/2 correlation.

    With r the root of 5 times the `squares` of the distances, they are exp(−r²/10),
    (1 + r + r²/3) exp(−r) and (1 + r) exp(−r).
    """
    return _mixture(squares, weights)


def _parts(squares: Array) -> tuple[Array, Array, Array, Array]:
    distance = jnp.sqrt(5 * jnp.abs(squares))
    decay = jnp.exp(-distance)
    once = decay * (1 + distance)
    return jnp.exp(-squares / 2), once + decay * squares * (5 / 3), once, decay


@jax.custom_jvp
def _mixture(squares: Array, weights: Array) -> Array:
    smooth, twice, once, _ = _parts(squares)
    return weights[0] * smooth + weights[1] * twice + weights[2] * once


@_mixture.defjvp
def _slope(primals: Any, tangents: Any) -> tuple[Array, Array]:
    """The square root has no derivative at zero distance, though the covariance has."""
    (squares, weights), (moved, grown) = primals, tangents
    smooth, twice, once, decay = _parts(squares)
    slope = weights[0] / 2 * smooth + weights[1] * 5 / 6 * once + weights[2] * 2.5 * decay
    value = weights[0] * smooth + weights[1] * twice + weights[2] * once
    return value, grown[0] * smooth + grown[1] * twice + grown[2] * once - slope * moved
