"""Global searches for each run's warp, coarse enough to be exhaustive."""

import numpy as np
from scipy import ndimage

from .template import Template
from .warps import Warps, in_order, look_up

_LARGEST_STRETCH, _LARGEST_SHIFT = 5.0, 0.9
_STRETCHES = 400  # And twice as many shifts: about one for each point of a view.
_ELASTIC_POINTS = 150
_REACH = 0.3  # How far beyond the window the elastic search looks, whose cost grows with it.
_BLUR = 0.7  # In steps of that search: enough that no front falls between two of them.
_BEND_PENALTY = 0.05  # Keeps a warp straight where the curves are flat.
_FLAT = 0.5  # Of the mean slope. The root of a smaller slope would magnify noise.
_MOVES = ((1, 1), (1, 2), (2, 1), (2, 3), (3, 2), (1, 4), (4, 1), (1, 8), (8, 1))


def medoid(curves: np.ndarray) -> int:
    """The run whose rises and falls lie most nearly where the others' do, whatever their size."""
    travelled = np.cumsum(np.diff(curves) ** 2, axis=1)
    total = travelled[:, -1:]
    shares = travelled / np.where(total > 0, total, 1)
    return int(np.abs(shares - np.median(shares, axis=0)).sum(axis=1).argmin())


def straight(curves: np.ndarray, template: Template, family: str) -> Warps:
    """Each run's best-correlated shift, or stretch about one end."""
    if family == "shift":
        shifts = np.linspace(-_LARGEST_SHIFT, _LARGEST_SHIFT, 2 * _STRETCHES + 1)
        slopes = np.ones_like(shifts)
    else:
        slopes = _LARGEST_STRETCH ** np.linspace(-1, 1, _STRETCHES + 1)
        shifts = (1 - slopes) * (family == "stretch from the end")
    places = (np.linspace(0, 1, curves.shape[1]) - shifts[:, None]) / slopes[:, None]
    bank = np.interp(places, template.axis, template.values)
    best = np.argmax(_unit(curves) @ _unit(bank).T, axis=1)
    return Warps(np.array([0.0, 1.0]), np.column_stack([shifts, shifts + slopes])[best])


def _unit(rows: np.ndarray) -> np.ndarray:
    centred = rows - rows.mean(axis=1, keepdims=True)
    return centred / (np.linalg.norm(centred, axis=1, keepdims=True) + 1e-9)


def elastic(curves: np.ndarray, template: Template) -> Warps:
    """Each run's best monotone warp with free ends, by dynamic programming.

    It maximises the inner product of the slopes' signed square roots (Srivastava et al. 2011),
    which a warp cannot inflate and which does not depend on a run's height or offset.
    """
    places = np.linspace(0, 1, _ELASTIC_POINTS + 1)
    low, high = np.clip(template.axis[[0, -1]], -_REACH, 1 + _REACH)
    common = np.arange(low, high + 1e-9, places[1])
    blur = _BLUR * curves.shape[1] / _ELASTIC_POINTS
    blurred = ndimage.gaussian_filter1d(curves, blur, mode="nearest")
    ours = _root_slopes(look_up(blurred, places[None]))
    pattern = ndimage.gaussian_filter1d(template.values, 2 * blur, mode="nearest")
    theirs = _root_slopes(np.interp(common, template.axis, pattern)[None])[0]

    shape = (len(common), len(places), len(curves))
    score, came = np.zeros(shape, np.float32), np.zeros(shape, np.int8)
    score[1:, 1:] = -np.inf
    sums = {b: (ours[:, b:] - ours[:, :-b]).T.astype(np.float32) for _, b in _MOVES}
    for i in range(1, len(common)):
        for move, (a, b) in enumerate(_MOVES):
            if a <= i:
                pull = float((theirs[i] - theirs[i - a]) / np.sqrt(a * b))
                bend = float(_BEND_PENALTY * (np.sqrt(a) - np.sqrt(b)) ** 2 / _ELASTIC_POINTS)
                reached = score[i - a, :-b] + (pull * sums[b] - bend)
                came[i, b:][reached > score[i, b:]] = move
                np.maximum(score[i, b:], reached, out=score[i, b:])

    rows = []
    for run in range(len(curves)):
        i, j = int(score[:, -1, run].argmax()), int(score[-1, :, run].argmax())
        i, j = (i, shape[1] - 1) if score[i, -1, run] > score[-1, j, run] else (shape[0] - 1, j)
        path = [(i, j)]
        while i and j:
            a, b = _MOVES[came[i, j, run]]
            path.append((i := i - a, j := j - b))
        along, across = np.array(path[::-1]).T
        moved = np.interp(template.knots, common[along], places[across] - common[along])
        rows.append(template.knots + moved)
    return Warps(template.knots, in_order(np.array(rows), template.knots))


def _root_slopes(curves: np.ndarray) -> np.ndarray:
    """Running sums of the slopes' signed roots, of unit norm; slopes near zero count linearly."""
    steps = np.diff(curves)
    floor = _FLAT * np.mean(np.abs(steps), axis=1, keepdims=True) + 1e-12
    roots = steps / (steps**2 + floor**2) ** 0.25
    roots /= np.linalg.norm(roots, axis=1, keepdims=True) + 1e-12
    return np.pad(roots.cumsum(axis=1), ((0, 0), (1, 0)))
