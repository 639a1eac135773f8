"""Among outputs in different units, those that are predicted better alone."""

from dataclasses import replace

import numpy as np

from .encoding import Encoding
from .judging import Judge, Judged, size_of
from .regression import JUDGED_RUNS, Kriging

_SAMPLE, _WORST = 24, 32
_MOST_APART = 500
"""Of more outputs than this, only the worst are ever emulated alone."""
_GOOD_ENOUGH = 0.01


def loners(judge: Judge, shared: Judged) -> np.ndarray:
    """Flags of the standardised outputs that are clearly better predicted on their own."""
    x, y, decoder = judge.x[:JUDGED_RUNS], judge.y[:JUDGED_RUNS], shared.encoding.decoder
    outputs = np.arange(y.shape[1])
    misses = decoder(shared.columns[:, : decoder.width], outputs) - y
    errors = np.sqrt(np.mean(misses**2, axis=0))

    def better_alone(output: int) -> bool:
        if errors[output] < _GOOD_ENOUGH:
            return False
        own = Kriging.fit(x, y[:, output]).left_out(judge.folds) - y[:, output]
        return size_of(own) < 0.7 * errors[output]

    tried = np.argsort(-errors, kind="stable")
    if len(tried) > _MOST_APART or not any(map(better_alone, tried[:: len(tried) // _SAMPLE + 1])):
        tried = tried[:_WORST]
    found = np.zeros(len(outputs), bool)
    found[tried] = list(map(better_alone, tried))
    return found


def with_loners(encoding: Encoding, alone: np.ndarray, y: np.ndarray) -> Encoding:
    """From the encoding of the other outputs, that of all: each loner is a column as it stands."""
    old, count = encoding.decoder, int(alone.sum())
    mean, shapes = np.zeros(len(alone)), np.zeros((count + len(old.shapes), len(alone)))
    mean[~alone], shapes[count:, ~alone], shapes[:count, alone] = (
        old.mean,
        old.shapes,
        np.eye(count),
    )
    decoder = replace(old, mean=mean, shapes=shapes, kept=count + old.kept)
    return Encoding(
        decoder, np.hstack([y[:, alone], encoding.columns]), tuple(np.flatnonzero(alone))
    )
