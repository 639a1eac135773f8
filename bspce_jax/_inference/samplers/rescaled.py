"""The coefficients' conditional law, at ratios that are all multiplied by one factor."""

from collections.abc import Callable

import jax.numpy as jnp
from jaxtyping import Array, Scalar, ScalarLike

from ...kernels import gaussian
from ...kernels._lapack import solve, solve_transposed, unbatched_on_cpu
from ...kernels.gaussian import Conditional, System


def conditionals(
    normal: Array, system: System, projection: Array, ratios: Array
) -> Callable[[ScalarLike], tuple[Scalar, Conditional]]:
    """From the factor to log|K| and `gaussian.conditional`. The largest product is made once."""
    if system.table is None:
        signal = gaussian.signal(system, ratios)

        def plain(factor: ScalarLike) -> tuple[Scalar, Conditional]:
            lower = gaussian.cholesky(signal * factor)
            law = gaussian.conditional(normal, system, projection, ratios * factor, lower)
            return gaussian.log_determinant(lower), law

        return plain

    for_prior, for_noise = jnp.split(normal, [len(ratios)])
    triangle, prior = system.table @ ratios, jnp.sqrt(ratios) * for_prior
    seen = system.factor @ prior

    def packed(factor: ScalarLike) -> tuple[Scalar, Conditional]:
        root = jnp.sqrt(factor)
        sides = jnp.stack([projection, root * seen + for_noise])
        log_det, misfit, solutions = _solved(factor * triangle, sides)
        mean, correction = (factor * ratios)[None] * (solutions @ system.factor)
        return log_det, Conditional(mean, root * prior - correction, misfit)

    return packed


@unbatched_on_cpu
def _solved(triangle: Array, sides: Array) -> tuple[Scalar, Scalar, Array]:
    """log|K|, zᵀK⁻¹z for the first side z, and K⁻¹ of each side.

    A CPU does all of it for one chain before the next, so a small K never leaves the fastest cache.
    """
    lower = gaussian.cholesky(gaussian.unpacked(triangle, sides.shape[1]))
    half = solve(lower, sides)
    return gaussian.log_determinant(lower), (half[0] ** 2).sum(), solve_transposed(lower, half)
