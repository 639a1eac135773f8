"""What a Gaussian-process model is told of the simulator."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from .._basis.basis import Basis, design_of
from ..kernels._leaf import Leaf
from .base import padded
from .priors.blends import blends_of

FEW_TERMS = 64


class Observations(eqx.Module):
    """Results `z`, with zero mean and unit variance, at the (runs, inputs) points `x`.

    `room` gives the numbers of runs, non-constant terms and inputs to pad to.
    """

    u: Float[Leaf, "runs inputs"]
    """The points, with each input at zero mean and unit variance."""
    design: Float[Leaf, "runs terms"]
    """The expansion's blends there, without the constant."""
    transposed: Float[Leaf, "terms runs"]
    few: Any
    """Whether the design is zero beyond `FEW_TERMS`, which saves most of a step's products."""
    z: Any
    seen: Any
    """(runs,): 0 for padding, and for runs that are held out."""

    def __init__(
        self, basis: Basis, x: np.ndarray, z: Any, *, room: tuple[int, int, int] | None = None
    ) -> None:
        design = design_of(basis, x)[:, 1:] @ _blends(
            basis.indices.tobytes(), basis.indices.dtype, x.shape[1]
        )
        runs, terms, inputs = room or (*design.shape, x.shape[1])
        self.u, self.few = (
            padded(basis._inputs.embed(x), (runs, inputs)),
            np.bool_(design.shape[1] <= FEW_TERMS),
        )
        self.design = padded(design, (runs, terms))
        self.transposed = np.ascontiguousarray(self.design.T)
        self.z, self.seen = (
            None if z is None else padded(a, (runs,)) for a in (z, np.ones(len(x)))
        )

    def covariance(
        self, terms: Float[Array, " terms"], residual: Callable[[Array, Array], Array]
    ) -> Float[Array, "runs runs"]:
        """Theirs without noise, given the terms' variances and the residual's covariance."""
        return 1 + _gram(terms, self.design, self.transposed, self.few) + residual(self.u, self.u)


@lru_cache(maxsize=4)
def _blends(indices: bytes, dtype: np.dtype, inputs: int) -> Any:
    """An emulator asks for the same two sets under every map of its inputs."""
    return blends_of(np.frombuffer(indices, dtype).reshape(-1, inputs)[1:])


def _by_width(function: Callable[[int], Array], terms: int, few: Array) -> Array:
    if terms <= FEW_TERMS:
        return function(terms)
    return lax.cond(few, lambda: function(FEW_TERMS), lambda: function(terms))


@jax.custom_vjp
def _gram(terms: Array, design: Array, transposed: Array, few: Array) -> Array:
    """Ψ diag(terms) Ψᵀ. Through a branch, the automatic gradient would copy the design."""
    return _by_width(lambda n: (design[:, :n] * terms[:n]) @ transposed[:n], len(terms), few)


def _gram_slope(saved: tuple[Array, Array], slope: Array) -> tuple[Array, None, None, None]:
    (design, few), terms = saved, saved[0].shape[1]

    def part(n: int) -> Array:
        return jnp.pad((slope @ design[:, :n] * design[:, :n]).sum(axis=0), (0, terms - n))

    return _by_width(part, terms, few), None, None, None


_gram.defvjp(lambda *given: (_gram(*given), given[1::2]), _gram_slope)
