"""What every noise model offers."""

from abc import abstractmethod

from jaxtyping import Array, Float

from ..component import Component, Params


class AbstractNoise(Component):
    """How the noise's variance changes over inputs with zero mean and unit variance.

    It should be about 1 at a typical point, since the model learns the noise's level.
    """

    @abstractmethod
    def __call__(
        self, params: Params, u: Float[Array, "points inputs"], signal: Float[Array, " points"]
    ) -> Float[Array, " points"]:
        """The variance at each point. `signal` is the covariance's there, or 1 without one."""
