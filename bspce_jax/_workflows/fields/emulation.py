"""Many outputs, emulated through the few columns that represent them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._common.arrays import norm
from ..._functions.base import AbstractFunction
from ..._functions.transformed import Bounds, Transformed, restored
from ..._inputs.runs import Runs
from ..emulate.columns import Emulated
from ..emulate.transforms import Transform, links_for, require_admissible
from .kriging import FEWEST_RUNS
from .representation import represent

_MOST_UNRELATED = 10
"""Up to so many outputs without a grid are each emulated alone."""
_MOST_POINTS_ALONE = 4


class Shared(NamedTuple):
    emulated: Emulated
    summary: str
    """How the outputs are represented, in words."""
    alignment: np.ndarray | None
    """(runs, outputs): where each value lies in the average run, in the grid's units."""


def one_unit(runs: Runs) -> bool:
    """Whether the outputs are declared to be one quantity, as a curve, a map or a volume."""
    return runs.grid is not None or len(runs.shape) > 1


def emulate_shared(
    runs: Runs, columns: Callable[..., Emulated], transform: Transform, bounds: Bounds
) -> Shared | None:
    """None if each output is better emulated alone. `columns` emulates unrelated outputs."""
    if len(runs.names) <= (_MOST_POINTS_ALONE if one_unit(runs) else _MOST_UNRELATED):
        return None
    whole = ~np.isnan(runs.y).all(axis=1)
    x, y = (runs.x, runs.y) if whole.all() else (runs.x[whole], runs.y[whole])
    lowest, highest = y.min(axis=0), y.max(axis=0)
    if np.isnan(lowest).any() or len(np.unique(x, axis=0)) < FEWEST_RUNS:
        return None
    for output in (lowest.argmin(), highest.argmax()):
        require_admissible(runs.y[:, output], runs.names[output], transform, bounds)
    if highest.max() / 2 - lowest.min() / 2 > np.finfo(float).max / 4:
        raise ValueError("The range of y overflows. Divide it by a constant.")
    link = None if transform == "auto" else links_for(y.ravel(), transform, bounds)[0]
    values = y if link is None else link.forward(y)
    found = represent(x, values, runs.grid, one_unit=one_unit(runs), scales=transform == "auto")
    if found is None:
        return None

    names = found.names(runs.names)
    scores = Runs(runs.inputs, x, found.columns, names, (len(names),))
    latent = columns(scores, transform=None, cheap=found.minor)
    found, used = found.weighed(latent.predicted)
    field, predicted = found.field(latent.surrogate, latent.predicted, used)
    surrogate: AbstractFunction = field
    if link is not None or bounds != (None, None):
        surrogate, predicted = Transformed(field, link, bounds), restored(predicted, link, bounds)
    if not whole.all():
        predicted = _with_gaps(predicted, whole)
    parts = {names[column]: latent.parts[names[column]] for column in used}
    emulated = Emulated(surrogate, predicted, _elpd(predicted, runs.y), parts)
    alignment = None if runs.grid is None else found.alignment(runs.grid)
    if alignment is not None and not whole.all():
        alignment = _with_gaps(alignment, whole)
    return Shared(emulated, f"{link}; " * (link is not None) + found.summary, alignment)


def _with_gaps(rows: np.ndarray, whole: np.ndarray) -> np.ndarray:
    padded = np.full((len(whole), rows.shape[1]), np.nan)
    padded[whole] = rows
    return padded


def _elpd(predicted: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Under a normal law for each output's residuals."""
    residuals = (predicted - y)[~np.isnan(y[:, 0])]
    size = norm(residuals.T) / np.sqrt(len(residuals))
    return -len(residuals) * (
        np.log(np.where(size > 0, size, np.nan)) + (1 + np.log(2 * np.pi)) / 2
    )
