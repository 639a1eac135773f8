"""Unrelated outputs side by side, each with a surrogate of its own."""

from typing import Any

import numpy as np

from .._common.namespace import namespace_of
from .._inputs.space import Inputs
from .base import ONLY, AbstractFunction


class Columns(AbstractFunction):
    columns: tuple[AbstractFunction, ...]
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

    def __call__(self, x: Any, draws: np.ndarray, outputs: np.ndarray) -> Any:
        parts = [self.columns[output].evaluate(x, draws, ONLY) for output in outputs]
        return parts[0] if len(parts) == 1 else namespace_of(x).concatenate(parts, axis=2)

    def observe(
        self, x: np.ndarray, draws: np.ndarray, outputs: np.ndarray, normal: np.ndarray
    ) -> np.ndarray:
        normal = np.broadcast_to(normal, (len(draws), len(x), len(outputs)))
        parts = [
            self.columns[output].observe(x, draws, ONLY, normal[..., place, None])
            for place, output in enumerate(outputs)
        ]
        return np.concatenate(parts, axis=2)

    def averaged(self) -> AbstractFunction:
        return Columns(tuple(column._mean for column in self.columns))

    def subset(self, outputs: np.ndarray) -> AbstractFunction:
        return Columns(tuple(self.columns[n] for n in outputs), dependence=self.dependence)
