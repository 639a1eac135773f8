"""One formula for NumPy arrays, which compile nothing, and for JAX arrays, which can be traced."""

from types import ModuleType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy import special


def namespace_of(*arrays: Any) -> ModuleType:
    """`jax.numpy` if any of the `arrays` is a JAX array or a tracer, and otherwise NumPy."""
    return jnp if any(isinstance(array, jax.Array) for array in arrays) else np


def special_of(*arrays: Any) -> ModuleType:
    """Likewise `jax.scipy.special` or `scipy.special`."""
    return special if namespace_of(*arrays) is np else jax.scipy.special


def assigned(array: Any, index: Any, values: Any) -> Any:
    """`array` with `values` at `index`. A NumPy array is changed in place."""
    if namespace_of(array, values) is jnp:
        return jnp.asarray(array).at[index].set(jnp.asarray(values, array.dtype))
    array[index] = values
    return array
