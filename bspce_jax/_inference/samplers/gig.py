"""Generalised inverse Gaussian variables: density ∝ x^(order−1) exp(−inner/x − rate·x)."""

import jax.numpy as jnp
from jaxtyping import Array

TRIES = 2
_OVERRELAX_FROM = 1.5
_OVERRELAXATION = 0.9


def refresh_half_order(
    normal: Array, uniform: Array, current: Array, inner: Array, rate: Array
) -> Array:
    """A reversible step at order ½, where 1/x is inverse Gaussian.

    In units of its centre, x maps to v = (√x − 1/√x)·√tightness, whose density is a standard
    normal's times 2x/(1+x) (Michael, Schucany and Haas). A wide law is drawn exactly. A tight
    one, which would make its term crawl, is overrelaxed: v jumps to the opposite side.
    """
    centre = jnp.sqrt(inner / rate)
    tight = 2 * centre * rate > _OVERRELAX_FROM
    before = (current - centre) * jnp.sqrt(2 * rate / current)
    relaxed = (1 - _OVERRELAXATION**2) ** 0.5 * normal - _OVERRELAXATION * before
    spread = jnp.where(tight, relaxed, normal) ** 2 / (4 * rate)
    above = centre + spread + jnp.sqrt(spread * (spread + 2 * centre))
    below = centre**2 / above
    exact = jnp.where(uniform * (above + centre) <= above, above, below)
    proposal = jnp.where(relaxed > 0, above, below)
    accept = uniform * current * (proposal + centre) < proposal * (current + centre)
    return jnp.where(tight, jnp.where(accept, proposal, current), exact)


def refresh(uniforms: Array, current: Array, order: Array, inner: Array, rate: Array) -> Array:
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
        d = jnp.clip(place, -left, right) + envelope * jnp.where(
            in_left, left_length, -right_length
        )
        return up / rate * jnp.exp(d), jnp.log(uniforms[1]) + envelope < log_density(d)

    for value, accepted in map(attempt, uniforms.reshape(TRIES, 2, -1)):
        current = jnp.where(accepted, value, current)
    return current
