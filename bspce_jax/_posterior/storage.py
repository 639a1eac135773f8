"""A posterior as one file: a zip archive of a JSON manifest and NumPy arrays."""

import json
import os
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .._atomic import atomic_write
from .._basis.storage import from_arrays, to_arrays
from .._fitting.archive import DAMAGE, read_field, read_folder, read_member, write_arrays
from .._fitting.data import Data
from .._fitting.draws import ArrayStore, Digest, Layout
from .._fitting.machine import available_memory
from .._fitting.problem import Fit, Problem, settings_of
from .._priors.decay import DecayR2D2
from .._priors.flat import Flat
from .._priors.r2d2 import R2D2
from .._samplers.gibbs import Gibbs
from .._samplers.nuts import NUTS

FORMAT = "bspce_jax model"
VERSION = 1
_MANIFEST = "model.json"
_KINDS: dict[str, Any] = {kind.__name__: kind for kind in (DecayR2D2, Flat, R2D2, Gibbs, NUTS)}


def write_fit(fit: Fit, path: str | os.PathLike[str]) -> None:
    problem, data, layout = fit.problem, fit.problem.data, fit.store.layout
    manifest = {
        "format": FORMAT,
        "version": VERSION,
        "outputs": data.names,
        "single": data.single,
        "prior": settings_of(problem.prior),
        "sampler": settings_of(problem.sampler),
        "seed": problem.seed,
        "layout": layout._asdict(),
    }
    arrays = {"x": data.x, "y": data.y, "streams": problem.streams}
    if problem.selected is not None:
        arrays["selected"] = problem.selected
    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_MANIFEST), json.dumps(manifest, indent=1))
        write_arrays(archive, "basis", to_arrays(data.basis))
        write_arrays(archive, "problem", arrays)
        write_arrays(archive, "digest", fit.digest._asdict())
        for output in range(len(data.names)):
            fields = {field: fit.read(field, output) for field in layout.fields()}
            write_arrays(archive, str(output), fields)


def read_fit(path: str | os.PathLike[str]) -> Fit:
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
            problem, layout, digest = _read_all_but_draws(archive, manifest)
        outputs = len(problem.data.names)
        large = layout.bytes * outputs > available_memory() / 2
        store = ArrayStore(layout, outputs, Path(tempfile.gettempdir()) if large else None)
        with _blaming(path):
            for n in range(outputs):
                store.write(n, {f: read_field(archive, layout, f, n) for f in layout.fields()})
    return Fit(problem, digest, store, np.arange(outputs))


@contextmanager
def _blaming(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except DAMAGE as error:
        raise ValueError(
            f"{path} is not a bspce_jax model, or is truncated or damaged ({error}). "
            "Pass a file that Posterior.save or `bspce fit --save` wrote."
        ) from error


def _read_all_but_draws(
    archive: zipfile.ZipFile, manifest: dict[str, Any]
) -> tuple[Problem, Layout, Digest]:
    arrays, names = read_folder(archive, "problem"), tuple(manifest["outputs"])
    basis = from_arrays(read_folder(archive, "basis"))
    data = Data(basis, arrays["x"], arrays["y"], names, manifest["single"])
    prior, sampler = (
        _KINDS[manifest[part]["kind"]](**manifest[part]["arguments"])
        for part in ("prior", "sampler")
    )
    problem = Problem(
        data, prior, sampler, manifest["seed"], arrays["streams"], arrays.get("selected")
    )
    layout, digest = Layout(**manifest["layout"]), Digest(**read_folder(archive, "digest"))
    runs, outputs = len(data.y), len(names)
    shapes = (data.x.shape, data.y.shape, digest.mean.shape)
    expected = ((runs, len(basis.names)), (runs, outputs), (outputs, problem.terms + 1))
    if shapes != expected or layout.terms != problem.terms or min(layout) < 1:
        raise ValueError("its parts do not match")
    if layout.bytes * outputs > sum(member.file_size for member in archive.infolist()):
        raise ValueError("draws are missing")
    return problem, layout, digest
