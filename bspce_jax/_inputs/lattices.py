"""Inputs from distributions on the integers."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from .curves import fit_curve
from .kinds.discrete import DiscreteInput, discrete_input, step_table
from .kinds.tabulated import (
    Function,
    has_heavy_tail,
)

MAX_ATOMS = 2**20
_HEAVY_ATOMS = 2**16
_LUMPED = 1e-3
"""The most probability that the last tabulated atom of a heavy tail may stand in for."""


def lattice_input(
    pmf: Function, median: Callable[[], float], support: tuple[float, float]
) -> DiscreteInput:
    """Polynomials of the value itself, or for a heavy tail of its normal score."""
    atoms, masses = _atoms(pmf, median, support)
    levels = np.cumsum(masses)
    if len(atoms) == 0 or not levels[-1] > 1 - _LUMPED:
        raise ValueError(f"it spreads over more than {MAX_ATOMS:,} values")
    lower, middle, upper = atoms[np.searchsorted(levels, [0.25, 0.5, 0.75])]
    if not has_heavy_tail(pmf, middle, max(upper - lower, 1), support):
        if levels[-1] < 1 - 1e-8:
            raise ValueError(f"it spreads over more than {MAX_ATOMS:,} values")
        return replace(discrete_input(atoms, masses), lower=support[0], upper=support[1])

    last = np.searchsorted(levels, 1 - _LUMPED) + _HEAVY_ATOMS
    kept = (masses > 1e-13) & (np.arange(len(atoms)) < last)
    atoms, masses = atoms[kept], masses[kept]
    masses[-1] += max(1 - masses.sum(), 0)
    masses /= masses.sum()
    scores = ndtri(np.cumsum(masses) - masses / 2)
    return replace(
        discrete_input(scores, masses),
        mean=middle,
        lower=support[0],
        upper=support[1],
        table=step_table(atoms, masses),
        curve=fit_curve(atoms, scores),
    )


def _atoms(
    pmf: Function, median: Callable[[], float], support: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray]:
    """The values around the bulk, out to where their probability underflows."""
    lower, upper = support
    # SciPy finds the median of a heavy tail by a sum that may not fit in memory.
    start = lower if np.isfinite(lower) and pmf(np.array(lower)) > 0 else median()
    reach = 64
    while True:
        first, last = max(lower, start - reach), min(upper, start + reach)
        ends = pmf(np.array([first - 1, last + 1]))
        if last - first >= MAX_ATOMS or reach >= MAX_ATOMS or not (ends > 0).any():
            break
        reach *= 2
    atoms = np.arange(first, last + 1, dtype=float)
    masses = pmf(atoms)
    return atoms[masses > 0], masses[masses > 0]
