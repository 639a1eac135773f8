"""The default noise model."""

from jaxtyping import Array

from ..component import Params
from .base import AbstractNoise


class ProportionalNoise(AbstractNoise):
    """Noise that grows where the residual does, as it often stands for detail too fine to see."""

    def __call__(self, params: Params, u: Array, signal: Array) -> Array:
        return signal
