"""Writing a file so that a reader sees all of it or what was there before."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A binary file that replaces `path` when the block ends, and vanishes if the block fails."""
    # A rename would replace a link, or a device such as /dev/null, instead of writing to it.
    if Path(path).exists() and not Path(path).is_file():
        with Path(path).open("wb") as file:
            yield file
        return
    target = Path(path).resolve()
    temporary = _unused_name(target.parent)
    try:
        with temporary.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            temporary.chmod(target.stat().st_mode)
        temporary.replace(target)
    except BaseException as error:
        with suppress(OSError):
            temporary.unlink()
        if isinstance(error, OSError) and error.filename == str(temporary):
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise


def try_writing(folder: Path) -> None:
    """Raise `OSError` if a folder takes no new file, where `tempfile` hangs on Windows."""
    probe = _unused_name(folder)
    probe.open("xb").close()
    probe.unlink(missing_ok=True)


def _unused_name(folder: Path) -> Path:
    return folder / f".{secrets.token_hex(8)}.tmp"
