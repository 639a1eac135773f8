"""Sobol indices of an orthonormal expansion, whose variance is the sum of squared coefficients."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int


class SobolIndices(NamedTuple):
    """Shares of the variance.

    Attributes:
        terms: Each term's share; the constant's is zero.
        first: The share of the terms in one input alone.
        total: The share of all terms that contain an input.
    """

    terms: Float[Array, "*batch terms"]
    first: Float[Array, "*batch inputs"]
    total: Float[Array, "*batch inputs"]


@jax.jit
def sobol_indices(
    coefficients: Float[Array, "*batch terms"], indices: Int[Array, "terms inputs"]
) -> SobolIndices:
    """Term, first-order and total indices; NaN for an expansion without variance.

    Args:
        coefficients: Coefficients on an orthonormal basis.
        indices: Each term's degree in each input. A row of zeros is the constant.
    """
    present = indices > 0
    alone = present & (present.sum(axis=1, keepdims=True) == 1)
    shares = _shares(coefficients, present)
    first, total = (
        jnp.matmul(shares, members.astype(shares.dtype), precision="highest")
        for members in (alone, present)
    )
    return SobolIndices(shares, first, total)


@jax.jit
def second_order_indices(
    coefficients: Float[Array, "*batch terms"], indices: Int[Array, "terms inputs"]
) -> Float[Array, "*batch inputs inputs"]:
    """The share of the terms in exactly two inputs: symmetric, with a zero diagonal.

    The arguments are those of `sobol_indices`, and an expansion without variance is all NaN.
    """
    present = indices > 0
    inputs = present.shape[1]
    shares = _shares(coefficients, present)
    # Scattering avoids a (terms, inputs, inputs) table, which is 400 MB at 100 inputs.
    earlier, later = present.argmax(axis=1), inputs - 1 - present[:, ::-1].argmax(axis=1)
    paired = jnp.where(present.sum(axis=1) == 2, shares, 0)
    upper = jnp.zeros((*shares.shape[:-1], inputs, inputs), shares.dtype)
    upper = upper.at[..., earlier, later].add(paired)
    undefined = jnp.isnan(shares).any(axis=-1)[..., None, None]
    return jnp.where(undefined, jnp.nan, upper + upper.mT)


def _shares(coefficients: Array, present: Array) -> Array:
    varying = jnp.where(present.any(axis=1), coefficients, 0)
    # Dividing by the largest first keeps the squares from underflowing or overflowing.
    largest = jax.lax.stop_gradient(jnp.abs(varying).max(axis=-1, keepdims=True))
    squares = (varying / largest) ** 2
    return squares / squares.sum(axis=-1, keepdims=True)
