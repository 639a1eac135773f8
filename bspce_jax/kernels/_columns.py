"""What the Lasso and forward searches share: their idea of rounding noise, and Gram-Schmidt."""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float


def rounding_level(like: Array) -> float:
    """The relative difference put down to rounding: 2e-12 in float64, 6e-6 in float32."""
    return float(jnp.finfo(like.dtype).eps) ** 0.75


def prepare(
    design: Float[Array, "rows terms"],
    target: Float[Array, " rows"],
    mask: Bool[Array, " terms"] | None,
) -> tuple[Float[Array, "rows terms"], Float[Array, " rows"], Float[Array, ""], Array]:
    """The design, the target divided by its largest magnitude, that magnitude, and column norms.

    A column that is masked, not finite or mere rounding noise gets the norm zero. The design
    itself is left alone, so that outputs with different masks still share it under `vmap`.
    """
    dtype = jnp.result_type(design, target, float)
    design, target = jnp.asarray(design, dtype), jnp.asarray(target, dtype)
    norms = jnp.linalg.norm(design, axis=0)
    allowed = jnp.isfinite(norms) if mask is None else jnp.isfinite(norms) & mask
    norms = jnp.where(allowed, norms, 0)
    norms = jnp.where(norms > rounding_level(norms) * norms.max(), norms, 0)
    scale = jnp.abs(target).max()
    scale = jnp.where(scale > 0, scale, 1)
    return design, target / scale, scale, norms


def orthogonalise(
    frame: Float[Array, "size rows"], column: Float[Array, " rows"]
) -> tuple[Float[Array, " size"], Float[Array, " rows"]]:
    """A column's coordinates along the orthonormal or zero rows of `frame`, and its remainder."""
    coordinates = frame @ column
    remainder = column - coordinates @ frame
    # One pass leaves a nearly dependent column far from orthogonal; two are enough.
    correction = frame @ remainder
    return coordinates + correction, remainder - correction @ frame
