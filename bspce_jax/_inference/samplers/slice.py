"""Slice sampling of one variable, from uniform numbers that are drawn beforehand."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Scalar, ScalarLike

SLICE_UNIFORMS = 14


def slice_step(
    uniforms: Float[Array, " draws"],
    log_density: Callable[[Scalar], Scalar],
    start: Scalar,
    width: ScalarLike,
) -> Scalar:
    """Neal's shrinking slice sampler. Staying put after a fixed number of tries keeps it exact."""

    def shrink(bounds: Array, uniform: Scalar) -> tuple[Array, Scalar]:
        offset = bounds[0] + uniform * (bounds[1] - bounds[0])
        return jnp.where((offset < 0) == jnp.array([True, False]), offset, bounds), offset

    # The tries do not depend on the density until one succeeds, so all are evaluated at once.
    bounds = (jnp.arange(2.0) - uniforms[0]) * width
    points = start + jnp.append(lax.scan(shrink, bounds, uniforms[2:])[1], 0.0)
    values = jax.vmap(log_density)(points)
    inside = (values >= values[-1] + jnp.log(uniforms[1])).at[-1].set(True)
    return points[jnp.argmax(inside)]
