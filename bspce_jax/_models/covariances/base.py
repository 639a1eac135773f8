"""What every covariance offers, and their sums and products."""

from abc import abstractmethod
from typing import Any

import equinox as eqx
import jax
from jaxtyping import Array, Float

from ..component import Component, Params


class AbstractCovariance(Component):
    """The covariance of a residual, over inputs with zero mean and unit variance.

    Its variance should be about 1, since the model learns the residual's size. Covariances add
    and multiply.
    """

    @abstractmethod
    def __call__(
        self, params: Params, a: Float[Array, "a inputs"], b: Float[Array, "b inputs"]
    ) -> Float[Array, "a b"]:
        """Between two sets of points."""

    def diagonal(self, params: Params, u: Float[Array, "points inputs"]) -> Float[Array, " points"]:
        """The variance at each point."""
        return jax.vmap(lambda one: self(params, one[None], one[None])[0, 0])(u)

    def __add__(self, other: "AbstractCovariance") -> "AbstractCovariance":
        return Pair(self, other, added=True)

    def __mul__(self, other: "AbstractCovariance") -> "AbstractCovariance":
        return Pair(self, other, added=False)


class Pair(AbstractCovariance):
    """A product, or a sum whose parts' shares are learned."""

    first: AbstractCovariance
    second: AbstractCovariance
    added: bool = eqx.field(static=True)

    def shapes(self, inputs: int) -> dict[str, Any]:
        parts = {"first": self.first.shapes(inputs), "second": self.second.shapes(inputs)}
        return parts | {"share": ()}

    def constrain(self, normal: Params, relevance: Array) -> Params:
        return {
            "first": self.first.constrain(normal["first"], relevance),
            "second": self.second.constrain(normal["second"], relevance),
            "share": jax.nn.sigmoid(3 * normal["share"]),
        }

    def __call__(self, params: Params, a: Array, b: Array) -> Array:
        first, second = self.first(params["first"], a, b), self.second(params["second"], a, b)
        return second + params["share"] * (first - second) if self.added else first * second
