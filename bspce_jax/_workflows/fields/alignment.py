"""The ways to align a set of curves, each reduced to the positions of a few landmarks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..._functions.warping import Knots
from .kriging import FEWEST_RUNS, VALIDATED_RUNS, predicted
from .refinement import Match, refine
from .registration import STRAIGHT, Registration, register, restart_from_trend, trend
from .template import Template
from .views import View, even_curves, sharp_part
from .warps import Warps

_NAMES = dict(zip(STRAIGHT, ("shift", "stretch", "stretch", "shift and stretch"), strict=True))
FLEXIBLE = "flexible warp"
_MOST_LANDMARKS = 8
_TOLERANCES = (0.6, 0.2, 0.05)
"""What the landmarks may leave unaligned, relative to the spread between the runs."""
_OUTCLASSED = 4  # A straight warp with this many times the best one's misfit is not worth a trial.
_MISMATCHED = 10  # A run with this many times the median misfit must not choose the landmarks.
_FAINT, _FAINT_AT_EDGE, _EDGE = 0.01, 0.1, 0.02
"""A run does not show a landmark if it has less than this share of a clear run's information on
it. Near an end of the window the feature may be half gone, so more is asked there."""
_CLEAR = 0.75  # The quantile that stands for a clear run, even if most runs show nothing.


@dataclass(frozen=True)
class Alignment:
    """Warps that line the runs up.

    Attributes:
        name: The family of warps, in words.
        view: The curves that were matched to the template.
        leading: The knots that are the landmarks.
        match: Of the validated runs, or after `of_all_runs` of all.
    """

    name: str
    view: View
    template: Template
    knots: Knots
    leading: list[int]
    match: Match

    @property
    def landmarks(self) -> np.ndarray:
        return self.match.positions[:, self.leading]

    @property
    def observed(self) -> np.ndarray:
        """Whether each run shows the feature at each landmark, and so says where it is."""
        loadings = self.knots.loadings
        information = np.einsum("pi,tij,pj->tp", loadings, self.match.information, loadings)
        share = information / (np.quantile(information, _CLEAR, axis=0) + 1e-300)
        inside = (self.landmarks > _EDGE) & (self.landmarks < 1 - _EDGE)
        observed = share > np.where(inside, _FAINT, _FAINT_AT_EDGE)
        return observed | (observed.sum(axis=0) < FEWEST_RUNS)

    def near(self, curves: np.ndarray, landmarks: np.ndarray) -> Match:
        start = Warps(self.template.knots, self.knots.positions(landmarks))
        stiffness = float(np.median(self.match.cost))
        return refine(curves, self.template, start, self.knots.loadings, stiffness)

    def of_all_runs(self, x: np.ndarray) -> "Alignment":
        """Runs beyond the validated ones start where those predict them."""
        matches = [self.match]
        if len(x) > VALIDATED_RUNS:
            guess = predicted(x[:VALIDATED_RUNS], self.landmarks, x)
            for first in range(VALIDATED_RUNS, len(x), VALIDATED_RUNS):
                part = slice(first, first + VALIDATED_RUNS)
                matches.append(self.near(self.view.curves[part], guess[part]))
        return replace(self, match=Match(*map(np.concatenate, zip(*matches, strict=True))))


def alignments(x: np.ndarray, y: np.ndarray, places: np.ndarray) -> Iterator[Alignment]:
    """The candidates, from flexible warps down to a plain shift, for the validated runs."""
    view, x = even_curves(places, y), x[:VALIDATED_RUNS]
    curves = view.curves[:VALIDATED_RUNS]
    straight = [register(x, curves, family) for family in STRAIGHT[:-1]]
    # Shift and stretch trade off, and an oscillation also fits a period later. So the affine
    # map goes on from the best simpler one, with no search of its own.
    straight.append(register(x, curves, "affine", min(straight, key=lambda found: found.misfit)))
    best = min(straight, key=lambda found: found.misfit)
    yield from _reduced(x, view, register(x, curves, "flexible", best), _TOLERANCES)
    yield from _reduced(x, view, register(x, curves, "pinned"), _TOLERANCES)
    if sharp := sharp_part(view):
        found = register(x, sharp.curves[:VALIDATED_RUNS], "pinned")
        yield from _reduced(x, sharp, found, _TOLERANCES[:2])
    for found in straight:
        if found.misfit < _OUTCLASSED * best.misfit:
            yield from _reduced(x, view, found, _TOLERANCES[-1:])


def _reduced(
    x: np.ndarray, view: View, registration: Registration, tolerances: tuple[float, ...]
) -> Iterator[Alignment]:
    """For each tolerance, the alignment with the fewest landmarks that meets it."""
    (family, template, match), curves = registration, view.curves[:VALIDATED_RUNS]
    typical, spread = float(np.median(match.cost)), curves.var(axis=0).mean() + 1e-300
    sound = (match.cost <= _MISMATCHED * typical) & ~trend(x, match)[1]
    mean = match.positions[sound].mean(axis=0)
    centred = match.positions[sound] - mean
    # A knot's move counts by how much it changes the curve.
    weights = np.sqrt(np.median(np.einsum("tii->ti", match.information), axis=0).clip(0))
    left = centred * weights / np.sqrt(len(centred) * spread)
    leading: list[int] = []
    for tolerance in tolerances:
        before = len(leading)
        while len(leading) < _MOST_LANDMARKS and np.sum(left**2) > tolerance**2:
            leading = [*leading, int(np.argmax(np.sum(left**2, axis=0)))]
            direction = left[:, leading[-1]] / np.linalg.norm(left[:, leading[-1]])
            left = left - np.outer(direction, direction @ left)
        if len(leading) > before:
            loadings = np.linalg.lstsq(centred[:, leading], centred)[0]
            knots = Knots(mean, mean - mean[leading] @ loadings, loadings, leading[0])
            name = _NAMES.get(family, FLEXIBLE)
            rough = Alignment(name, view, template, knots, leading, match)
            near = rough.near(curves, rough.landmarks)
            near = restart_from_trend(x, curves, template, near, loadings, typical)
            yield replace(rough, match=near)
