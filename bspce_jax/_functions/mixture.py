"""Several models of one output, each with a share of the draws.

The mean of the draws is then the models' weighted average, and their spread holds the doubt
between the models as well as that within each.
"""

from collections.abc import Callable
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np

from .._common.kinds import stored
from .._inputs.law import Inputs
from .base import Surrogate, Traced


@stored("mixture")
@dataclass(frozen=True, eq=False)
class Mixture(Surrogate):
    law: Inputs
    """As declared. The members may have mapped them."""
    members: tuple[Surrogate, ...]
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

    def _shares(self, draws: np.ndarray) -> list[tuple[Surrogate, np.ndarray, np.ndarray]]:
        """The members that hold any of the draws, with those draws' places and own numbers."""
        shares, first = [], 0
        for member in self.members:
            places = np.flatnonzero((first <= draws) & (draws < first + member.size))
            if len(places):
                shares.append((member, places, draws[places] - first))
            first += member.size
        return shares

    def _joined(self, draws: np.ndarray, part: Callable[..., np.ndarray]) -> np.ndarray:
        shares = self._shares(draws)
        joined = np.concatenate([part(*share) for share in shares])
        return joined if np.all(np.diff(draws) >= 0) else joined[_order(shares)]

    def evaluate(self, x: np.ndarray, draws: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        return self._joined(draws, lambda member, _, own: member.evaluate(x, own, outputs))

    def observe(
        self, x: np.ndarray, draws: np.ndarray, outputs: np.ndarray, normal: np.ndarray
    ) -> np.ndarray:
        normal = np.broadcast_to(normal, (len(draws), len(x), 1))
        return self._joined(
            draws, lambda member, places, own: member.observe(x, own, outputs, normal[places])
        )

    def mean_at(self, x: np.ndarray) -> np.ndarray:
        return np.sum([one.size / self.size * one.mean_at(x) for one in self.members], axis=0)

    def traced_mean(self) -> Traced:
        parts = [(member.size / self.size, member.traced_mean()) for member in self.members]
        return lambda x: jnp.stack([share * function(x) for share, function in parts]).sum(axis=0)

    def traced(self, draws: np.ndarray) -> Traced:
        shares = self._shares(draws)
        functions = [member.traced(own) for member, _, own in shares]
        return lambda x: jnp.concatenate([function(x) for function in functions])[_order(shares)]


def _order(shares: list[tuple[Surrogate, np.ndarray, np.ndarray]]) -> np.ndarray:
    return np.argsort(np.concatenate([places for _, places, _ in shares]))
