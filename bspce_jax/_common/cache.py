"""The user's cache folder, and the compiled programs that are kept in it."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from .atomic import try_writing

MOST_BYTES = 512 * 2**20


def cache_root(chosen: Any = None) -> Path:
    import platformdirs

    root = chosen or os.environ.get("BSPCE_CACHE_DIR") or platformdirs.user_cache_dir("bspce-jax")
    return Path(root).expanduser()


def programs_folder() -> Path | None:
    """None if there is none that can be written, and by this user alone."""
    try:
        folder = cache_root() / "compiled"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        try_writing(folder)
        facts = folder.stat()
    except (OSError, RuntimeError):  # expanduser raises the second without a home folder
        return None
    # What is found there gets run.
    shared = hasattr(os, "getuid") and (facts.st_uid != os.getuid() or facts.st_mode & 0o022)
    return None if shared else folder


def shrink(folder: Path, room: int) -> None:
    """Keep the most recently used programs, up to so many bytes."""
    entries = []
    for path in folder.glob("*-cache"):
        with suppress(OSError):  # another process may be at the same work
            facts = path.stat()
            entries.append((max(facts.st_atime, facts.st_mtime), facts.st_size, path))
    for _, size, path in sorted(entries, reverse=True):
        room -= size
        if room < 0:
            with suppress(OSError):
                path.unlink()
