"""The basis at given points: in JAX for tracing, and in NumPy, which compiles nothing."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .._inputs.space import Inputs
from ..kernels.polynomials import factor_slots, multiply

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
    features = inputs.features(as_points(x, len(inputs.names)), degree)
    return multiply(features, factor_slots(indices, features.shape[-1], interaction))


def terms_at(inputs: Inputs, indices: np.ndarray, x: np.ndarray, interaction: int) -> np.ndarray:
    """The (T, M) float64 design matrix at the (T, N) points `x`, unchecked."""
    x = np.asarray(x)
    size = int(indices.max()) + 1
    slots = factor_slots(indices, size, interaction)
    design = np.empty((len(x), len(indices)))
    rows = max(1, _BLOCK_ENTRIES // max(len(indices), x.shape[1] * size))
    for start in range(0, len(x), rows):
        block = slice(start, start + rows)
        design[block] = multiply(inputs.features(x[block], size - 1), slots)
    return design
