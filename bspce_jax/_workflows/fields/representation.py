"""From the runs of many outputs to a few columns to emulate, and from their surrogate back."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import make_interp_spline

from ..._functions.base import Surrogate
from ..._functions.field import Field
from ..._functions.subset import Subset
from ..._runtime.blas import single_threaded_blas
from .encoding import Encoding, plain
from .judging import MOST_COMPONENTS, Judge, Judged
from .ladder import share_of, shortlist
from .loners import loners, with_loners
from .regression import JUDGED_RUNS, standard_inputs
from .warps import Warps

_LEAST_WEIGHT = 0.1
_MAJOR_COMPONENTS = 2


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
            major = one.decoder.landmarks + len(one.alone) + _MAJOR_COMPONENTS
            flags.append(np.arange(one.decoder.width) >= major)
        return np.concatenate(flags)

    def names(self, outputs: tuple[str, ...]) -> tuple[str, ...]:
        """Of the columns."""
        names = []
        for one, suffix in zip(self.encodings, ("", " (second model)"), strict=False):
            names += [f"landmark {k + 1}{suffix}" for k in range(one.decoder.landmarks)]
            names += [f"{outputs[output]} (alone)" for output in one.alone]
            shared = one.decoder.kept - len(one.alone)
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
            share = share_of(*((one - self.y) / np.ptp(self.y) for one in self._left_out(left_out)))
        if _LEAST_WEIGHT <= share <= 1 - _LEAST_WEIGHT:
            return replace(self, share=share), columns
        only = int(share < 0.5)
        used = np.split(columns, [self.encodings[0].decoder.width])[only]
        return Representation(self.y, [self.encodings[only]]), used

    def field(
        self, latent: Surrogate, left_out: np.ndarray, used: np.ndarray
    ) -> tuple[Field, np.ndarray]:
        """The outputs' surrogate and left-out predictions, from those of the `used` columns."""
        decoders = tuple(one.decoder for one in self.encodings)
        share = self.share or 1.0
        weights = np.ones(1) if len(decoders) == 1 else np.array([share, 1 - share])
        # Where features move, a place that none has reached in the runs may yet be reached.
        still = all(one.warping is None for one in decoders) & (np.ptp(self.y, axis=0) == 0)
        latent = latent if len(used) == latent.outputs else Subset(latent, used)
        field = Field(latent, decoders, weights, np.where(still, self.y[0], np.nan))
        predicted = np.tensordot(weights, self._left_out(left_out[:, used]), 1)
        return field, np.where(still, self.y, predicted)


def represent(
    x: np.ndarray, y: np.ndarray, grid: np.ndarray | None, *, one_unit: bool, scales: bool
) -> Representation | None:
    """How to emulate the (runs, outputs) `y` through few columns; None if each is better alone.

    Without `one_unit` the outputs are standardised. `scales` allows transforms of their values.
    """
    if len(y) < 4 or not np.ptp(y, axis=0).any():
        return None
    order = np.random.default_rng(0).permutation(len(y))
    x, shuffled = standard_inputs(x)[order], y[order]
    # The matrices are small, and BLAS's threads would spend more on waking than on working.
    with single_threaded_blas():
        if one_unit:
            # A power of two changes no digit, and keeps squares within range.
            unit = 2.0 ** np.round(np.log2(np.ptp(y, axis=0).max()))
            judge = Judge(x, shuffled / unit)
            found = shortlist(judge, grid, scales)
            encodings = [_generous(one, len(y)).in_units(unit) for one in found]
            share = share_of(found[0].misses, found[-1].misses) if judge.folds else None
        elif (mixed := _standardised(x, shuffled)) is not None:
            encodings, share = [mixed], None
        else:
            return None
    encodings = [replace(one, columns=one.columns[np.argsort(order)]) for one in encodings]
    return Representation(y, [one.with_noise(y) for one in encodings], share)


def _generous(judged: Judged, runs: int) -> Encoding:
    """The sampled model, and further runs, may make use of components that the judge could not."""
    kept = judged.encoding.decoder.kept
    more = kept // 2 * (runs > JUDGED_RUNS) + (2 + kept // 4) * (
        not judged.encoding.decoder.landmarks
    )
    return judged.encoding.keeping(min(kept + more, MOST_COMPONENTS))


def _standardised(x: np.ndarray, y: np.ndarray) -> Encoding | None:
    ranges = np.ptp(y, axis=0)
    ranges = np.where(ranges > 0, ranges, 1)
    unit = np.where((spread := (y / ranges).std(axis=0)) > 1e-3, spread, 1) * ranges
    judge = Judge(x, y / unit)
    judged = judge(plain(judge.y))
    alone = loners(judge, judged)
    if np.count_nonzero(alone) + judged.encoding.decoder.kept >= np.count_nonzero(
        np.ptp(y, axis=0)
    ):
        return None
    if not alone.any():
        return _generous(judged, len(y)).in_units(unit)
    rest = judge.y[:, ~alone]
    shared = _generous(Judge(x, rest)(plain(rest)), len(y))
    return with_loners(shared.in_units(unit[~alone]), alone, y)
