"""A command has JAX to itself, so it keeps all that it compiles, not the samplers alone."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._common.cache import MOST_BYTES, programs_folder, shrink

_UNREADABLE = "Error reading persistent compilation cache entry"


@contextmanager
def compilation_cache() -> Iterator[None]:
    """Point JAX, which is not imported yet, at the user's cache folder if that can be written."""
    folder = None if "JAX_COMPILATION_CACHE_DIR" in os.environ else programs_folder()
    if folder is None:
        yield
        return
    shrink(folder, MOST_BYTES)
    os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0.1")
    show = warnings.showwarning

    def mend(message: Warning | str, *details: Any, **more: Any) -> None:
        # A killed command leaves a torn entry, which JAX neither names nor ever overwrites.
        if str(message).startswith(_UNREADABLE):
            shrink(folder, -1)
        else:
            show(message, *details, **more)

    with warnings.catch_warnings():
        warnings.filterwarnings("always", _UNREADABLE)
        warnings.showwarning = mend
        yield
