"""One formula for NumPy arrays, which compile nothing, and for JAX arrays, which can be traced."""

from types import ModuleType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np


def namespace_of(*arrays: Any) -> ModuleType:
    """`jax.numpy` if any of the `arrays` is a JAX array or a tracer, and otherwise NumPy."""
    return jnp if any(isinstance(array, jax.Array) for array in arrays) else np
