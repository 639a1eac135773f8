"""Finding out before a fit whether its results can be written."""

import os
from collections.abc import Iterable
from pathlib import Path

from .._common.atomic import try_writing


def check_file(option: str, path: str | Path, *, keep: Iterable[str | Path] = ()) -> None:
    """Refuse a file that cannot be written, or that is one of those to `keep`."""
    target = Path(path)
    if target.is_dir() or str(path).endswith(("/", os.sep)):
        raise ValueError(f"{option} {path} is a folder; name a file.")
    if str(path) == "-":
        raise ValueError(f"{option} cannot go to standard output; name a file.")
    for other in keep:
        if _same(target, Path(other)):
            raise ValueError(f"{option} {path} would overwrite {other}; choose another name.")
    if target.exists() and not os.access(target, os.W_OK):
        raise ValueError(f"{option} {path} is read-only; choose another name.")
    # A device or a pipe is written in place; a file is replaced from within its folder.
    if target.is_file() or not target.exists():
        _check_writable(option, path, Path(os.path.realpath(target)).parent)


def check_folder(option: str, path: str | Path, files: Iterable[str] = ()) -> None:
    """Refuse a folder that cannot be made, or in which `files` cannot be written."""
    folder = Path(path).absolute()
    nearest = next(place for place in (folder, *folder.parents) if os.path.lexists(place))
    if not nearest.is_dir():
        raise ValueError(f"{option} {path} cannot be a folder, since {nearest} is a file.")
    _check_writable(option, path, nearest)
    if nearest == folder:
        for name in files:
            check_file(option, Path(path, name))


def _check_writable(option: str, path: str | Path, folder: Path) -> None:
    try:
        try_writing(folder)
    except OSError as error:
        raise ValueError(
            f"{option} {path} cannot be written ({folder}: {error.strerror}); choose another place."
        ) from None


def _same(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return os.path.realpath(first) == os.path.realpath(second)
