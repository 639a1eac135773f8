"""Unrelated outputs side by side, each with a surrogate of its own."""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np

from .._common.kinds import stored
from .._inputs.law import Inputs
from .base import Surrogate, Traced

_ONLY = np.zeros(1, int)


@stored("columns")
@dataclass(frozen=True, eq=False)
class Columns(Surrogate):
    columns: tuple[Surrogate, ...]
    """Each has one output, and all have equally many draws."""

    @property
    def inputs(self) -> Inputs:
        return self.columns[0].inputs

    @property
    def outputs(self) -> int:
        return len(self.columns)

    @property
    def shape(self) -> tuple[int, int]:
        return self.columns[0].shape

    @property
    def constant(self) -> np.ndarray:
        return np.concatenate([column.constant for column in self.columns])

    def evaluate(self, x: np.ndarray, draws: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        return np.concatenate([self.columns[n].evaluate(x, draws, _ONLY) for n in outputs], axis=2)

    def observe(
        self, x: np.ndarray, draws: np.ndarray, outputs: np.ndarray, normal: np.ndarray
    ) -> np.ndarray:
        normal = np.broadcast_to(normal, (len(draws), len(x), len(outputs)))
        parts = [
            self.columns[output].observe(x, draws, _ONLY, normal[..., place, None])
            for place, output in enumerate(outputs)
        ]
        return np.concatenate(parts, axis=2)

    def mean_at(self, x: np.ndarray) -> np.ndarray:
        return np.hstack([column.mean_at(x) for column in self.columns])

    def traced(self, draws: np.ndarray) -> Traced:
        return _side_by_side([column.traced(draws) for column in self.columns])

    def traced_mean(self) -> Traced:
        return _side_by_side([column.traced_mean() for column in self.columns])


def _side_by_side(functions: list[Traced]) -> Traced:
    return lambda x: jnp.concatenate([function(x) for function in functions], axis=-1)
