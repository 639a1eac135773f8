"""How well an encoding predicts left-out runs, by a regression that costs next to nothing."""

from dataclasses import dataclass

import numpy as np

from .encoding import Encoding
from .regression import JUDGED_RUNS, Kriging, folds_of

MOST_COMPONENTS = 24
_JUDGED_POINTS = 1000
_PATIENCE = 4
_NEGLIGIBLE = 1e-4
"""As a share of the runs' standard deviation."""


@dataclass(frozen=True)
class Judged:
    """An encoding, its left-out `columns` for the judged runs, and their `misses`."""

    encoding: Encoding
    columns: np.ndarray
    misses: np.ndarray

    @property
    def error(self) -> float:
        return size_of(self.misses)


def size_of(misses: np.ndarray) -> float:
    return float(np.sqrt(np.mean(misses**2)))


class Judge:
    """Of encodings of `y`. `x` holds standardised inputs, and the runs come in random order."""

    def __init__(self, x: np.ndarray, y: np.ndarray) -> None:
        self.x, self.y = x, y
        # The same points whichever way the outputs run.
        half = np.linspace(0, (y.shape[1] - 1) / 2, _JUDGED_POINTS // 2).round().astype(int)
        self.points = np.union1d(half, y.shape[1] - 1 - half)
        self._x, self._y = x[:JUDGED_RUNS], y[:JUDGED_RUNS, self.points]
        self._unit, self.folds = np.sqrt(y.var(axis=0).mean()), folds_of(self._x)

    def misses(self, encoding: Encoding, columns: np.ndarray) -> np.ndarray:
        return (encoding.decoder(columns[:JUDGED_RUNS], self.points) - self._y) / self._unit

    def __call__(self, encoding: Encoding, hopeless: float = np.inf) -> Judged:
        """Keep the components that help. Give up once the error is sure to be `hopeless`."""
        landmarks, model = encoding.decoder.landmarks, None
        true = encoding.columns[:JUDGED_RUNS, : landmarks + MOST_COMPONENTS]
        columns = true.copy()
        for place in range(landmarks):
            columns[:, place] = Kriging.fit(self._x, true[:, place]).left_out(self.folds)
        # Misplaced features would hide what the components gain, so that counts for less.
        floor = 0.1 * size_of(self.misses(encoding, columns)) * (landmarks > 0)

        def error(kept: int) -> float:
            own = np.hstack([true[:, :landmarks], columns[:, landmarks : landmarks + kept]])
            return float(np.hypot(size_of(self.misses(encoding, own)), floor))

        errors = [error(0)]
        for place in range(landmarks, columns.shape[1]):
            # The columns still to come stand at their true values, which flatters the encoding.
            if size_of(self.misses(encoding, columns)) > hopeless:
                break
            model = Kriging.fit(self._x, true[:, place], model)
            columns[:, place] = model.left_out(self.folds)
            errors.append(error(len(errors)))
            before = min(errors[:-_PATIENCE], default=np.inf)
            if min(errors[-_PATIENCE:]) > 0.997 * before - _NEGLIGIBLE:
                break
        kept = int(np.argmax(np.array(errors) <= 1.005 * min(errors) + _NEGLIGIBLE))
        return Judged(
            encoding.keeping(kept), columns, self.misses(encoding, columns[:, : landmarks + kept])
        )
