"""A folder of finished chunks, from which a fit resumes and its draws are read."""

import hashlib
import json
import os
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .._atomic import atomic_write
from .archive import DAMAGE, read_field, read_folder, write_arrays
from .draws import Digest, Layout, Result, Store, stack_digests
from .plan import Plan

FORMAT = "bspce_jax checkpoint"
VERSION = 1
_MANIFEST = "checkpoint.json"


def fingerprint(arrays: Mapping[str, np.ndarray]) -> str:
    digest = hashlib.sha256()
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
        digest.update(array.tobytes())
    return digest.hexdigest()


def stored_manifest(path: Any, identity: dict[str, Any]) -> dict[str, Any] | None:
    """The manifest of this very fit, None for a new folder, and an error for anything else."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"checkpoint must be the path of a folder, got {path!r}.")
    folder, way_out = Path(path), "It was left as it is; choose a new or empty folder."
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"checkpoint {folder} is a file, not a folder. {way_out}")
    if not (folder / _MANIFEST).exists():
        if folder.exists() and any(not entry.name.startswith(".") for entry in folder.iterdir()):
            raise ValueError(f"checkpoint {folder} holds other files and no {_MANIFEST}. {way_out}")
        return None
    try:
        manifest = json.loads((folder / _MANIFEST).read_bytes())
        if manifest["format"] != FORMAT:
            raise ValueError
        newer = manifest["version"] > VERSION
        if not newer:
            differing = [key for key in identity if manifest["identity"][key] != identity[key]]
            manifest |= {"plan": Plan(**manifest["plan"]), "layout": Layout(**manifest["layout"])}
            if not all(type(n) is int and n > 0 for n in (*manifest["plan"], *manifest["layout"])):
                raise ValueError
    except (ValueError, KeyError, TypeError):
        raise ValueError(f"{folder / _MANIFEST} is damaged or foreign. {way_out}") from None
    if newer:
        raise ValueError(
            f"checkpoint {folder} was written by a newer bspce_jax. Upgrade to use it."
        )
    if differing:
        raise ValueError(
            f"checkpoint {folder} belongs to a fit with different {', '.join(differing)}. {way_out}"
        )
    return manifest


class Checkpoint(Store):
    """One archive a chunk, each written whole or not at all."""

    folder: Path

    def __init__(self, path: Any, identity: dict[str, Any], layout: Layout, plan: Plan) -> None:
        self.folder, self.layout, self._plan = Path(path).resolve(), layout, plan
        self._identity = json.dumps(identity, sort_keys=True)
        self.folder.mkdir(parents=True, exist_ok=True)
        if stored_manifest(path, identity) is None:
            manifest = {"format": FORMAT, "version": VERSION, "identity": identity}
            manifest |= {"plan": plan._asdict(), "layout": layout._asdict()}
            with atomic_write(self.folder / _MANIFEST) as file:
                file.write(json.dumps(manifest, indent=1).encode())
        for abandoned in self.folder.glob(f".{'[0-9a-f]' * 16}.tmp"):
            abandoned.unlink(missing_ok=True)

    def _path(self, chunk: int) -> Path:
        return self.folder / f"chunk-{chunk:06}.zip"

    def _label(self, chunk: int) -> bytes:
        """Ties an archive to its fit and place, should it be copied elsewhere."""
        place = f"{self._identity} {self._plan.chunk} {tuple(self.layout)} {chunk}"
        return hashlib.sha256(place.encode()).hexdigest().encode()

    @contextmanager
    def _open(self, chunk: int) -> Iterator[zipfile.ZipFile]:
        with zipfile.ZipFile(self._path(chunk)) as archive:
            if archive.comment != self._label(chunk):
                raise ValueError("the chunk belongs to another fit or place")
            yield archive

    def write_chunk(self, chunk: int, first: int, results: list[Result]) -> None:
        with atomic_write(self._path(chunk)) as file, zipfile.ZipFile(file, "w") as archive:
            archive.comment = self._label(chunk)
            write_arrays(archive, "digest", stack_digests([r.digest for r in results])._asdict())
            for output, result in enumerate(results, first):
                write_arrays(archive, str(output), result.fields)

    def finished(self, chunk: int) -> Digest | None:
        """The digest of a chunk that is whole and belongs here, else None."""
        try:
            with self._open(chunk) as archive:
                return None if archive.testzip() else Digest(**read_folder(archive, "digest"))
        except DAMAGE:
            return None

    def read(self, field: str, output: int) -> np.ndarray:
        chunk = output // self._plan.chunk
        try:
            with self._open(chunk) as archive:
                return read_field(archive, self.layout, field, output)
        except DAMAGE as error:
            raise OSError(
                f"{self._path(chunk)}, which holds draws of this posterior, is missing, damaged or "
                "replaced. Repeat the call that made the checkpoint to compute it again."
            ) from error
