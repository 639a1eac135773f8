"""The interface between the samplers and the code that batches them."""

from abc import abstractmethod
from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Integer, PRNGKeyArray, Scalar

from ..._common.arguments import integer
from ..._models.priors.base import Law
from ...kernels._leaf import Leaf


class Clock(NamedTuple):
    """Where a chain stands. The kernel may adapt while `step < warmup`."""

    step: Integer[Leaf, ""]
    warmup: Integer[Leaf, ""]

    @property
    def first(self) -> Array:
        """Whether a warm-up or the draws begin here. Without a warm-up, steps count from 1."""
        return jnp.asarray(self.step) == jnp.where(self.warmup > 0, 0, 1)


class Transition(NamedTuple):
    """The outcome of one step."""

    draw: Any
    acceptance: Scalar
    diverging: Scalar
    gradients: Scalar
    """How many were evaluated."""


class AbstractKernel(eqx.Module):
    """A Markov kernel for one chain, free of host calls so that it runs under `vmap` anywhere."""

    @abstractmethod
    def init(self, jitter: Any, model: Any, data: Any) -> Any:
        """A chain's first state. `jitter`, standard normal parameters, sets it apart."""

    @abstractmethod
    def step(
        self, key: PRNGKeyArray, model: Any, data: Any, state: Any, clock: Clock
    ) -> tuple[Any, Transition]:
        """The next state, and its draw."""

    @abstractmethod
    def blank(self, model: Any, state: Any) -> Any:
        """Arrays with the shapes and types of a draw."""

    def record(self, model: Any, draw: Any) -> dict[str, Any]:
        """What is kept of a draw that thinning has spared, by name."""
        return draw


class Sampler(eqx.Module):
    """The user's choice of algorithm and effort."""

    chains: int = eqx.field(static=True, kw_only=True, default=4)
    warmup: int = eqx.field(static=True, kw_only=True, default=200)
    draws: int = eqx.field(static=True, kw_only=True, default=500)
    max_thinning: int | None = eqx.field(static=True, kw_only=True, default=None)

    def __post_init__(self) -> None:
        self.chains = integer("chains", self.chains, minimum=1, maximum=1024)
        self.warmup = integer("warmup", self.warmup, minimum=0, maximum=10**7)
        self.draws = integer("draws", self.draws, minimum=4, maximum=10**7)
        if self.max_thinning is not None:
            self.max_thinning = integer("max_thinning", self.max_thinning, minimum=1, maximum=1024)

    @abstractmethod
    def kernel(self, law: Law) -> AbstractKernel:
        """The kernel that runs this prior."""

    @abstractmethod
    def default_thinning(self, law: Law) -> int:
        """What `max_thinning=None` means for this prior."""

    def target_ess(self) -> int | None:
        """The ESS of the reported results at which to stop, or None to judge every coefficient."""
        return None
