"""Inputs that take finitely many values, with the polynomials of those atoms."""

from typing import Any

import equinox as eqx
import numpy as np

from ..._common.namespace import namespace_of, special_of
from ..recurrences import fitted
from .base import span_text
from .polynomial import AbstractPolynomialInput

_RAMPS = 65
"""Steps that `from_score` joins by straight lines. All of many would make a jagged slope."""


class DiscreteInput(AbstractPolynomialInput):
    table: np.ndarray = eqx.field(kw_only=True)
    """Two rows: the cumulative probabilities and the atoms."""

    def from_unit(self, u: Any) -> Any:
        levels, atoms = self.table
        return atoms[np.searchsorted(levels[:-1], u)]

    def from_score(self, score: Any) -> Any:
        """Through the middles of the steps, so it takes the values in between too."""
        xp, (levels, atoms) = namespace_of(self.table), self.table
        middles, tiny = levels - xp.diff(levels, prepend=0) / 2, np.finfo(levels.dtype).epsneg
        scores = special_of(middles).ndtri(middles.clip(tiny, 1 - tiny))
        wanted = xp.linspace(scores[0], scores[-1], _RAMPS)
        kept = xp.searchsorted(scores, wanted).clip(max=len(scores) - 1)
        return namespace_of(score, scores).interp(score, scores[kept], atoms[kept])

    def steps(self) -> np.ndarray:
        return self.table

    def gauss_points(self, count: int) -> np.ndarray:
        return self.table[1] if count == self.table.shape[1] else super().gauss_points(count)

    def describe(self) -> str:
        atoms = self.table[1]
        return f"{len(atoms):,} values from {span_text(atoms[0], atoms[-1])}"


def discrete_input(values: np.ndarray, weights: np.ndarray) -> DiscreteInput:
    """From weighted values, which may repeat. It declares no support."""
    weights = weights / weights.max()
    atoms, positions = np.unique(values[weights > 0], return_inverse=True)
    masses = np.bincount(positions, weights[weights > 0]) / weights.sum()
    found = fitted(atoms, masses)
    exhausted, table = len(found["beta"]) == len(atoms), step_table(atoms, masses)
    return DiscreteInput(**found, mean=found["shift"], exhausted=exhausted, table=table)


def step_table(atoms: np.ndarray, masses: np.ndarray) -> np.ndarray:
    """Cumulative probabilities and atoms, less the atoms too rare to raise the sum."""
    levels, first = np.unique(np.cumsum(masses), return_index=True)
    return np.stack([levels, atoms[first]])
