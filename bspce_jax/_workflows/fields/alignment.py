"""The ways to align a set of curves, each reduced to the positions of a few landmarks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..._functions.warping import Knots
from .refinement import Match, refine
from .registration import STRAIGHT, Registration, follow_the_others, register, trend
from .regression import JUDGED_RUNS, predicted
from .template import Template
from .views import View, even_curves, sharp_part
from .warps import Warps

_NAMES = dict(zip(STRAIGHT, ("shift", "stretch", "stretch", "shift and stretch"), strict=True))
FLEXIBLE = "flexible warp"
_MOST_LANDMARKS = 8
_TOLERANCES = (0.6, 0.2, 0.05)
"""What the landmarks may leave unaligned, relative to the spread between the runs."""
_FAINT = 0.1


@dataclass(frozen=True)
class Alignment:
    """Warps that line the runs up.

    Attributes:
        name: The family of warps, in words.
        view: The curves that were matched to the template.
        leading: The knots that are the landmarks.
        match: Of the judged runs, or after `of_all_runs` of all.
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
    def seen(self) -> np.ndarray:
        """Whether each run shows the feature at each landmark, and so says where it is."""
        loadings = self.knots.loadings
        information = np.einsum("pi,tij,pj->tp", loadings, self.match.information, loadings)
        share = information / (np.quantile(information, 0.75, axis=0) + 1e-300)
        seen = share > np.where(np.abs(self.landmarks - 0.5) < 0.48, _FAINT**2, _FAINT)
        return seen | (seen.sum(axis=0) < 4)

    def near(self, curves: np.ndarray, landmarks: np.ndarray) -> Match:
        start = Warps(self.template.knots, self.knots.positions(landmarks))
        stiffness = float(np.median(self.match.cost))
        return refine(curves, self.template, start, self.knots.loadings, stiffness)

    def of_all_runs(self, x: np.ndarray) -> "Alignment":
        """Runs beyond the judged ones start where those predict them."""
        matches = [self.match]
        if len(x) > JUDGED_RUNS:
            guess = predicted(x[:JUDGED_RUNS], self.landmarks, x)
            for first in range(JUDGED_RUNS, len(x), JUDGED_RUNS):
                part = slice(first, first + JUDGED_RUNS)
                matches.append(self.near(self.view.curves[part], guess[part]))
        return replace(self, match=Match(*map(np.concatenate, zip(*matches, strict=True))))


def alignments(x: np.ndarray, y: np.ndarray, places: np.ndarray) -> Iterator[Alignment]:
    """The ladder, from flexible warps down to a plain shift, for the judged runs."""
    view, x = even_curves(places, y), x[:JUDGED_RUNS]
    curves = view.curves[:JUDGED_RUNS]
    straight = [register(x, curves, family) for family in STRAIGHT[:-1]]
    # Shift and stretch trade off, and an oscillation also fits a period later. So the affine
    # map is found both by a search of its own and by going on from the best simpler one.
    simple = min(straight, key=lambda found: found.misfit)
    straight += [register(x, curves, "affine", simple, searching) for searching in (True, False)]
    best = min(straight, key=lambda found: found.misfit)
    yield from _reduced(x, view, register(x, curves, "flexible", best), _TOLERANCES)
    yield from _reduced(x, view, register(x, curves, "pinned"), _TOLERANCES)
    if sharp := sharp_part(view):
        found = register(x, sharp.curves[:JUDGED_RUNS], "pinned")
        yield from _reduced(x, sharp, found, _TOLERANCES[:2])
    for found in straight:
        if found.misfit < 4 * best.misfit:
            yield from _reduced(x, view, found, _TOLERANCES[-1:])


def _reduced(
    x: np.ndarray, view: View, registration: Registration, tolerances: tuple[float, ...]
) -> Iterator[Alignment]:
    """For each tolerance, the alignment with the fewest landmarks that meets it."""
    (family, template, match), curves = registration, view.curves[:JUDGED_RUNS]
    typical, spread = float(np.median(match.cost)), curves.var(axis=0).mean() + 1e-300
    sound = (match.cost <= 10 * typical) & ~trend(x, match)[1]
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
            yield replace(
                rough, match=follow_the_others(x, curves, template, near, loadings, typical)
            )
