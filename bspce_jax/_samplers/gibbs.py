"""The blocked Gibbs sampler."""

from collections.abc import Callable
from typing import Any

import blackjax
import jax
import jax.numpy as jnp
from jaxtyping import Array, PRNGKeyArray, Scalar

from .._priors.base import Law, ShareLaw
from .._priors.r2d2 import DirichletLaw
from ..kernels.gaussian import cholesky, conditional, normals_needed, signal
from .base import Kernel, Sampler
from .conjugate import Conjugate
from .hamiltonian import Hamiltonian
from .model import Model, Position, Target, draw_intercept, log_ratios_of, noise_of
from .noise import update_noise
from .variates import SLICE_UNIFORMS, variates


class HamiltonianWithinGibbs(Hamiltonian):
    """For shares with no conjugate update: a short trajectory moves them all at once.

    Its length is fixed, so no chain of a batch waits for another.
    """

    leapfrogs: int

    def transition(
        self, key: PRNGKeyArray, state: Any, density: Callable[[Array], Scalar], step_size: Scalar
    ) -> tuple[Any, Any]:
        move_key, jitter_key = jax.random.split(key)
        # Occasional short steps free a chain from a region stiffer than the one it was tuned in.
        step_size *= jax.random.uniform(jitter_key, minval=0.3, maxval=1.2)
        metric = jnp.ones_like(state.position)
        kernel = blackjax.hmc.build_kernel()
        return kernel(move_key, state, density, step_size, metric, self.leapfrogs)

    def complete(
        self, key: PRNGKeyArray, model: Model, target: Target, position: Position
    ) -> tuple[Position, Scalar, Array]:
        if not isinstance(model.law, ShareLaw):
            return super().complete(key, model, target, position)
        normal, uniform = variates(key, normals_needed(model.system) + 1, 2 * SLICE_UNIFORMS)
        ratios = jnp.exp(log_ratios_of(model, position))
        lower = cholesky(signal(model.system, ratios))
        given = conditional(normal[1:], model.system, target.projection, ratios, lower)
        block = update_noise(uniform, model, target, position.log_excess, ratios, given)
        noise = noise_of(block.log_excess)
        shift = jnp.log(block.rescale) + 2 * jnp.log(noise / noise_of(position.log_excess))
        position = Position(block.log_excess, position.shared.at[0].add(shift), position.own)
        return position, draw_intercept(normal[0], model, target, noise), block.coefficients


class Gibbs(Sampler):
    """Blocked Gibbs sampling: σ and the coefficients, then the shares.

    The fastest sampler, except for `R2D2` with a concentration below about 0.1.

    Args:
        chains: per output.
        warmup, draws: per chain.
        max_thinning: an output that has not converged runs up to this many times `draws` sweeps,
            thinned to `draws`. 1 fixes the effort.
    """

    def kernel(self, law: Law) -> Kernel:
        if isinstance(law, DirichletLaw):
            return Conjugate()
        return HamiltonianWithinGibbs(target_acceptance=0.75, leapfrogs=8)

    def default_thinning(self, law: Law) -> int:
        return 64 if isinstance(law, DirichletLaw) else 8
