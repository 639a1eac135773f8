"""The basis at given points: in JAX for tracing, and in NumPy, which compiles nothing."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .._common.namespace import namespace_of
from .._inputs.curves import along
from .._inputs.law import SCORE_LIMIT, Inputs
from ..kernels.polynomials import design_matrix, factor_slots

_BLOCK_ENTRIES = 2**18
"""NumPy works on blocks of rows this large, which stay in the cache."""


def as_points(x: Any, inputs: int) -> jax.Array:
    """A traced function's argument as floats, shaped (..., inputs)."""
    x = jnp.asarray(x)
    if not jnp.issubdtype(x.dtype, jnp.floating):
        x = x.astype(float)
    if inputs == 1 and x.shape[-1:] != (1,):
        x = x[..., None]
    if x.shape[-1:] != (inputs,):
        raise ValueError(f"x must have shape (..., {inputs}), one column per input, got {x.shape}.")
    return x


def traced_terms_at(
    inputs: Inputs, indices: Any, x: Any, degree: int, interaction: int
) -> jax.Array:
    """The terms at `x`, from (..., N) to (..., M): pure JAX, in the dtype of `x`."""
    x = as_points(x, len(inputs.names))
    size = degree + 1
    return design_matrix(
        _germ(inputs, x),
        inputs.alpha[:, :size],
        inputs.beta[:, :size],
        indices,
        max_interaction=interaction,
    )


def terms_at(inputs: Inputs, indices: np.ndarray, x: np.ndarray, interaction: int) -> np.ndarray:
    """The (T, M) float64 design matrix at the (T, N) points `x`, unchecked."""
    x = np.asarray(x, dtype=np.float64)
    size = int(indices.max()) + 1
    first, *others = factor_slots(indices, size, interaction)
    design = np.empty((len(x), len(indices)))
    rows = max(1, _BLOCK_ENTRIES // max(len(indices), x.shape[1] * size))
    for start in range(0, len(x), rows):
        table = _polynomials(inputs, _germ(inputs, x[start : start + rows]), size)
        block = table[first]
        for slots in others:
            block *= table[slots]
        design[start : start + rows] = block.T
    return design


def _polynomials(inputs: Inputs, germ: np.ndarray, size: int) -> np.ndarray:
    """The (N * size, T) values of each input's polynomials."""
    alpha, norm = np.asarray(inputs.alpha)[..., None], np.sqrt(inputs.beta[:, :size])[..., None]
    table = np.ones((germ.shape[1], size, len(germ)))
    for k in range(size - 1):
        earlier = norm[:, k] * table[:, k - 1] if k else 0.0
        table[:, k + 1] = ((germ.T - alpha[:, k]) * table[:, k] - earlier) / norm[:, k + 1]
    return table.reshape(-1, len(germ))


def _germ(inputs: Inputs, x: Any) -> Any:
    """The standardised variables in which the polynomials are written."""
    xp = namespace_of(x)

    def spread(values: Any) -> Any:
        return xp.broadcast_to(xp.asarray(values, dtype=x.dtype), x.shape)

    if inputs.score_curves:
        columns = [x[..., j] for j in range(x.shape[-1])]
        for j, curve in inputs.score_curves.items():
            columns[j] = along(xp.asarray(curve, dtype=x.dtype), columns[j])
        x = xp.stack(columns, axis=-1)
    logarithmic = xp.broadcast_to(inputs.logarithmic, x.shape)
    # The logarithm sees only positive numbers, or its NaN would leak into gradients.
    excess = xp.where(logarithmic, x - spread(inputs.support[:, 0]), 1)
    undefined = excess <= 0
    x = xp.where(logarithmic, xp.log(xp.where(undefined, 1, excess)), x)
    return xp.where(undefined, -SCORE_LIMIT, (x - spread(inputs.shift)) / spread(inputs.scale))
