"""Functions that need float64 inside, for callers who work in float32."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax.custom_batching import custom_vmap

_Function = Callable[[Any], Any]


def in_double(function: _Function) -> _Function:
    """`function`, from (points, inputs) to (..., points), in float64 but its argument's dtype.

    JAX may batch or transpose operations after the float64 context has ended, and would then
    round them. So a batch becomes more points, and the derivative is found whole inside it.
    """

    @custom_vmap
    def precise(x: jax.Array) -> jax.Array:
        with jax.enable_x64(True):
            return function(x.astype(jnp.float64)).astype(x.dtype)

    @precise.def_vmap
    def batch(size: int, _: Any, x: jax.Array) -> tuple[jax.Array, bool]:
        values = precise(x.reshape(-1, x.shape[-1]))
        return jnp.moveaxis(values.reshape(*values.shape[:-1], *x.shape[:2]), -2, 0), True

    wrapped: Any = jax.custom_jvp(lambda x: precise(x))

    def slopes(x: jax.Array) -> jax.Array:
        def along(axis: jax.Array) -> jax.Array:
            return jax.jvp(function, (x,), (jnp.broadcast_to(axis, x.shape),))[1]

        return jax.vmap(along)(jnp.eye(x.shape[1], dtype=x.dtype))

    @wrapped.defjvp
    def derivative(primals: Any, tangents: Any) -> tuple[jax.Array, jax.Array]:
        by_input = jnp.moveaxis(in_double(slopes)(*primals), 0, -1)
        return wrapped(*primals), (by_input * tangents[0]).sum(axis=-1)

    return wrapped
