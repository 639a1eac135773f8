"""The No-U-Turn sampler on the collapsed posterior."""

from ..._models.priors.base import Law
from .base import AbstractKernel, Sampler


class NUTS(Sampler):
    """BlackJAX's NUTS with the coefficients integrated out, then drawn exactly. Runs every prior.

    Args:
        chains: per output.
        warmup, draws: per chain.
        max_thinning: an output that has not converged runs up to this many times `draws` steps,
            thinned to `draws`. 1 fixes the effort.
    """

    def kernel(self, law: Law) -> AbstractKernel:
        # BlackJAX is slow to import, and the other sampler does without it.
        from .no_u_turn import NoUTurn

        return NoUTurn()

    def default_thinning(self, law: Law) -> int:
        return 8
