"""The R2D2 prior's log-density."""

import jax.numpy as jnp
from jax.nn import softplus
from jax.scipy.special import gammaln, xlogy
from jaxtyping import Array, ArrayLike, Float, Scalar, ScalarLike


def log_total_density(log_total: ScalarLike, mean: ScalarLike, precision: ScalarLike) -> Scalar:
    """The log-density of log τ², up to a constant, when R² = τ²/(1+τ²) is Beta."""
    return jnp.asarray(precision * (mean * log_total - softplus(log_total)))


def r2d2_log_density(
    coefficients: Float[Array, " terms"],
    log_shares: Float[Array, " terms"],
    r2: ScalarLike,
    noise: ScalarLike,
    *,
    mean: ScalarLike = 0.5,
    precision: ScalarLike = 2.0,
    concentration: ArrayLike = 1.0,
) -> Scalar:
    """log p(c, φ, R² | σ) for the non-constant coefficients c and shares φ that sum to one.

    The density is over φ itself. Shares come as logarithms because, at a small concentration,
    most of them underflow.
    """
    dtype = coefficients.dtype
    r2, noise = jnp.asarray(r2, dtype), jnp.asarray(noise, dtype)
    theta = jnp.broadcast_to(jnp.asarray(concentration, dtype), log_shares.shape)
    log_variances = log_shares + 2 * jnp.log(noise) + jnp.log(r2) - jnp.log1p(-r2)
    # A coefficient that underflowed with its share contributes 0, not 0 times infinity.
    zero = coefficients == 0
    log_size = jnp.log(jnp.abs(jnp.where(zero, 1, coefficients)))
    squares = jnp.exp(jnp.where(zero, -jnp.inf, 2 * log_size - log_variances))
    normal = -(squares + log_variances + jnp.log(2 * jnp.pi)).sum() / 2
    dirichlet = gammaln(theta.sum()) + ((theta - 1) * log_shares - gammaln(theta)).sum()
    # JAX's own Beta density is right to only six digits.
    shapes = jnp.array([mean * precision, (1 - mean) * precision], dtype)
    beta = (
        gammaln(shapes.sum()) + (xlogy(shapes - 1, jnp.array([r2, 1 - r2])) - gammaln(shapes)).sum()
    )
    return normal + dirichlet + beta
