"""Generalised inverse Gaussian variables: density ∝ x^(order−1) exp(−inner/x − rate·x)."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, PRNGKeyArray

_TRIES = 2


def draw_half_order(key: PRNGKeyArray, inner: Array, rate: Array) -> Array:
    """Exact draws at order ½, where 1/x is inverse Gaussian (Michael, Schucany and Haas)."""
    normal_key, uniform_key = jax.random.split(key)
    centre = jnp.sqrt(inner / rate)
    spread = jax.random.normal(normal_key, inner.shape) ** 2 / (4 * rate)
    root = centre + spread + jnp.sqrt(spread * (spread + 2 * centre))
    keep = jax.random.uniform(uniform_key, inner.shape) * (root + centre) <= root
    return jnp.where(keep, root, centre**2 / root)


def refresh(key: PRNGKeyArray, current: Array, order: Array, inner: Array, rate: Array) -> Array:
    """An exact draw where one of a few rejection tries succeeds, and `current` elsewhere.

    Failure does not depend on `current`, so the step is reversible, and no entry waits for another.
    """
    # About its mode, log x has log-density −up (eᵈ − 1 − d) − down (e⁻ᵈ − 1 + d).
    product = jnp.maximum(inner * rate, 1e-200)
    large = jnp.abs(order) / 2 + jnp.sqrt(order**2 / 4 + product)
    up = jnp.where(order > 0, large, product / large)
    down = product / up

    def log_density(d: Array) -> Array:
        return -up * (jnp.expm1(d) - d) - down * (jnp.expm1(-d) + d)

    def tail(steep: Array, gentle: Array, sign: int) -> tuple[Array, Array]:
        """Where the tangent, taken about one unit below the peak, reaches it; and its length."""
        reach = jnp.log1p(1 / steep + jnp.sqrt(2 / steep))
        d = jnp.minimum(reach, 1 / gentle + jnp.sqrt(2 / gentle))
        length = 1 / (steep * jnp.expm1(d) - gentle * jnp.expm1(-d))
        return d + log_density(sign * d) * length, length

    (right, right_length), (left, left_length) = tail(up, down, 1), tail(down, up, -1)

    def attempt(uniforms: Array) -> tuple[Array, Array]:
        place = uniforms[0] * (left + right + left_length + right_length) - left - left_length
        in_left, in_right = place < -left, place > right
        depth = jnp.where(in_left, (-left - place) / left_length, (place - right) / right_length)
        envelope = jnp.where(in_left | in_right, jnp.log1p(-depth), 0)
        d = jnp.clip(place, -left, right) + envelope * jnp.where(in_left, left_length, -right_length)
        return up / rate * jnp.exp(d), jnp.log(uniforms[1]) + envelope < log_density(d)

    for value, accepted in map(attempt, jax.random.uniform(key, (_TRIES, 2, *inner.shape))):
        current = jnp.where(accepted, value, current)
    return current
