"""The engine's abstract bases, and the parts that `emulate` is made of."""

from ._functions.base import AbstractFunction
from ._inference.samplers.base import AbstractKernel, Transition
from ._inference.samplers.diagonal import GHMC
from ._inputs.kinds.base import AbstractInput
from ._models.base import AbstractModel
from ._models.covariances.base import AbstractCovariance
from ._models.covariances.matern import WarpedMatern
from ._models.gaussian_process import GaussianProcess
from ._models.noise.base import AbstractNoise
from ._models.noise.proportional import ProportionalNoise
from ._models.observations import Observations
from ._workflows.sample import sample

__all__ = [
    "GHMC",
    "AbstractCovariance",
    "AbstractFunction",
    "AbstractInput",
    "AbstractKernel",
    "AbstractModel",
    "AbstractNoise",
    "GaussianProcess",
    "Observations",
    "ProportionalNoise",
    "Transition",
    "WarpedMatern",
    "sample",
]
