"""The runs of a field as a few columns, with the decoder that takes them back."""

from dataclasses import dataclass, replace

import numpy as np

from ..._functions.decoder import Decoder
from ..._functions.warping import BoundedPower, Warping
from .alignment import Alignment
from .components import Components, filled
from .kriging import FEWEST_RUNS, predicted
from .powers import best_power
from .warps import Warps, read_curves

_AXIS_POINTS_A_CELL, _FEWEST_AXIS_POINTS, _MOST_AXIS_POINTS = 3, 400, 8192
_SHAPES = 48  # Twice the most that are emulated, so that the rest can give the noise its shapes.
_IMPUTED_SCORES = 6  # Each costs a regression, and later ones are hardly predictable.
_LEAST_FREEDOM = 0.1  # Bounds the correction of a run that has a shape almost to itself.


@dataclass(frozen=True)
class Encoding:
    """A decoder, and the runs' (T, landmarks + shapes) columns.

    Attributes:
        independent: The outputs that are themselves the first columns.
    """

    decoder: Decoder
    columns: np.ndarray
    independent: tuple[int, ...] = ()

    def __str__(self) -> str:
        decoder, shared = self.decoder, self.decoder.kept - len(self.independent)
        text = f"{shared} shared component{'s' * (shared != 1)}"
        if decoder.scale is not None:
            text += f" on a {'square-root' if decoder.scale.exponent else 'log'} scale"
        if decoder.warping is not None:
            text = f"aligned by a {decoder.warping.name}, {text}"
        return text + f", {len(self.independent)} of the outputs alone" * bool(self.independent)

    @property
    def emulated(self) -> np.ndarray:
        return self.columns[:, : self.decoder.width]

    def keeping(self, kept: int) -> "Encoding":
        kept = min(max(kept, 1), len(self.decoder.shapes))
        return replace(self, decoder=replace(self.decoder, kept=kept))

    def in_units(self, unit: np.ndarray | float) -> "Encoding":
        """The encoding of `unit` times the outputs."""
        old = self.decoder
        if old.scale is None:
            return replace(
                self, decoder=replace(old, mean=old.mean * unit, shapes=old.shapes * unit)
            )
        scale = old.scale._replace(
            origin=old.scale.origin * float(unit), unit=old.scale.unit * float(unit)
        )
        return replace(self, decoder=replace(old, scale=scale))

    def left_out(self, columns: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The runs `y`, from predictions of their columns and from shapes that have not seen them.

        The shapes are a regression of the runs on their scores, so leaving a run out of it moves
        the prediction away from that run, by its residual times its leverage.
        """
        decoder, outputs = self.decoder, np.arange(y.shape[1])
        scores = slice(decoder.landmarks + len(self.independent), decoder.width)
        own, guessed = self.columns[:, scores], columns[:, scores]
        leverage, pull = ((1 + np.sum(own * one, axis=1)) / len(y) for one in (own, guessed))
        residual = y - decoder(self.emulated, outputs)
        residual *= (pull / np.maximum(1 - leverage, _LEAST_FREEDOM))[:, None]
        return decoder(columns, outputs) - residual

    def with_noise(self, y: np.ndarray) -> "Encoding":
        """The same, with what it leaves out of `y` at the size that a new run will have."""
        decoder, runs = self.decoder, len(y)
        rest = y - decoder(self.columns, np.arange(y.shape[1]))
        unit = np.abs(rest).max(axis=0) + np.finfo(float).tiny
        # The shapes were fitted to these runs, and miss a new one by more.
        free = runs / max(runs - 1 - decoder.kept, 1)
        shapes = decoder.shapes.copy()
        shapes[decoder.kept :] *= free
        noise_std = free * unit * np.sqrt(np.mean((rest / unit) ** 2, axis=0))
        return replace(self, decoder=replace(decoder, shapes=shapes, noise_std=noise_std))


def plain(y: np.ndarray, scale: BoundedPower | None = None) -> Encoding:
    """Principal components, of the values under `scale` if there is one."""
    found = Components.of(y if scale is None else scale.forward(y), _SHAPES)
    return Encoding(Decoder(found.mean, found.shapes, 0, np.zeros(0), None, scale), found.scores)


def powers_of(x: np.ndarray, alignment: Alignment, learn: bool) -> tuple[BoundedPower, ...]:
    """Each landmark's transform: a learned power of its distance from an end, or else none."""
    origins = [0.0, 1.0] if learn else []
    pairs = zip(alignment.landmarks.T, alignment.observed.T, strict=True)
    return tuple(best_power(x[observed], column[observed], origins) for column, observed in pairs)


def aligned(
    x: np.ndarray,
    y: np.ndarray,
    alignment: Alignment,
    powers: tuple[BoundedPower, ...],
    scale: BoundedPower | None = None,
) -> Encoding:
    """The landmarks, and the principal components of the curves on the common axis."""
    landmarks, observed, knots = alignment.landmarks, alignment.observed, alignment.knots
    columns = np.empty(landmarks.shape)
    for power, column, place, shows in zip(powers, columns.T, landmarks.T, observed.T, strict=True):
        with np.errstate(invalid="ignore", divide="ignore"):
            column[:] = power.forward(place)
        if not (shows := shows & np.isfinite(column)).all():
            column[~shows] = predicted(x[shows], column[shows, None], x[~shows])[:, 0]
    places = alignment.view.places
    warping = Warping(alignment.name, knots, powers, places, (0.0, 1.0))
    warps = Warps(knots.common, warping.positions(columns))
    step = 1 if places[0] < places[-1] else -1
    grid, (low, high) = places[::step], warps.span()
    count = round(_AXIS_POINTS_A_CELL * (high - low) / np.quantile(np.diff(grid), 0.25))
    count = int(np.clip(count, _FEWEST_AXIS_POINTS, _MOST_AXIS_POINTS))
    sources = warps.to_runs(np.linspace(low, high, count))
    # Each end keeps the first point beyond it, so that the grid's own ends decode exactly.
    shown = np.pad(sources[:, 1:] > 0, ((0, 0), (0, 1)), constant_values=True)
    shown[:, 1:] &= sources[:, :-1] < 1
    rows = read_curves(grid, (y if scale is None else scale.forward(y))[:, ::step], sources)
    # A place on the common axis counts by the grid points that fall there.
    density = np.gradient(np.interp(sources, grid, np.arange(len(grid))), axis=1).mean(axis=0)
    weights = density + 1e-3 * density.mean()
    censored = np.asarray(~observed.all(axis=1))
    found = Components.of(_completed(x, rows, shown, weights, censored), _SHAPES, weights)
    warping = replace(warping, span=(float(low), float(high)))
    decoder = Decoder(found.mean, found.shapes, 0, np.zeros(0), warping, scale)
    return Encoding(decoder, np.hstack([columns, found.scores]))


def _completed(
    x: np.ndarray, rows: np.ndarray, shown: np.ndarray, weights: np.ndarray, censored: np.ndarray
) -> np.ndarray:
    """Runs go on beyond their windows as their curves suggest, or else as their inputs do."""
    censored = censored & ~shown.all(axis=1)
    if not censored.any() or (~censored).sum() < FEWEST_RUNS:
        return filled(rows, shown)
    rows[~censored] = filled(rows[~censored], shown[~censored])
    found, guess = Components.of(rows[~censored], _IMPUTED_SCORES, weights), 0.0
    if len(found.shapes):
        guess = predicted(x[~censored], found.scores, x[censored]) @ found.shapes
    rows[censored] = np.where(shown[censored], rows[censored], found.mean + guess)
    return rows
