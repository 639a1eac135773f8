"""Orthonormal polynomials and their tensor products."""

from functools import reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

_UNROLLED = 16


def orthonormal_polynomials(
    x: Float[ArrayLike, "*batch"],
    alpha: Float[ArrayLike, "*#batch D"],
    beta: Float[ArrayLike, "*#batch D"],
) -> Float[Array, "*batch D"]:
    """The orthonormal polynomials of degree 0 to D - 1 at `x`, in the dtype of `x`.

    `alpha` and `beta` are the coefficients of the monic recurrence, with `beta[0]` the total
    mass (1 for a probability law). Their leading axes broadcast against `x`.

        sqrt(beta[k+1]) p[k+1] = (x - alpha[k]) p[k] - sqrt(beta[k]) p[k-1]
    """
    x = jnp.asarray(x)
    if not jnp.issubdtype(x.dtype, jnp.floating):
        x = x.astype(float)
    return _recur(x, jnp.asarray(alpha, x.dtype), jnp.asarray(beta, x.dtype))


def design_matrix(
    x: Float[ArrayLike, "*batch N"],
    alpha: Float[ArrayLike, "N D"],
    beta: Float[ArrayLike, "N D"],
    indices: Int[ArrayLike, "M N"],
    *,
    max_interaction: int | None = None,
) -> Float[Array, "*batch M"]:
    """The products over inputs j of the polynomials of degree `indices[m, j]` at `x[..., j]`.

    Each input has its own row of recurrence coefficients, with `beta[:, 0]` equal to 1, and
    every index is below D. A term costs one multiplication for each input it depends on.
    Traced `indices` do not reveal that number, so it is taken to be N unless `max_interaction`
    gives a static upper bound.
    """
    values = orthonormal_polynomials(x, alpha, beta)
    inputs, degrees = values.shape[-2:]
    if not isinstance(indices, jax.core.Tracer):
        indices = np.asarray(indices)
        max_interaction = int(np.count_nonzero(indices, axis=1).max(initial=0))
    slots = factor_slots(indices, degrees, inputs if max_interaction is None else max_interaction)
    return _multiply(values.reshape(*values.shape[:-2], inputs * degrees), slots)


def factor_slots(indices: Any, degrees: int, max_interaction: int) -> Any:
    """(factors, M) positions of each term's factors in a flattened (N, degrees) table.

    The non-constant factors come first. Works on NumPy and JAX arrays alike.
    """
    xp = indices.__array_namespace__()
    active = xp.argsort(indices == 0, axis=1, stable=True)[:, : max(max_interaction, 1)]
    degree = xp.take_along_axis(indices, active, axis=1).astype(active.dtype)
    return (active * degrees + degree).T


@jax.jit
def _recur(x: Array, alpha: Array, beta: Array) -> Array:
    shape = jnp.broadcast_shapes(x.shape, alpha.shape[:-1], beta.shape[:-1])
    alpha, norm = jnp.moveaxis(alpha, -1, 0), jnp.sqrt(jnp.moveaxis(beta, -1, 0))
    x = jnp.broadcast_to(x, shape)

    def step(pair: tuple[Array, Array], row: tuple[Array, ...]) -> tuple[Any, Array]:
        previous, current = pair
        centre, below, above = (jnp.broadcast_to(entry, shape) for entry in row)
        following = ((x - centre) * current - below * previous) / above
        return (current, following), following

    first = jnp.broadcast_to(1 / norm[0], shape)
    _, rest = jax.lax.scan(step, (jnp.zeros_like(first), first), (alpha[:-1], norm[:-1], norm[1:]))
    return jnp.moveaxis(jnp.concatenate([first[None], rest]), 0, -1)


@jax.jit
def _multiply(table: Array, slots: Array) -> Array:
    def product(rows: Array) -> Array:
        return reduce(jnp.multiply, (table[..., row] for row in rows))

    head = (len(slots) - 1) % _UNROLLED + 1
    if head == len(slots):
        return product(slots)
    # Recomputing each group in the backward pass avoids keeping one matrix per input.
    step = jax.checkpoint(lambda result, rows: (result * product(rows), None))
    groups = slots[head:].reshape(-1, _UNROLLED, slots.shape[1])
    return jax.lax.scan(step, product(slots[:head]), groups)[0]
