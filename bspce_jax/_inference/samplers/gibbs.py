"""The blocked Gibbs sampler."""

import equinox as eqx

from ..._common.arguments import integer
from ..._models.priors.base import Law
from ..._models.priors.r2d2 import DirichletLaw
from .base import AbstractKernel, Sampler
from .conjugate import Conjugate
from .whitened import WhitenedGHMC

_SHORT_STEP, _LONG_STEP = 3, 12
"""Leapfrogs between two draws, with and without `ess`."""


class Gibbs(Sampler):
    """Blocked Gibbs sampling: σ and the coefficients, then the shares.

    The fastest sampler, except for `R2D2` with a concentration below about 0.2.

    Args:
        chains: per output.
        warmup, draws: per chain.
        max_thinning: an output that has not converged runs up to this many times `draws` sweeps,
            thinned to `draws`. 1 fixes the effort.
        ess: stop once σ, the mean, the standard deviation, the Sobol indices and predictions
            have this effective sample size, and take short steps so as to stop soon. By default
            every coefficient must converge, which takes far longer under `DecayR2D2`.

    >>> bp.Gibbs(warmup=100, draws=250, ess=400).chains  # half the default's Monte Carlo error
    4
    """

    ess: int | None = eqx.field(static=True, kw_only=True, default=None)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.ess is not None:
            self.ess = integer("ess", self.ess, minimum=10)
            if 2 * self.ess > self.chains * self.draws:
                raise ValueError(
                    f"ess={self.ess:,} needs at least {2 * self.ess:,} draws in all, but there are "
                    f"{self.chains:,} chains of {self.draws:,}. Raise draws, or lower ess."
                )

    def kernel(self, law: Law) -> AbstractKernel:
        if isinstance(law, DirichletLaw):
            return Conjugate()
        return WhitenedGHMC(_LONG_STEP if self.ess is None else _SHORT_STEP)

    def default_thinning(self, law: Law) -> int:
        if isinstance(law, DirichletLaw):
            return 64
        return 8 if self.ess is None else 32

    def target_ess(self) -> int | None:
        return self.ess
