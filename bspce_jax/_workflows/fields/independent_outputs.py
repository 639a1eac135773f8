"""Among outputs in different units, those that are predicted better alone."""

from dataclasses import replace

import numpy as np

from .cross_validation import CrossValidator, Validated, rms
from .encoding import Encoding
from .kriging import VALIDATED_RUNS, Kriging

_SAMPLE, _WORST = 24, 32  # Each trial is a regression: if a sample has no gain, try only the worst.
_MOST_APART = 500
"""Of more outputs than this, only the worst are ever emulated alone."""
_GOOD_ENOUGH, _GAIN = 0.01, 0.7
"""A column of its own costs sampling, so the error must be above this, and fall to this share."""


def independent_outputs(validator: CrossValidator, shared: Validated) -> np.ndarray:
    """Flags of the standardised outputs that are clearly better predicted on their own."""
    x, y, decoder = (
        validator.x[:VALIDATED_RUNS],
        validator.y[:VALIDATED_RUNS],
        shared.encoding.decoder,
    )
    outputs = np.arange(y.shape[1])
    residuals = decoder(shared.columns[:, : decoder.width], outputs) - y
    errors = np.sqrt(np.mean(residuals**2, axis=0))

    def better_alone(output: int) -> bool:
        if errors[output] < _GOOD_ENOUGH:
            return False
        own = Kriging.fit(x, y[:, output]).left_out(validator.folds) - y[:, output]
        return rms(own) < _GAIN * errors[output]

    tried = np.argsort(-errors, kind="stable")
    if len(tried) > _MOST_APART or not any(map(better_alone, tried[:: len(tried) // _SAMPLE + 1])):
        tried = tried[:_WORST]
    found = np.zeros(len(outputs), bool)
    found[tried] = list(map(better_alone, tried))
    return found


def with_independent(encoding: Encoding, alone: np.ndarray, y: np.ndarray) -> Encoding:
    """From the encoding of the other outputs, that of all: those `alone` are their own columns."""
    old, count = encoding.decoder, int(alone.sum())
    mean, shapes = np.zeros(len(alone)), np.zeros((count + len(old.shapes), len(alone)))
    mean[~alone], shapes[count:, ~alone] = old.mean, old.shapes
    shapes[:count, alone] = np.eye(count)
    decoder = replace(old, mean=mean, shapes=shapes, kept=count + old.kept)
    columns = np.hstack([y[:, alone], encoding.columns])
    return Encoding(decoder, columns, tuple(np.flatnonzero(alone)))
