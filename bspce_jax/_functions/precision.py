"""Functions that need float64 inside, for callers who work in float32."""

from collections.abc import Callable
from functools import partial
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_batching import custom_vmap

_Function = Callable[[Any, Any], Any]


class _Bits(eqx.Module):
    """A float64 array as pairs of 32-bit words, which `jax.jit` would otherwise round."""

    words: Any

    def value(self) -> Any:
        if isinstance(self.words, jax.Array):
            return jax.lax.bitcast_convert_type(self.words, jnp.float64)
        return np.ascontiguousarray(self.words).view(np.float64)[..., 0]


class _Setting(eqx.Module):
    """A leaf that is no array, and must not become one."""

    setting: Any = eqx.field(static=True)

    def value(self) -> Any:
        return self.setting


def packed(tree: Any) -> Any:
    """The `tree` in a form that loses nothing as an argument of `jax.jit`, for `in_double`."""

    def pack(leaf: Any) -> Any:
        if isinstance(leaf, np.ndarray) and leaf.dtype == np.float64:
            return _Bits(np.ascontiguousarray(leaf[..., None]).view(np.uint32))
        return leaf if isinstance(leaf, np.ndarray | jax.Array) else _Setting(leaf)

    return jax.tree.map(pack, tree)


def _unpacked(tree: Any) -> Any:
    def is_packed(node: Any) -> bool:
        return isinstance(node, _Bits | _Setting)

    return jax.tree.map(lambda a: a.value() if is_packed(a) else a, tree, is_leaf=is_packed)


def in_double(function: _Function, tree: Any, x: jax.Array) -> jax.Array:
    """`function(tree, x)`, from (points, inputs) to (..., points), in float64 but the dtype of x.

    The `tree` may be `packed`, and has no derivative.
    """

    # What is known while tracing stays a constant, which leaves less to compile.
    traced, known = eqx.partition(tree, lambda leaf: isinstance(leaf, jax.Array))

    def whole(traced: Any, x: jax.Array) -> jax.Array:
        return function(_unpacked(eqx.combine(traced, known)), x)

    return whole(traced, x) if x.dtype == np.float64 else _widened(whole, traced, x)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _widened(function: _Function, tree: Any, x: jax.Array) -> jax.Array:
    """JAX may batch or transpose operations after the float64 context has ended, and would then
    round them. So a batch becomes more points, and the derivative is found whole inside it.
    """

    @custom_vmap
    def precise(tree: Any, x: jax.Array) -> jax.Array:
        with jax.enable_x64(True):
            return function(tree, x.astype(jnp.float64)).astype(x.dtype)

    @precise.def_vmap
    def batch(size: int, batched: Any, tree: Any, x: jax.Array) -> tuple[jax.Array, bool]:
        if any(jax.tree.leaves(batched[0])):
            raise ValueError("An emulator's function cannot be mapped over. Use functions(draws).")
        values = precise(tree, x.reshape(-1, x.shape[-1]))
        return jnp.moveaxis(values.reshape(*values.shape[:-1], *x.shape[:2]), -2, 0), True

    return precise(tree, x)


@_widened.defjvp
def _derivative(function: _Function, primals: Any, tangents: Any) -> tuple[jax.Array, jax.Array]:
    def slopes(tree: Any, x: jax.Array) -> jax.Array:
        def along(axis: jax.Array) -> jax.Array:
            return jax.jvp(partial(function, tree), (x,), (jnp.broadcast_to(axis, x.shape),))[1]

        return jax.vmap(along)(jnp.eye(x.shape[1], dtype=x.dtype))

    by_input = jnp.moveaxis(_widened(slopes, *primals), 0, -1)
    return _widened(function, *primals), (by_input * tangents[1]).sum(axis=-1)
