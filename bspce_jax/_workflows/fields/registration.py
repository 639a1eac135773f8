"""Warps of one family that line a set of curves up."""

from typing import NamedTuple

import numpy as np

from . import search
from .refinement import Match, refine
from .template import Template
from .warps import Warps, in_order

STRAIGHT = ("shift", "stretch", "stretch from the end", "affine")
"""The other families are "flexible" and "pinned", which keeps the window's ends in place."""
_ROUNDS = 3
_FIRST_STIFFNESS = 0.01  # A usual misfit. Later rounds price bending at the misfit that they found.
_MARGIN = 0.005  # Keeps a pinned warp's inner knots off the window's ends.
_STRAY = 6  # A run this many times the median distance from the trend has the wrong feature.
_ALLOWED, _ALLOWED_STRAY = (1.2, 0.2), (5, 3)
"""The misfit at which a restart is still kept, in multiples of the run's own and of the median."""
_OUTLIER = (
    4  # At this many times the median square, a run's weight in the trend falls to a quarter.
)
_CURVATURE, _SCATTER = 0.02, 0.01
"""Variances beside the trend's linear part: so small that it cannot bend towards a stray run."""
_REWEIGHTINGS = 5


class Registration(NamedTuple):
    family: str
    template: Template
    match: Match

    @property
    def misfit(self) -> float:
        return float(self.match.cost.mean())


def register(
    x: np.ndarray, curves: np.ndarray, family: str, known: Registration | None = None
) -> Registration:
    """Match the runs to a template and average them into a new one, in turns.

    `curves` are even on [0, 1], and `x` holds their standardised inputs. The first matches start
    from the `known` warps, and from a global search unless the family is affine.
    """
    pattern, stiffness = search.medoid(curves), _FIRST_STIFFNESS
    template, warps = Template.of(curves[[pattern]], Warps.identity(1)), Warps.identity(len(curves))
    if known is not None:
        # The first template is one run, so its own axis is the common one.
        warps = Warps(known.match.positions[pattern], known.match.positions)
    for turn in range(_ROUNDS):
        if turn:
            template = Template.of(curves, warps)
        knots, starts = template.knots, [warps]
        moves = _moves(family, knots)
        if turn < _ROUNDS - 1 and family not in STRAIGHT:
            starts.append(search.elastic(curves, template))
        elif turn < _ROUNDS - 1 and family != "affine":
            starts.append(search.straight(curves, template, family))
        matches = []
        for start in starts:
            positions = start.to_runs(knots)
            if family == "pinned":
                positions = np.where(moves.any(axis=0), positions.clip(_MARGIN, 1 - _MARGIN), knots)
            begin = Warps(knots, in_order(positions, knots))
            matches.append(refine(curves, template, begin, moves, stiffness))
        match = matches[0].where(matches[-1].cost < matches[0].cost, matches[-1])
        match = restart_from_trend(x, curves, template, match, moves, stiffness)
        stiffness = float(np.median(match.cost)) + 1e-6
        warps = Warps(knots, match.positions).centred()
    return Registration(family, template, match)


def _moves(family: str, knots: np.ndarray) -> np.ndarray:
    """The directions in which a family of warps moves the knots."""
    if family in STRAIGHT:
        rows = [[knots**0], [knots], [knots - 1], [knots**0, knots - 0.5]]
        return np.array(rows[STRAIGHT.index(family)])
    free, inner = np.eye(len(knots)), (knots > 0) & (knots < 1)
    return free[inner] if family == "pinned" and inner.any() else free


def restart_from_trend(
    x: np.ndarray,
    curves: np.ndarray,
    template: Template,
    match: Match,
    moves: np.ndarray,
    stiffness: float,
) -> Match:
    """Start each run again where its inputs suggest, and stay there unless it fits clearly worse.

    This frees a run that locked on to the wrong feature, or the wrong period of an oscillation.
    """
    typical = np.median(match.cost) + 1e-12
    guess, stray = trend(x, match)
    start = Warps(template.knots, in_order(guess, template.knots))
    again = refine(curves, template, start, moves, stiffness)
    own, usual = np.where(stray[:, None], _ALLOWED_STRAY, _ALLOWED).T
    return match.where(again.cost < own * match.cost + usual * typical, again)


def trend(x: np.ndarray, match: Match) -> tuple[np.ndarray, np.ndarray]:
    """Each run's positions as the others predict them, and whether its own are far from those."""
    information = np.einsum("tii->ti", match.information).clip(0)
    weights = np.sqrt(np.median(information, axis=0))
    weights += 1e-3 * weights.max() + 1e-12
    trust = np.minimum(information.sum(axis=1) / np.sum(weights**2), 1)
    trust /= 1 + (match.cost / (_OUTLIER * np.median(match.cost) + 1e-12)) ** 2
    guess = _robust_fit(x, match.positions * weights, trust) / weights
    distance = np.linalg.norm((guess - match.positions) * weights, axis=1)
    return guess, distance > _STRAY * np.median(distance)


def _robust_fit(x: np.ndarray, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each row of `y` as a nearly linear fit to the other rows predicts it, outliers set aside."""
    linear = x @ x.T / x.shape[1]
    covariance, centre = 1 + linear + _CURVATURE * linear**2, np.median(y, axis=0)
    trust = weights
    for _ in range(_REWEIGHTINGS):
        precision = np.linalg.inv(covariance + np.diag(_SCATTER / np.maximum(trust, 1e-6)))
        residuals = precision @ (y - centre) / np.diag(precision)[:, None]
        squares = np.sum(residuals**2, axis=1)
        trust = weights / (1 + squares / (_OUTLIER * np.median(squares) + 1e-300)) ** 2
    return y - residuals
