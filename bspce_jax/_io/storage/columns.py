"""A folder of an emulator's finished outputs, from which `emulate` resumes."""

from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from .manifest import Manifest
from .model import read_model, write_model

_MANIFEST = Manifest("emulate.json", "bspce_jax emulator checkpoint", 1, "an emulator")


class _Finished(NamedTuple):
    key: str
    column: Any


class ColumnFolder:
    """One model file for each column, named by a key that covers all that decides its draws.

    `identity` is what all columns share. Several calls may use one folder, as a field's do.
    """

    def __init__(self, path: Any, identity: dict[str, Any]) -> None:
        if _MANIFEST.read(path, identity) is None:
            _MANIFEST.write(Path(path), identity=identity)
        self.folder = Path(path)

    def _path(self, key: str) -> Path:
        return self.folder / f"output-{key[:24]}.zip"

    def read(self, key: str) -> Any:
        """The column, or None if it is absent, damaged or another one."""
        with suppress(OSError, ValueError):
            if (finished := read_model(self._path(key), _Finished)).key == key:
                return finished.column
        return None

    def write(self, key: str, column: Any) -> None:
        write_model(_Finished(key, column), self._path(key))
