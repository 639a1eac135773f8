"""Keeping compiled samplers from one command to the next."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path


def use_compilation_cache() -> None:
    """Point JAX, which is not imported yet, at the user's cache folder if that can be written."""
    if "JAX_COMPILATION_CACHE_DIR" in os.environ:
        return
    import platformdirs

    root = os.environ.get("BSPCE_CACHE_DIR") or platformdirs.user_cache_dir("bspce-jax")
    # Without a home folder, expanduser raises RuntimeError.
    with suppress(OSError, RuntimeError):
        folder = Path(root).expanduser() / "compiled"
        # JAX runs what it finds there, so nobody else may write to it.
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
        os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0.1")
