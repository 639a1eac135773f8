"""Which encodings of a field are worth sampling, and how much each counts."""

import numpy as np

from ..._functions.warping import BoundedPower
from .alignment import FLEXIBLE, Alignment, alignments
from .cross_validation import CrossValidator, Validated, rms
from .encoding import aligned, plain, powers_of
from .kriging import VALIDATED_RUNS
from .views import coordinates

_FEWEST_POINTS, _FEWEST_RUNS = 12, 8
_EXACT = 5e-4  # Plain components with less error than this leave nothing to gain.
_CUTOFF, _FINAL_CUTOFF, _FINALISTS = 1.3, 1.5, 3
"""So many alignments, within these factors of the least error, may still win with powers."""
_FLEXIBLE_PENALTY = 1.15  # A flexible warp also follows the noise, which flatters its error.
_WIN, _CLEAR_WIN = 0.97, 0.6
"""The share of the plain components' error at which another encoding is sampled, and alone."""
_STACKING_GAIN = 0.85  # A second encoding doubles the sampling, and must cut the error to this.
_LARGE, _WIN_IF_LARGE = 5000, 0.3
"""Outputs beyond which only plain components give cheap moments, and others must be far better."""
_SKEWED = 0.4  # Values that are more symmetric than this have no floor to measure from.
_LOG_OFFSET = 0.02  # Of the values' range: it keeps the logarithm of the floor finite.
_HEADROOM = 5.0  # Predictions stay within so many ranges of the floor.


def select_encodings(
    validator: CrossValidator, grid: np.ndarray | None, scales: bool
) -> list[Validated]:
    """One or two encodings of outputs that share a unit. `scales` allows transforming them."""
    y = validator.y
    large, simplest = y.shape[1] > _LARGE, validator(plain(y))
    if simplest.error < _EXACT:
        return [simplest]
    tried = _scales(y) if scales and not large else []
    others = [validator(plain(y, scale), simplest.error) for scale in tried]
    if grid is not None and len(grid) >= _FEWEST_POINTS and len(y) >= _FEWEST_RUNS:
        others += _aligned(validator, grid, tried, simplest.error)
    best = min(others, key=_penalised_error, default=simplest)
    if best.error > (_WIN_IF_LARGE if large else _WIN) * simplest.error:
        best = simplest
    if large:
        return [best]
    if best is not simplest and best.error > _CLEAR_WIN * simplest.error and not validator.folds:
        # A narrow win may be luck, or a weakness of the cheap regression: the sampler decides.
        return [best, simplest]
    partner = min([simplest, *others], key=lambda other: _stacked_error(best, other))
    gains = _stacked_error(best, partner) < _STACKING_GAIN * best.error
    return [best, partner] if gains else [best]


def stacking_weight(first: np.ndarray, second: np.ndarray) -> float:
    """The best weight for the first of two predictions, given their residuals."""
    apart = np.sum((first - second) ** 2)
    return float(np.clip(np.sum(second * (second - first)) / apart, 0, 1)) if apart > 0 else 1.0


def _penalised_error(validated: Validated) -> float:
    warping = validated.encoding.decoder.warping
    return validated.error * (_FLEXIBLE_PENALTY if warping and warping.name == FLEXIBLE else 1)


def _stacked_error(first: Validated, second: Validated) -> float:
    share = stacking_weight(first.residuals, second.residuals)
    return rms(share * first.residuals + (1 - share) * second.residuals)


def _aligned(
    validator: CrossValidator, grid: np.ndarray, scales: list[BoundedPower], least: float
) -> list[Validated]:
    """The best few alignments, with learned powers, and the best also under the `scales`."""
    x, y = validator.x, validator.y
    some, ranked = slice(VALIDATED_RUNS), list[tuple[float, Alignment]]()
    for places in coordinates(grid, y):
        for one in alignments(x, y, places):
            encoding = aligned(x[some], y[some], one, powers_of(x[some], one, learn=False))
            ranked.append((_penalised_error(validator(encoding, _CUTOFF * least)), one))
            least = min(least, ranked[-1][0])
    found: list[Validated] = []
    for error, one in sorted(ranked, key=lambda pair: pair[0])[:_FINALISTS]:
        if error < _FINAL_CUTOFF * least:
            powers, whole = powers_of(x[some], one, learn=True), one.of_all_runs(x)
            for scale in [None] + scales * (not found):
                found.append(validator(aligned(x, y, whole, powers, scale), _FINAL_CUTOFF * least))
    return found


def _scales(y: np.ndarray) -> list[BoundedPower]:
    """A root and a logarithm of the distance from the values' floor, if they rise far above it.

    The floor comes from the values, so that neither their offset nor their sign matters.
    """
    centred = y - y.mean()
    skewness = np.mean(centred**3) / centred.std() ** 3
    if abs(skewness) < _SKEWED:
        return []
    floor, unit = map(float, (y.min(), np.ptp(y)) if skewness > 0 else (y.max(), -np.ptp(y)))
    return [
        BoundedPower(floor, unit, 0.5, 0.0, _HEADROOM),
        BoundedPower(floor - _LOG_OFFSET * unit, unit, 0.0, _LOG_OFFSET / 10, _HEADROOM),
    ]
