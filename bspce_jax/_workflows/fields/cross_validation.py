"""How well an encoding predicts left-out runs, by a regression that costs next to nothing."""

from dataclasses import dataclass

import numpy as np

from .encoding import Encoding
from .kriging import VALIDATED_RUNS, Kriging, folds_of

MOST_COMPONENTS = 24
_VALIDATED_POINTS = 1000
_PATIENCE, _PROGRESS = 4, 0.997
"""Trials end when so many more components have not cut the error to this share."""
_TIE = 1.005  # Within this factor of the least error, the fewest components are kept.
_LANDMARKS_SHARE = 0.1
"""Misplaced features would hide what the components gain, so their error counts only this much.
It still spares the sampler those components whose gain nobody would see beside it."""
_NEGLIGIBLE = 1e-4
"""As a share of the runs' standard deviation."""


@dataclass(frozen=True)
class Validated:
    """An encoding, its left-out `columns` for the validated runs, and their `residuals`."""

    encoding: Encoding
    columns: np.ndarray
    residuals: np.ndarray

    @property
    def error(self) -> float:
        return rms(self.residuals)


def rms(residuals: np.ndarray) -> float:
    return float(np.sqrt(np.mean(residuals**2)))


class CrossValidator:
    """Of encodings of `y`. `x` holds standardised inputs, and the runs come in random order."""

    def __init__(self, x: np.ndarray, y: np.ndarray) -> None:
        self.x, self.y = x, y
        # The same points whichever way the outputs run.
        half = np.linspace(0, (y.shape[1] - 1) / 2, _VALIDATED_POINTS // 2).round().astype(int)
        self.points = np.union1d(half, y.shape[1] - 1 - half)
        self._x, self._y = x[:VALIDATED_RUNS], y[:VALIDATED_RUNS, self.points]
        self._unit, self.folds = np.sqrt(y.var(axis=0).mean()), folds_of(self._x)

    def residuals(self, encoding: Encoding, columns: np.ndarray) -> np.ndarray:
        return (encoding.decoder(columns[:VALIDATED_RUNS], self.points) - self._y) / self._unit

    def __call__(self, encoding: Encoding, cutoff: float = np.inf) -> Validated:
        """Keep the components that help. Give up once the error is sure to pass `cutoff`."""
        landmarks, model = encoding.decoder.landmarks, None
        true = encoding.columns[:VALIDATED_RUNS, : landmarks + MOST_COMPONENTS]
        columns = true.copy()
        for place in range(landmarks):
            columns[:, place] = Kriging.fit(self._x, true[:, place]).left_out(self.folds)
        floor = _LANDMARKS_SHARE * rms(self.residuals(encoding, columns)) * (landmarks > 0)

        def error(kept: int) -> float:
            own = np.hstack([true[:, :landmarks], columns[:, landmarks : landmarks + kept]])
            return float(np.hypot(rms(self.residuals(encoding, own)), floor))

        errors = [error(0)]
        for place in range(landmarks, columns.shape[1]):
            # The columns still to come stand at their true values, which flatters the encoding.
            if rms(self.residuals(encoding, columns)) > cutoff:
                break
            model = Kriging.fit(self._x, true[:, place], model)
            columns[:, place] = model.left_out(self.folds)
            errors.append(error(len(errors)))
            before = min(errors[:-_PATIENCE], default=np.inf)
            if min(errors[-_PATIENCE:]) > _PROGRESS * before - _NEGLIGIBLE:
                break
        kept = int(np.argmax(np.array(errors) <= _TIE * min(errors) + _NEGLIGIBLE))
        residuals = self.residuals(encoding, columns[:, : landmarks + kept])
        return Validated(encoding.keeping(kept), columns, residuals)
