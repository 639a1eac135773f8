"""A calibration in a screenful of text."""

from typing import TYPE_CHECKING

import numpy as np

from .._caveats.caveat import percentage
from .._common.text import estimate_text, paragraph, table_text

if TYPE_CHECKING:
    from .calibration import Calibration

HEADER = ("input", "calibrated", "before", "width left")
LEGEND = (
    "Brackets are 95% intervals. The width left is that of the calibrated interval, as a share of "
    "the one before; near 100%, the measurements say little of that input."
)


def summarise(calibration: "Calibration") -> str:
    caveats = "\n".join(paragraph(caveat.message, "  - ") for caveat in calibration.caveats)
    parts = [heading(calibration), caveats, table_text([HEADER, *rows(calibration)])]
    return "\n\n".join([*filter(None, parts), paragraph(f"{noise_text(calibration)} {LEGEND}")])


def heading(calibration: "Calibration") -> str:
    inputs = len(calibration.names) - len(calibration.fixed)
    count = np.isfinite(calibration.observed).sum()
    return (
        f"Calibration of {inputs:,} input{'s' * (inputs > 1)} to {count:,} "
        f"measurement{'s' * int(count > 1)}"
    )


def rows(calibration: "Calibration") -> list[tuple[str, ...]]:
    after, before, left = calibration.inputs, calibration.prior, widths_left(calibration)
    return [
        (name, f"{calibration.fixed[name]:.6g}, fixed", estimate_text(before, j), "")
        if name in calibration.fixed
        else (name, estimate_text(after, j), estimate_text(before, j), percentage(left[j]))
        for j, name in enumerate(calibration.names)
    ]


def widths_left(calibration: "Calibration") -> np.ndarray:
    after, before = calibration.inputs, calibration.prior
    return (after.upper - after.lower) / np.maximum(before.upper - before.lower, 1e-300)


def noise_text(calibration: "Calibration") -> str:
    noise = calibration.noise
    learned, alike = (noise.upper > noise.lower).any(), np.ptp(noise.value) == 0
    size = f"{noise.value.min():.3g} to {noise.value.max():.3g}"
    if alike:
        size = estimate_text(noise, 0) if learned else f"{noise.value[0]:.6g}"
    return f"The measurements' noise was {'learned' if learned else 'given'} as {size}."
