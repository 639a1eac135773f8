"""Inputs as smooth functions of their normal scores, for samplers that need gradients.

An input's normal score is the standard normal number that has the same quantile.
"""

from typing import Any

import jax
import numpy as np
from scipy import special

from .._common.namespace import namespace_of
from .curves import along
from .law import SCORE_LIMIT, Inputs, Quantiles

_KNOTS = 65


def smooth_values(inputs: Inputs, scores: Any) -> Any:
    """The inputs at (..., inputs) scores. An input with steps takes the values in between too."""
    xp = namespace_of(scores)
    erf = special.erf if xp is np else jax.lax.erf
    # Fresh copies: JAX remembers an array's precision from the first time that it saw it.
    shift, scale = inputs.shift.copy(), inputs.scale.copy()
    germ = xp.where(inputs.quantiles == Quantiles.UNIFORM, erf(scores * 0.5**0.5), scores)
    x = shift + scale * germ
    if (logarithmic := inputs.logarithmic).any():
        origin = np.where(logarithmic, inputs.support[:, 0], 0)
        x = xp.where(logarithmic, origin + xp.exp(xp.where(logarithmic, x, 0)), x)
    if not inputs.quantile_tables:
        return x
    columns = [x[..., j] for j in range(x.shape[-1])]
    for j, table in inputs.quantile_tables.items():
        if inputs.quantiles[j] == Quantiles.STEPS:
            columns[j] = xp.interp(scores[..., j], *_ramps(table))
        else:
            columns[j] = along(xp.asarray(table.copy()), scores[..., j])
    return xp.stack(columns, axis=-1)


def scores_of(inputs: Inputs, point: np.ndarray) -> np.ndarray:
    """The scores at which `smooth_values` gives one point, or comes nearest to it."""
    grid = np.linspace(-SCORE_LIMIT, SCORE_LIMIT, 1601)
    curves = smooth_values(inputs, np.repeat(grid[:, None], len(point), axis=1)).T
    scores = []
    for value, curve in zip(point, curves, strict=True):
        # Of the flat ends of a curve, only the innermost score counts.
        rising = np.flatnonzero(np.diff(curve) > 0)
        part = slice(rising[0], rising[-1] + 2) if len(rising) else slice(800, 801)
        scores.append(np.interp(value, curve[part], grid[part]))
    return np.array(scores)


def _ramps(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Scores and values in the middle of some steps; all of many would make a jagged slope."""
    levels, atoms = table
    middles = levels - np.diff(levels, prepend=0) / 2
    scores = special.ndtri(middles.clip(2.0**-53, 1 - 2.0**-53))
    wanted = np.linspace(scores[0], scores[-1], _KNOTS)
    kept = np.unique(np.searchsorted(scores, wanted).clip(max=len(scores) - 1))
    return scores[kept], atoms[kept]
