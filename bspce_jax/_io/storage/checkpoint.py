"""A folder of finished chunks, from which a fit resumes and its draws are read."""

import hashlib
import json
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..._common.atomic import atomic_write
from ..._inference.draws import Draws, Finished, Layout
from ..._inference.problem import Problem
from ..._inference.samplers.base import Sampler
from ..._runtime.plan import Plan
from .archive import DAMAGE, read_array, read_folder, write_arrays
from .basis import to_arrays
from .manifest import Manifest
from .settings import from_settings, settings_of

_MANIFEST = Manifest("checkpoint.json", "bspce_jax checkpoint", 1, "a fit")
_SIZES = ("chains", "draws", "terms", "kept")
"""The fields of `Layout` that the format holds. A later field needs a default."""


def fingerprint(arrays: Mapping[str, np.ndarray]) -> str:
    digest = hashlib.sha256()
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
        digest.update(array.tobytes())
    return digest.hexdigest()


def identity_of(problem: Problem) -> dict[str, Any]:
    """What a checkpoint must share with a problem, by the names that its error uses."""
    selected = np.empty(0) if problem.selected is None else problem.selected
    return {
        "basis": fingerprint(to_arrays(problem.basis)),
        "x": fingerprint({"x": problem.runs.x}),
        "y": fingerprint({"y": problem.runs.y, "streams": problem.streams}),
        "prior": settings_of(problem.prior),
        "sampler": settings_of(problem.sampler),
        "seed": problem.seed,
        "selection": fingerprint({"selected": selected}),
    }


def stored_sampler(path: Any) -> Sampler | None:
    """The sampler that began a checkpoint, which may have been an earlier release's default."""
    try:
        manifest = json.loads(Path(path, _MANIFEST.file).read_bytes())
        sampler = from_settings(manifest["identity"]["sampler"])
    except (OSError, ValueError, KeyError, TypeError):
        return None  # `stored_manifest` says what is wrong, if anything is
    return sampler if isinstance(sampler, Sampler) else None


def holds(path: Any, problem: Problem) -> bool:
    """Whether a folder is the checkpoint of this very problem."""
    try:
        return stored_manifest(path, identity_of(problem)) is not None
    except (TypeError, ValueError):
        return False


def stored_manifest(path: Any, identity: dict[str, Any]) -> dict[str, Any] | None:
    """The manifest of this very fit, None for a new folder, and an error for anything else."""

    def parse(manifest: dict[str, Any]) -> dict[str, Any]:
        plan, sizes = Plan(**manifest["plan"]), {n: manifest["layout"][n] for n in _SIZES}
        if not all(type(n) is int and n > 0 for n in (*plan, *sizes.values())):
            raise ValueError
        return manifest | {"plan": plan, "layout": Layout(**sizes)}

    return _MANIFEST.read(path, identity, parse)


class StoredDraws(Draws):
    """One archive a chunk, each written whole or not at all."""

    folder: Path

    def __init__(
        self, path: Any, identity: dict[str, Any], layout: Layout, plan: Plan, outputs: int
    ) -> None:
        summary = {"mean": np.zeros((outputs, layout.terms + 1))}
        super().__init__(layout, summary, {}, Path(path).resolve())
        self.fields, self._plan = tuple(layout.fields()), plan
        self._sizes = {name: getattr(layout, name) for name in _SIZES}
        self._identity = json.dumps(identity, sort_keys=True)
        _MANIFEST.claim(path, identity, plan=plan._asdict(), layout=self._sizes)

    def _path(self, chunk: int) -> Path:
        return self.folder / f"chunk-{chunk:06}.zip"

    def _label(self, chunk: int) -> bytes:
        """Ties an archive to its fit and place. The text is part of the format."""
        place = f"{self._identity} {self._plan.chunk} {tuple(self._sizes.values())} {chunk}"
        return hashlib.sha256(place.encode()).hexdigest().encode()

    @contextmanager
    def _open(self, chunk: int) -> Iterator[zipfile.ZipFile]:
        with zipfile.ZipFile(self._path(chunk)) as archive:
            if archive.comment != self._label(chunk):
                raise ValueError("the chunk belongs to another fit or place")
            yield archive

    def write(self, first: int, results: list[Finished]) -> None:
        super().write(first, results)
        chunk, outputs = first // self._plan.chunk, slice(first, first + len(results))
        with atomic_write(self._path(chunk)) as file, zipfile.ZipFile(file, "w") as archive:
            archive.comment = self._label(chunk)
            write_arrays(
                archive, "digest", {n: array[outputs] for n, array in self.summary.items()}
            )
            for output, (_, fields) in enumerate(results, first):
                write_arrays(archive, str(output), fields)

    def restore(self, chunk: int) -> bool:
        """Take up a chunk from an earlier call, if it is whole and belongs here."""
        outputs = slice(chunk * self._plan.chunk, (chunk + 1) * self._plan.chunk)
        try:
            with self._open(chunk) as archive:
                if archive.testzip():
                    return False
                for name, array in read_folder(archive, "digest").items():
                    self.summary[name][outputs] = array
        except DAMAGE:
            return False
        return True

    def _read(self, field: str, slot: int) -> np.ndarray:
        chunk = slot // self._plan.chunk
        try:
            with self._open(chunk) as archive:
                return read_array(archive, f"{slot}/{field}", self.layout.fields()[field])
        except DAMAGE as error:
            raise OSError(
                f"{self._path(chunk)}, which holds draws of this posterior, is missing, damaged or "
                "replaced. Repeat the call that made the checkpoint to compute it again."
            ) from error
