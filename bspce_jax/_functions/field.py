"""Many outputs that are decoded from a few emulated columns, so that each draw is a whole field."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import equinox as eqx
import numpy as np
from scipy.special import ndtri

from .._common.namespace import namespace_of
from .base import TYPICAL_DRAWS, AbstractDerived, AbstractFunction, interleaved
from .decoder import Decoder

_TOGETHER = 2048
_COSTLY_DRAWS = 128
_NODES = 768


class Field(AbstractDerived):
    """Each draw uses one of the decoders, so the doubt between them is in every interval.

    Attributes:
        latent: The columns of the first decoder, then those of the next.
        weights: The share of the draws that each decoder gets.
        fixed: The value of each output that is known not to vary, and NaN for the others.
    """

    decoders: tuple[Decoder, ...]
    weights: Any = eqx.field(static=True, converter=lambda shares: tuple(map(float, shares)))
    fixed: np.ndarray

    @property
    def outputs(self) -> int:
        return len(self.fixed)

    @property
    def together(self) -> int:
        return _TOGETHER

    @property
    def constant(self) -> np.ndarray:
        return np.isfinite(self.fixed)

    @property
    def failed(self) -> np.ndarray:
        return np.full(self.outputs, self.latent.failed.any())

    def typical_draws(self, most: int = TYPICAL_DRAWS) -> np.ndarray:
        costly = most == TYPICAL_DRAWS and not self._linear
        return self.latent.typical_draws(_COSTLY_DRAWS if costly else most)

    @property
    def _linear(self) -> bool:
        return len(self.decoders) == 1 and self.decoders[0].linear

    def linear_parts(self) -> tuple[AbstractFunction, np.ndarray, np.ndarray] | None:
        only, latent = self.decoders[0], self.latent.under(self.dependence)
        return (latent, only.mean, only.shapes[: only.kept]) if self._linear else None

    def sketch(self) -> tuple[np.ndarray, np.ndarray] | None:
        return self._sketch

    @cached_property
    def _sketch(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Half the nodes are evenly spread, and half lie where the mean curve bends."""
        warping = next((one.warping for one in self.decoders if one.warping), None)
        if warping is None or self.outputs <= _TOGETHER:
            return None
        cloud = self.points(np.random.default_rng(0).random((64, len(self.inputs.names))))
        mean = self.evaluate(cloud, np.zeros(1, int), np.arange(self.outputs))[0].mean(axis=0)
        bends = np.pad(np.sqrt(np.abs(np.diff(mean, 2))), 1)
        shares = np.cumsum(bends + (bends.mean() or 1))
        nodes = np.unique(np.searchsorted(shares, np.linspace(0, shares[-1], _NODES)))
        return nodes, np.abs(warping.places - warping.places[0])

    def __call__(self, x: Any, draws: np.ndarray, outputs: np.ndarray) -> Any:
        def decoded(decoder: Decoder, own: np.ndarray, columns: np.ndarray) -> np.ndarray:
            return decoder(self.latent.evaluate(x, draws[own], columns), outputs)

        return self._joined(decoded, draws, outputs)

    def observe(
        self, x: np.ndarray, draws: np.ndarray, outputs: np.ndarray, normal: np.ndarray
    ) -> np.ndarray:
        """The columns' noise and the left-out shapes are shared by all outputs of a draw."""
        shared = self._shared_noise(draws, normal)
        normal = np.broadcast_to(normal, (len(draws), len(x), len(outputs)))

        def decoded(decoder: Decoder, own: np.ndarray, columns: np.ndarray) -> np.ndarray:
            noise = shared[own][..., : decoder.landmarks + len(decoder.shapes)]
            emulated = self.latent.observe(x, draws[own], columns, noise[..., : decoder.width])
            rest = np.broadcast_to(noise, emulated.shape[:2] + noise.shape[2:])[
                ..., decoder.width :
            ]
            values = decoder(np.concatenate([emulated, rest], axis=-1), outputs)
            return values + decoder.noise_std[outputs] * normal[own]

        return self._joined(decoded, draws, outputs)

    def averaged(self) -> AbstractFunction:
        if not self._linear:
            return super().averaged()
        return Field(self.latent._mean, self.decoders, self.weights, self.fixed)

    def _joined(self, decoded: Callable[..., Any], draws: np.ndarray, outputs: np.ndarray) -> Any:
        """`decoded` of each decoder that the draws use, their places, and its latent columns."""
        # Multiples of an irrational number keep the shares in any evenly spaced subset of draws.
        owner = np.searchsorted(np.cumsum(self.weights)[:-1], draws * np.sqrt(2) % 1)
        parts, places, first = [], [], 0
        for number, decoder in enumerate(self.decoders):
            if len(own := np.flatnonzero(owner == number)):
                parts.append(decoded(decoder, own, first + np.arange(decoder.width)))
                places.append(own)
            first += decoder.width
        values, fixed = interleaved(parts, places), self.fixed[outputs]
        xp = namespace_of(values)
        if xp is np and np.isnan(fixed).all():
            return values
        return xp.where(xp.isnan(fixed), values, fixed)

    @cached_property
    def _normal_scores(self) -> np.ndarray:
        width = max(decoder.landmarks + len(decoder.shapes) for decoder in self.decoders)
        scores = ndtri((np.arange(self.size) + 0.5) / self.size)
        return np.random.default_rng(1).permuted(np.tile(scores[:, None], width), axis=0)

    def _shared_noise(self, draws: np.ndarray, normal: np.ndarray) -> np.ndarray:
        """(draws, points or 1, columns) normal numbers that do not depend on the outputs asked for.

        They differ between points if `normal` does, and a single number scales them all.
        """
        scores = self._normal_scores[draws, None]
        if np.ndim(normal) == 0:
            return normal * scores
        if (points := np.shape(normal)[-2]) == 1:
            return scores
        return np.random.default_rng(1).standard_normal((len(draws), points, scores.shape[-1]))
