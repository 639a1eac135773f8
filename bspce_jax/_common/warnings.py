"""The package's warning category."""

import sys
import warnings
from types import FrameType


class BspceWarning(UserWarning):
    """A result that was computed but should not be trusted without a second look."""


def warn(message: str) -> None:
    """Issue a `BspceWarning` that points at the user's own line."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in ("bspce_jax", "equinox"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, BspceWarning, stacklevel=level)
