"""Many outputs that are decoded from a few emulated columns, so that each draw is a whole field."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import ndtri

from .._common.kinds import stored
from .._inputs.law import Inputs
from .base import TYPICAL_DRAWS, Surrogate, Traced
from .decoder import Decoder

_TOGETHER = 2048
_COSTLY_DRAWS = 128
_NODES = 768


@stored("field")
@dataclass(frozen=True, eq=False)
class Field(Surrogate):
    """Each draw uses one of the decoders, so the doubt between them is in every interval.

    Attributes:
        latent: The columns of the first decoder, then those of the next.
        weights: The share of the draws that each decoder gets.
        fixed: The value of each output that is known not to vary, and NaN for the others.
    """

    latent: Surrogate
    decoders: tuple[Decoder, ...]
    weights: np.ndarray
    fixed: np.ndarray

    @property
    def inputs(self) -> Inputs:
        return self.latent.inputs

    @property
    def outputs(self) -> int:
        return len(self.fixed)

    @property
    def shape(self) -> tuple[int, int]:
        return self.latent.shape

    @property
    def together(self) -> int:
        return _TOGETHER

    @property
    def constant(self) -> np.ndarray:
        return np.isfinite(self.fixed)

    @property
    def failed(self) -> np.ndarray:
        return np.full(self.outputs, self.latent.failed.any())

    def points(self, unit: np.ndarray) -> np.ndarray:
        return self.latent.points(unit)

    def typical_draws(self, most: int = TYPICAL_DRAWS) -> np.ndarray:
        costly = most == TYPICAL_DRAWS and self.linear_parts() is None
        return super().typical_draws(_COSTLY_DRAWS if costly else most)

    def linear_parts(self) -> tuple[Surrogate, np.ndarray, np.ndarray] | None:
        only, *others = self.decoders
        return (
            (self.latent, only.mean, only.shapes[: only.kept])
            if only.linear and not others
            else None
        )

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

    def evaluate(self, x: np.ndarray, draws: np.ndarray, outputs: np.ndarray) -> np.ndarray:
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
            return values + decoder.scatter[outputs] * normal[own]

        return self._joined(decoded, draws, outputs)

    def noise(self, draws: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        """Typical values: where features move, the noise moves with them."""
        cloud = self.points(np.random.default_rng(0).random((16, len(self.inputs.names))))
        some = self.typical_draws(32)
        up, down = (self.observe(cloud, some, outputs, np.array(sign)) for sign in (1.0, -1.0))
        return np.tile(np.sqrt(np.mean((up - down) ** 2, axis=(0, 1))) / 2, (len(draws), 1))

    def mean_at(self, x: np.ndarray) -> np.ndarray:
        if self.linear_parts() is None:
            return super().mean_at(x)
        return self.decoders[0](self.latent.mean_at(x), np.arange(self.outputs))

    def traced(self, draws: np.ndarray) -> Traced:
        latent, parts = self.latent.traced(draws), list(self._parts_of(draws))
        order = np.argsort(np.concatenate([own for _, own, _ in parts]))

        def function(x: Any) -> jax.Array:
            values = latent(x)
            each = [decoder.traced(values[own][..., columns]) for decoder, own, columns in parts]
            fields = jnp.concatenate(each)[order]
            return jnp.where(self.constant, np.nan_to_num(self.fixed).astype(fields.dtype), fields)

        return function

    def traced_mean(self) -> Traced:
        if self.linear_parts() is None:
            return super().traced_mean()
        latent = self.latent.traced_mean()
        return lambda x: self.decoders[0].traced(latent(x))

    def _parts_of(self, draws: np.ndarray) -> Iterator[tuple[Decoder, np.ndarray, np.ndarray]]:
        """Each decoder that these draws use, their places among them, and its latent columns."""
        # Multiples of an irrational number keep the shares in any evenly spaced subset of draws.
        owner = np.searchsorted(np.cumsum(self.weights)[:-1], draws * np.sqrt(2) % 1)
        ends = np.cumsum([decoder.width for decoder in self.decoders])
        for number, (decoder, end) in enumerate(zip(self.decoders, ends, strict=True)):
            if len(own := np.flatnonzero(owner == number)):
                yield decoder, own, np.arange(end - decoder.width, end)

    def _joined(
        self, decoded: Callable[..., np.ndarray], draws: np.ndarray, outputs: np.ndarray
    ) -> np.ndarray:
        parts = [(part[1], decoded(*part)) for part in self._parts_of(draws)]
        values = parts[0][1]
        if len(parts) > 1:
            values = np.empty((len(draws), *values.shape[1:]))
            for own, part in parts:
                values[own] = part
        known = np.isfinite(self.fixed[outputs])
        values[..., known] = self.fixed[outputs][known]
        return values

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
