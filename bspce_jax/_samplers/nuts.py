"""The No-U-Turn sampler on the collapsed posterior."""

from collections.abc import Callable
from typing import Any

import blackjax
import jax.numpy as jnp
from jaxtyping import Array, PRNGKeyArray, Scalar

from .._priors.base import Law
from .base import Kernel, Sampler
from .hamiltonian import Hamiltonian
from .leapfrog import matched_leapfrog

_MAX_DOUBLINGS = 7
"""Also bounds how long the chains of a batch wait for its longest trajectory."""


class NoUTurn(Hamiltonian):
    def transition(
        self, key: PRNGKeyArray, state: Any, density: Callable[[Array], Scalar], step_size: Scalar
    ) -> tuple[Any, Any]:
        metric = jnp.ones_like(state.position)
        kernel = blackjax.nuts.build_kernel(matched_leapfrog)
        return kernel(key, state, density, step_size, metric, _MAX_DOUBLINGS)


class NUTS(Sampler):
    """BlackJAX's NUTS with the coefficients integrated out, then drawn exactly. Runs every prior.

    Args:
        chains: per output.
        warmup, draws: per chain.
        max_thinning: an output that has not converged runs up to this many times `draws` steps,
            thinned to `draws`. 1 fixes the effort.
    """

    def kernel(self, law: Law) -> Kernel:
        return NoUTurn(target_acceptance=0.8)

    def default_thinning(self, law: Law) -> int:
        return 8
