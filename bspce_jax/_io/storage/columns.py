"""A folder of an emulator's finished outputs, from which `emulate` resumes."""

from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from .manifest import Manifest
from .model import read_model, write_model

_MANIFEST = Manifest("emulate.json", "bspce_jax emulator checkpoint", 2, "an emulator")
"""Version 1 differs only in the format of its model files, which `read_model` opens too."""


class _Finished(NamedTuple):
    key: str
    column: Any


class StoredColumns:
    """An emulator's finished columns. In a checkpoint each is a chunk, and a model file."""

    def __init__(self, outputs: int) -> None:
        self.columns: list[Any] = [None] * outputs
        self._keys: list[str] = []

    def keep_in(self, path: Any, identity: dict[str, Any], keys: list[str]) -> None:
        """`identity` is what all columns share, and a key covers the rest that decides a column."""
        self._folder, self._keys = _MANIFEST.claim(path, identity), keys

    def _path(self, chunk: int) -> Path:
        return self._folder / f"output-{self._keys[chunk][:24]}.zip"

    def restore(self, chunk: int) -> bool:
        """Take up a column, unless it is absent, damaged or another one."""
        with suppress(OSError, ValueError):
            if (
                self._keys
                and (found := read_model(self._path(chunk), _Finished)).key == self._keys[chunk]
            ):
                self.columns[chunk] = found.column
        return self.columns[chunk] is not None

    def write(self, first: int, results: list[Any]) -> None:
        (self.columns[first],) = results
        if self._keys:
            write_model(_Finished(self._keys[first], results[0]), self._path(first))
