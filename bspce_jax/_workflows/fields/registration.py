"""Warps of one family that line a set of curves up."""

from typing import NamedTuple

import numpy as np

from . import search
from .refinement import Match, refine
from .regression import robust_trend
from .template import Template
from .warps import Warps, in_order

STRAIGHT = ("shift", "stretch", "stretch from the end", "affine")
"""The other families are "flexible" and "pinned", which keeps the window's ends in place."""
_ROUNDS = 3


class Registration(NamedTuple):
    family: str
    template: Template
    match: Match

    @property
    def misfit(self) -> float:
        return float(self.match.cost.mean())


def register(
    x: np.ndarray,
    curves: np.ndarray,
    family: str,
    known: Registration | None = None,
    searching: bool = True,
) -> Registration:
    """Match the runs to a template and average them into a new one, in turns.

    `curves` are even on [0, 1], and `x` holds their standardised inputs. The first matches start
    from the `known` warps, and, if `searching`, from a global search.
    """
    pattern, stiffness = search.medoid(curves), 0.01
    template, warps = Template.of(curves[[pattern]], Warps.identity(1)), Warps.identity(len(curves))
    if known is not None:
        # The first template is one run, so its own axis is the common one.
        warps = Warps(known.match.positions[pattern], known.match.positions)
    for turn in range(_ROUNDS):
        if turn:
            template = Template.of(curves, warps)
        knots, starts = template.knots, [warps]
        moves = _moves(family, knots)
        if searching and turn < _ROUNDS - 1 and family in STRAIGHT:
            starts.append(search.straight(curves, template, family))
        elif searching and turn < _ROUNDS - 1:
            starts.append(search.elastic(curves, template))
        matches = []
        for start in starts:
            positions = start.to_runs(knots)
            if family == "pinned":
                positions = np.where(moves.any(axis=0), positions.clip(0.005, 0.995), knots)
            begin = Warps(knots, in_order(positions, knots))
            matches.append(refine(curves, template, begin, moves, stiffness))
        match = matches[0].where(matches[-1].cost < matches[0].cost, matches[-1])
        match = follow_the_others(x, curves, template, match, moves, stiffness)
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


def follow_the_others(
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
    allowed = np.where(stray, 5 * match.cost + 3 * typical, 1.2 * match.cost + 0.2 * typical)
    return match.where(again.cost < allowed, again)


def trend(x: np.ndarray, match: Match) -> tuple[np.ndarray, np.ndarray]:
    """Each run's positions as the others predict them, and whether its own are far from those."""
    information = np.einsum("tii->ti", match.information).clip(0)
    weights = np.sqrt(np.median(information, axis=0))
    weights += 1e-3 * weights.max() + 1e-12
    trust = np.minimum(information.sum(axis=1) / np.sum(weights**2), 1)
    trust /= 1 + (match.cost / (4 * np.median(match.cost) + 1e-12)) ** 2
    guess = robust_trend(x, match.positions * weights, trust) / weights
    distance = np.linalg.norm((guess - match.positions) * weights, axis=1)
    return guess, distance > 6 * np.median(distance)
