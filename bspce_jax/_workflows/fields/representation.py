"""From the runs of many outputs to a few columns to emulate, and from their surrogate back."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import make_interp_spline

from ..._functions.base import AbstractFunction
from ..._functions.field import Field
from ..._runtime.blas import single_threaded_blas
from .cross_validation import MOST_COMPONENTS, CrossValidator, Validated
from .encoding import Encoding, plain
from .independent_outputs import independent_outputs, with_independent
from .kriging import FEWEST_RUNS, VALIDATED_RUNS, standard_inputs
from .selection import select_encodings, stacking_weight
from .warps import Warps

_LEAST_WEIGHT = 0.1  # An encoding with less would slow every answer, and hardly change it.
_MAJOR_COMPONENTS = 2  # Later ones hold little of the variance, and are sampled with less effort.
_LEAST_SPREAD = 1e-3  # Of an output's range. Less is the rounding error of a constant.


@dataclass(frozen=True)
class Representation:
    """One or two encodings of `y`.

    Attributes:
        share: The first one's weight; None until the columns' left-out runs have set it.
    """

    y: np.ndarray
    encodings: list[Encoding]
    share: float | None = None

    @property
    def columns(self) -> np.ndarray:
        """The (runs, columns) to emulate."""
        return np.hstack([one.emulated for one in self.encodings])

    @property
    def minor(self) -> np.ndarray:
        """Flags of the columns that add only detail: the components after the first few."""
        flags = []
        for one in self.encodings:
            major = one.decoder.landmarks + len(one.independent) + _MAJOR_COMPONENTS
            flags.append(np.arange(one.decoder.width) >= major)
        return np.concatenate(flags)

    def names(self, outputs: tuple[str, ...]) -> tuple[str, ...]:
        """Of the columns."""
        names = []
        for one, suffix in zip(self.encodings, ("", " (second model)"), strict=False):
            names += [f"landmark {k + 1}{suffix}" for k in range(one.decoder.landmarks)]
            names += [f"{outputs[output]} (alone)" for output in one.independent]
            shared = one.decoder.kept - len(one.independent)
            names += [f"component {k + 1}{suffix}" for k in range(shared)]
        return tuple(names)

    @property
    def summary(self) -> str:
        texts = [str(one) for one in self.encodings]
        if len(texts) == 1 or self.share is None:
            return " or ".join(texts)
        first = round(100 * self.share)
        return f"{texts[0]} ({first}%) + {texts[1]} ({100 - first}%)"

    def alignment(self, grid: np.ndarray) -> np.ndarray | None:
        """Where each run has each grid point on the common axis, in the grid's units."""
        for one in self.encodings:
            if (warping := one.decoder.warping) is not None:
                places, order = warping.places, np.argsort(warping.places)
                common = Warps(warping.knots.common, warping.positions(one.columns))
                return make_interp_spline(places[order], grid[order], 1)(common.to_common(places))
        return None

    def _left_out(self, columns: np.ndarray) -> list[np.ndarray]:
        parts = np.split(columns, [self.encodings[0].decoder.width], axis=1)
        return [one.left_out(own, self.y) for one, own in zip(self.encodings, parts, strict=False)]

    def weighed(self, left_out: np.ndarray) -> tuple["Representation", np.ndarray]:
        """With a share, and without an encoding that earns none; and the columns still in use."""
        columns = np.arange(left_out.shape[1])
        if len(self.encodings) == 1:
            return self, columns
        if (share := self.share) is None:
            residuals = [(one - self.y) / np.ptp(self.y) for one in self._left_out(left_out)]
            share = stacking_weight(*residuals)
        if _LEAST_WEIGHT <= share <= 1 - _LEAST_WEIGHT:
            return replace(self, share=share), columns
        only = int(share < 0.5)
        used = np.split(columns, [self.encodings[0].decoder.width])[only]
        return Representation(self.y, [self.encodings[only]]), used

    def field(
        self, latent: AbstractFunction, left_out: np.ndarray, used: np.ndarray
    ) -> tuple[Field, np.ndarray]:
        """The outputs' surrogate and left-out predictions, from those of the `used` columns."""
        decoders = tuple(one.decoder for one in self.encodings)
        share = self.share or 1.0
        weights = np.ones(1) if len(decoders) == 1 else np.array([share, 1 - share])
        # Where features move, a place that none has reached in the runs may yet be reached.
        still = all(one.warping is None for one in decoders) & (np.ptp(self.y, axis=0) == 0)
        latent = latent if len(used) == latent.outputs else latent.subset(used)
        field = Field(latent, decoders, weights, np.where(still, self.y[0], np.nan))
        predicted = np.tensordot(weights, self._left_out(left_out[:, used]), 1)
        return field, np.where(still, self.y, predicted)


def represent(
    x: np.ndarray, y: np.ndarray, grid: np.ndarray | None, *, one_unit: bool, scales: bool
) -> Representation | None:
    """How to emulate the (runs, outputs) `y` through few columns; None if each is better alone.

    Without `one_unit` the outputs are standardised. `scales` allows transforms of their values.
    """
    if len(y) < FEWEST_RUNS or not np.ptp(y, axis=0).any():
        return None
    order = np.random.default_rng(0).permutation(len(y))
    x, shuffled, share = standard_inputs(x)[order], y[order], None
    # The matrices are small, and BLAS's threads would spend more on waking than on working.
    with single_threaded_blas():
        if one_unit:
            # A power of two changes no digit, and keeps squares within range.
            unit = 2.0 ** np.round(np.log2(np.ptp(y, axis=0).max()))
            validator = CrossValidator(x, shuffled / unit)
            found = select_encodings(validator, grid, scales)
            encodings = [_with_spare_components(one, len(y)).in_units(unit) for one in found]
            if validator.folds:
                share = stacking_weight(found[0].residuals, found[-1].residuals)
        elif (mixed := _standardised(x, shuffled)) is not None:
            encodings = [mixed]
        else:
            return None
    encodings = [replace(one, columns=one.columns[np.argsort(order)]) for one in encodings]
    return Representation(y, [one.with_noise(y) for one in encodings], share)


def _with_spare_components(validated: Validated, runs: int) -> Encoding:
    """The sampled model, and further runs, may use components that the quick one could not."""
    decoder = validated.encoding.decoder
    kept = decoder.kept
    more = (kept // 2 if runs > VALIDATED_RUNS else 0) + (0 if decoder.landmarks else 2 + kept // 4)
    return validated.encoding.keeping(min(kept + more, MOST_COMPONENTS))


def _standardised(x: np.ndarray, y: np.ndarray) -> Encoding | None:
    ranges = np.ptp(y, axis=0)
    ranges = np.where(ranges > 0, ranges, 1)
    unit = np.where((spread := (y / ranges).std(axis=0)) > _LEAST_SPREAD, spread, 1) * ranges
    validator = CrossValidator(x, y / unit)
    validated = validator(plain(validator.y))
    alone = independent_outputs(validator, validated)
    if alone.sum() + validated.encoding.decoder.kept >= np.count_nonzero(np.ptp(y, axis=0)):
        return None
    if not alone.any():
        return _with_spare_components(validated, len(y)).in_units(unit)
    rest = validator.y[:, ~alone]
    shared = _with_spare_components(CrossValidator(x, rest)(plain(rest)), len(y))
    return with_independent(shared.in_units(unit[~alone]), alone, y)
