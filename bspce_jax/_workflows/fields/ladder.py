"""Which encodings of a field are worth sampling, and how much each counts."""

import numpy as np

from ..._functions.warping import Power
from .alignment import FLEXIBLE, Alignment, alignments
from .encoding import aligned, plain, powers_of
from .judging import Judge, Judged, size_of
from .regression import JUDGED_RUNS
from .views import coordinates

_FEWEST_POINTS, _FEWEST_RUNS = 12, 8
_FINALISTS = 3
_NARROWLY = 0.6
_EXACT = 5e-4
_FLEXIBLE_HANDICAP = 1.15
"""Among equals, a straight warp is the safer one where a prediction goes beyond the runs."""
_LARGE = 5000
"""Outputs beyond which only plain components give cheap moments, and others must be far better."""


def shortlist(judge: Judge, grid: np.ndarray | None, scales: bool) -> list[Judged]:
    """One or two encodings of outputs that share a unit. `scales` allows transforming them."""
    y = judge.y
    large, simplest = y.shape[1] > _LARGE, judge(plain(y))
    if simplest.error < _EXACT:
        return [simplest]
    tried = _scales(y) if scales and not large else []
    others = [judge(plain(y, scale), simplest.error) for scale in tried]
    if grid is not None and len(grid) >= _FEWEST_POINTS and len(y) >= _FEWEST_RUNS:
        others += _aligned(judge, grid, tried, simplest.error)
    best = min(others, key=_handicapped, default=simplest)
    if best.error > (0.3 if large else 0.97) * simplest.error:
        best = simplest
    if large:
        return [best]
    if best is not simplest and best.error > _NARROWLY * simplest.error and not judge.folds:
        # A narrow win may be luck, or a weakness of the cheap regression: the sampler decides.
        return [best, simplest]
    partner = min([simplest, *others], key=lambda other: _blended(best, other))
    return [best, partner] if _blended(best, partner) < 0.85 * best.error else [best]


def share_of(first: np.ndarray, second: np.ndarray) -> float:
    """The best weight for the first of two predictions, given their misses."""
    apart = np.sum((first - second) ** 2)
    return float(np.clip(np.sum(second * (second - first)) / apart, 0, 1)) if apart > 0 else 1.0


def _handicapped(judged: Judged) -> float:
    warping = judged.encoding.decoder.warping
    return judged.error * (_FLEXIBLE_HANDICAP if warping and warping.name == FLEXIBLE else 1)


def _blended(first: Judged, second: Judged) -> float:
    share = share_of(first.misses, second.misses)
    return size_of(share * first.misses + (1 - share) * second.misses)


def _aligned(judge: Judge, grid: np.ndarray, scales: list[Power], least: float) -> list[Judged]:
    """The best few alignments, with learned powers, and the best also under the `scales`."""
    x, y = judge.x, judge.y
    some, ranked = slice(JUDGED_RUNS), list[tuple[float, Alignment]]()
    for places in coordinates(grid, y):
        for one in alignments(x, y, places):
            encoding = aligned(x[some], y[some], one, powers_of(x[some], one, learn=False))
            ranked.append((_handicapped(judge(encoding, 1.3 * least)), one))
            least = min(least, ranked[-1][0])
    found: list[Judged] = []
    for error, one in sorted(ranked, key=lambda pair: pair[0])[:_FINALISTS]:
        if error < 1.5 * least:
            powers, whole = powers_of(x[some], one, learn=True), one.of_all_runs(x)
            for scale in [None] + scales * (not found):
                found.append(judge(aligned(x, y, whole, powers, scale), 1.5 * least))
    return found


def _scales(y: np.ndarray) -> list[Power]:
    """A root and a logarithm of the distance from the values' floor, if they rise far above it.

    The floor comes from the values, so that neither their offset nor their sign matters.
    """
    centred = y - y.mean()
    skewness = np.mean(centred**3) / centred.std() ** 3
    if abs(skewness) < 0.4:
        return []
    floor, unit = (y.min(), np.ptp(y)) if skewness > 0 else (y.max(), -np.ptp(y))
    return [
        Power(float(floor), float(unit), 0.5, 0.0, 5.0),
        Power(float(floor - 0.02 * unit), float(unit), 0.0, 0.002, 5.0),
    ]
