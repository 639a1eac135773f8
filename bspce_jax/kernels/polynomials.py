"""Orthonormal polynomials and their tensor products."""

import operator
from functools import reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from .._common.namespace import namespace_of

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
    return polynomial_table(x, alpha, beta)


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
    most = inputs if max_interaction is None else max_interaction
    return multiply(values, factor_slots(indices, degrees, most))


def polynomial_table(x: Any, alpha: Any, beta: Any) -> Any:
    """`orthonormal_polynomials` of floats. NumPy arrays, with x as (..., N), give NumPy."""
    if namespace_of(x) is jnp:
        return _recur(x, jnp.asarray(alpha, x.dtype), jnp.asarray(beta, x.dtype))
    # Each polynomial's values lie together in memory, which makes their products quick.
    table = np.moveaxis(np.empty((*alpha.shape, *x.shape[:-1])), (0, 1), (-2, -1))
    x, norm = np.asfortranarray(x), np.sqrt(beta)
    table[..., 0] = 1 / norm[:, 0]
    for k in range(alpha.shape[1] - 1):
        pair = table[..., k - 1] if k else 0.0, table[..., k]
        table[..., k + 1] = _following(x, *pair, alpha[:, k], norm[:, k], norm[:, k + 1])
    return table


def factor_slots(indices: Any, degrees: int, max_interaction: int) -> Any:
    """(factors, M) positions of each term's factors in a flattened (N, degrees) table.

    The non-constant factors come first. `max_interaction` is needed only for traced `indices`.
    """
    if not isinstance(indices, jax.core.Tracer):
        indices = np.asarray(indices)
        max_interaction = int(np.count_nonzero(indices, axis=1).max(initial=0))
    xp = namespace_of(indices)
    active = xp.argsort(indices == 0, axis=1, stable=True)[:, : max(max_interaction, 1)]
    degree = xp.take_along_axis(indices, active, axis=1).astype(active.dtype)
    return (active * degrees + degree).T


def multiply(values: Any, slots: Any) -> Any:
    """The (..., M) products of the (..., N, D) `values` that `factor_slots` picked."""
    table = values.reshape(*values.shape[:-2], values.shape[-2] * values.shape[-1])
    return _product(table, slots) if namespace_of(table, slots) is np else _multiply(table, slots)


def _following(x: Any, previous: Any, current: Any, centre: Any, below: Any, above: Any) -> Any:
    return ((x - centre) * current - below * previous) / above


def _product(table: Any, slots: Any) -> Any:
    return reduce(operator.imul, (table[..., row] for row in slots))


@jax.jit
def _recur(x: Array, alpha: Array, beta: Array) -> Array:
    shape = jnp.broadcast_shapes(x.shape, alpha.shape[:-1], beta.shape[:-1])
    alpha, norm = jnp.moveaxis(alpha, -1, 0), jnp.sqrt(jnp.moveaxis(beta, -1, 0))
    x = jnp.broadcast_to(x, shape)

    def step(pair: tuple[Array, Array], row: tuple[Array, ...]) -> tuple[Any, Array]:
        following = _following(x, *pair, *(jnp.broadcast_to(entry, shape) for entry in row))
        return (pair[1], following), following

    first = jnp.broadcast_to(1 / norm[0], shape)
    _, rest = jax.lax.scan(step, (jnp.zeros_like(first), first), (alpha[:-1], norm[:-1], norm[1:]))
    return jnp.moveaxis(jnp.concatenate([first[None], rest]), 0, -1)


@jax.jit
def _multiply(table: Array, slots: Array) -> Array:
    head = (len(slots) - 1) % _UNROLLED + 1
    if head == len(slots):
        return _product(table, slots)
    # Recomputing each group in the backward pass avoids keeping one matrix per input.
    step = jax.checkpoint(lambda result, rows: (result * _product(table, rows), None))
    groups = slots[head:].reshape(-1, _UNROLLED, slots.shape[1])
    return jax.lax.scan(step, _product(table, slots[:head]), groups)[0]
