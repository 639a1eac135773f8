"""Random numbers from one call of the generator, since each call is slow to compile."""

import math
from functools import reduce

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, PRNGKeyArray

# On a CPU, XLA takes float64 logarithms and sines one number at a time, and polynomials several.
# These Taylor series are exact to rounding where they are used.
_SINE = [(-1) ** k / math.factorial(2 * k + 1) for k in range(11)]
_COSINE = [(-1) ** k / math.factorial(2 * k) for k in range(12)]
_ARTANH = [1 / (2 * k + 1) for k in range(11)]
_ROOT_OF_HALF = 0x3FE6A09E667F3BCD
"""Its bits."""


def variates(key: PRNGKeyArray, normals: int, uniforms: int) -> tuple[Array, Array]:
    """Standard normal numbers, and uniform ones strictly between 0 and 1."""
    pairs = -(-normals // 2)
    uniform = jax.random.uniform(key, (2 * pairs + uniforms,)) + 2.0**-53
    # Box and Muller's method. Doubling an angle within ±π/2 gives the whole circle.
    radius = jnp.sqrt(-2 * _log(uniform[:pairs]))
    angle = math.pi * (uniform[pairs : 2 * pairs] - 0.5)
    sine, cosine = angle * _series(_SINE, angle**2), _series(_COSINE, angle**2)
    normal = jnp.concatenate([radius * (cosine**2 - sine**2), radius * 2 * sine * cosine])
    return normal[:normals], uniform[2 * pairs :]


def _log(x: Array) -> Array:
    """The logarithm of positive float64 numbers, as twice an inverse hyperbolic tangent."""
    bits = lax.bitcast_convert_type(x, jnp.int64)
    exponent = (bits - _ROOT_OF_HALF) >> 52
    mantissa = lax.bitcast_convert_type(bits - (exponent << 52), jnp.float64)
    s = (mantissa - 1) / (mantissa + 1)
    return exponent.astype(jnp.int32).astype(float) * math.log(2) + 2 * s * _series(_ARTANH, s**2)


def _series(coefficients: list[float], x: Array) -> Array:
    return reduce(lambda total, c: total * x + c, coefficients[::-1], jnp.zeros_like(x))
