"""Keeping compiled samplers from one command to the next."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from .._common.atomic import try_writing

_MOST_BYTES = 512 * 2**20
_UNREADABLE = "Error reading persistent compilation cache entry"


@contextmanager
def compilation_cache() -> Iterator[None]:
    """Point JAX, which is not imported yet, at the user's cache folder if that can be written."""
    folder = None if "JAX_COMPILATION_CACHE_DIR" in os.environ else _own_folder()
    if folder is None:
        yield
        return
    _shrink(folder, _MOST_BYTES)
    os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0.1")
    show = warnings.showwarning

    def mend(message: Warning | str, *details: Any, **more: Any) -> None:
        # A killed command leaves a torn entry, which JAX neither names nor ever overwrites.
        if str(message).startswith(_UNREADABLE):
            _shrink(folder, -1)
        else:
            show(message, *details, **more)

    with warnings.catch_warnings():
        warnings.filterwarnings("always", _UNREADABLE)
        warnings.showwarning = mend
        yield


def _own_folder() -> Path | None:
    import platformdirs

    root = os.environ.get("BSPCE_CACHE_DIR") or platformdirs.user_cache_dir("bspce-jax")
    try:
        folder = Path(root).expanduser() / "compiled"
        # JAX runs what it finds there, so nobody else may write to it.
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        try_writing(folder)
    except (OSError, RuntimeError):  # expanduser raises the second without a home folder
        return None
    return folder


def _shrink(folder: Path, room: int) -> None:
    """Keep the most recently used of JAX's entries, up to so many bytes."""
    entries = []
    for path in folder.glob("*-cache"):
        with suppress(OSError):  # another command may be at the same work
            facts = path.stat()
            entries.append((max(facts.st_atime, facts.st_mtime), facts.st_size, path))
    for _, size, path in sorted(entries, reverse=True):
        room -= size
        if room < 0:
            with suppress(OSError):
                path.unlink()
