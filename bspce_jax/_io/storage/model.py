"""A result as one file: a zip archive of a JSON manifest and NumPy arrays."""

import json
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..._common.atomic import atomic_write
from .archive import DAMAGE, read_member

FORMAT = "bspce_jax model"
VERSION = 3
_MANIFEST = "model.json"


class UndefinedClassError(ValueError):
    """A sound file holds an object of the user's own, whose class this process lacks."""


def write_model(result: Any, path: str | os.PathLike[str]) -> None:
    # The schema names the classes that call this, so it cannot be imported before them.
    from . import tree

    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        manifest = {"format": FORMAT, "version": VERSION} | tree.write(archive, result)
        archive.writestr(zipfile.ZipInfo(_MANIFEST), json.dumps(manifest, indent=1))


def read_model(path: str | os.PathLike[str], expected: type) -> Any:
    from . import model_1, model_2, tree

    readers: dict[int, Any] = {1: model_1.read, 2: model_2.read, 3: tree.read}
    with Path(path).open("rb") as file:
        with _blaming(path):
            archive = zipfile.ZipFile(file)
            manifest = json.loads(read_member(archive, _MANIFEST))
            if manifest["format"] != FORMAT:
                raise ValueError("another format")
            newer = manifest["version"] > VERSION
        if newer:
            raise ValueError(
                f"{path} has format version {manifest['version']}, from a newer bspce_jax; this "
                f"one reads up to version {VERSION}. Upgrade to open it."
            )
        with _blaming(path):
            result = readers[manifest["version"]](archive, manifest)
            if not isinstance(result, expected):
                raise ValueError("it holds no result")
        return result


@contextmanager
def _blaming(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except UndefinedClassError as error:
        raise ValueError(f"{path} {error}") from None
    except (*DAMAGE, AttributeError, IndexError) as error:
        raise ValueError(
            f"{path} is not a bspce_jax model, or is truncated or damaged ({error}). "
            "Pass a file that a result's save method or the option --save wrote."
        ) from error
