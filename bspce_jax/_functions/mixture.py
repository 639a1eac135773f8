"""Several models of one output, each with a share of the draws.

The mean of the draws is then the models' weighted average, and their spread holds the doubt
between the models as well as that within each.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._inputs.space import Inputs
from .base import AbstractFunction, Average, interleaved


class Mixture(AbstractFunction):
    law: Inputs
    """As declared. The members may have mapped them."""
    members: tuple[AbstractFunction, ...]
    """Their draws follow one another."""

    @property
    def inputs(self) -> Inputs:
        return self.law

    @property
    def outputs(self) -> int:
        return 1

    @property
    def shape(self) -> tuple[int, int]:
        return 1, sum(member.size for member in self.members)

    @property
    def constant(self) -> np.ndarray:
        return np.all([member.constant for member in self.members], axis=0)

    def _joined(self, draws: np.ndarray, part: Callable[..., Any]) -> Any:
        """`part` of each member that holds any of the draws, their places and their own numbers."""
        parts, places, first = [], [], 0
        for member in self.members:
            if len(own := np.flatnonzero((first <= draws) & (draws < first + member.size))):
                parts.append(part(member, own, draws[own] - first))
                places.append(own)
            first += member.size
        return interleaved(parts, places)

    def __call__(self, x: Any, draws: np.ndarray, outputs: np.ndarray) -> Any:
        return self._joined(draws, lambda member, _, own: member.evaluate(x, own, outputs))

    def observe(
        self, x: np.ndarray, draws: np.ndarray, outputs: np.ndarray, normal: np.ndarray
    ) -> np.ndarray:
        normal = np.broadcast_to(normal, (len(draws), len(x), 1))
        return self._joined(
            draws, lambda member, places, own: member.observe(x, own, outputs, normal[places])
        )

    def averaged(self) -> AbstractFunction:
        means = Mixture(self.law, tuple(member._mean for member in self.members))
        sizes = np.array([member.size for member in self.members])
        return Average(means, np.arange(len(sizes)), sizes / self.size)
