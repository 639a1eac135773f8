"""The covariance and the noise model that all candidates are made of, checked."""

from typing import Any, NamedTuple

import jax
import numpy as np

from ..._models.base import filled
from ..._models.covariances.base import AbstractCovariance
from ..._models.covariances.matern import WarpedMatern
from ..._models.noise.base import AbstractNoise
from ..._models.noise.proportional import ProportionalNoise
from ..._runtime.machine import float64

_POINTS, _INPUTS = 5, 12


class Parts(NamedTuple):
    covariance: AbstractCovariance
    noise: AbstractNoise


DEFAULT_PARTS = Parts(WarpedMatern(), ProportionalNoise())


def checked_parts(covariance: Any, noise: Any) -> Parts:
    """A user's part is tried on a few points, since a faulty one would only stall the chains."""
    if covariance is None and noise is None:
        return DEFAULT_PARTS
    u = np.random.default_rng(0).standard_normal((_POINTS, _INPUTS))
    if covariance is not None:
        matrix = _tried("covariance", covariance, AbstractCovariance, (_POINTS, _POINTS), u, u)
        if (
            not np.allclose(matrix, matrix.T)
            or np.linalg.eigvalsh(matrix)[0] < -1e-6 * matrix.max()
        ):
            raise ValueError("covariance must be symmetric and positive semi-definite, but is not.")
    if noise is not None:
        variances = _tried("noise_model", noise, AbstractNoise, (_POINTS,), u, np.ones(_POINTS))
        if variances.min() < 0:
            raise ValueError("noise_model must give variances, but gave a negative number.")
    return Parts(covariance or DEFAULT_PARTS.covariance, noise or DEFAULT_PARTS.noise)


def _tried(name: str, part: Any, base: Any, shape: tuple[int, ...], *points: Any) -> np.ndarray:
    if not isinstance(part, base):
        raise TypeError(f"{name} must be an instance of extend.{base.__name__}, got {part!r:.60}.")

    def values(normal: Any) -> Any:
        return part(part.constrain(normal, np.full(_INPUTS, _INPUTS**-0.5)), *points)

    with float64():
        normal = filled(part.shapes(_INPUTS), lambda shape: np.full(shape, 0.1))
        found, slopes = jax.jit(lambda at: (values(at), jax.grad(lambda p: values(p).sum())(at)))(
            normal
        )
    if found.shape != shape:
        raise ValueError(f"{name} must give shape {shape} at {_POINTS} points, got {found.shape}.")
    if not all(np.isfinite(leaf).all() for leaf in jax.tree.leaves((found, slopes))):
        raise ValueError(
            f"{name} or its gradient is not finite. If it takes the root of a distance that can be "
            "zero, add 1e-12 first."
        )
    return np.asarray(found)
