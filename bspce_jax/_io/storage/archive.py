"""Arrays in a zip file, the container of checkpoints and saved models. Nothing is pickled."""

import io
import math
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from ..._inference.draws import Arrays, Draws, Layout, Spec, allocate
from ..._runtime.machine import available_memory, require_memory

DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
)
"""What reading a torn or foreign archive raises."""


def write_arrays(archive: zipfile.ZipFile, folder: str, arrays: Mapping[str, np.ndarray]) -> None:
    for name, array in arrays.items():
        array = np.asarray(array)
        member = zipfile.ZipInfo(f"{folder}/{name}.npy")
        # Only a constant output's draws are worth compressing, and they are broadcast.
        member.compress_type = zipfile.ZIP_DEFLATED if 0 in array.strides else zipfile.ZIP_STORED
        with archive.open(member, "w", force_zip64=True) as file:
            np.lib.format.write_array(file, np.array(array, order="C"), allow_pickle=False)


def read_member(archive: zipfile.ZipFile, name: str) -> bytes:
    member = archive.getinfo(name)
    if member.compress_type == zipfile.ZIP_DEFLATED:
        require_memory(member.file_size, f"Unpacking {name}", "Use a larger machine.")
    elif member.compress_type != zipfile.ZIP_STORED:
        raise ValueError(f"{name} has an unknown compression")
    with archive.open(member) as file:
        return file.read(member.file_size + 1)


def read_array(archive: zipfile.ZipFile, name: str, spec: Spec | None = None) -> np.ndarray:
    """One read-only array, verified against its checksum before its header is believed."""
    content = read_member(archive, f"{name}.npy")
    header = io.BytesIO(content)
    np.lib.format.read_magic(header)
    shape, fortran, dtype = np.lib.format.read_array_header_1_0(header)
    if fortran or spec not in (None, (shape, dtype.type)):
        raise ValueError(f"{name} has the wrong shape or type")
    return np.frombuffer(content, dtype, offset=header.tell()).reshape(shape)


def read_folder(archive: zipfile.ZipFile, folder: str) -> dict[str, np.ndarray]:
    names = [name for name in archive.namelist() if name.startswith(f"{folder}/")]
    stems = [name.removesuffix(".npy") for name in names]
    return {stem.split("/", 1)[1]: read_array(archive, stem).copy() for stem in stems}


def read_draws(
    archive: zipfile.ZipFile, prefix: str, layout: Layout, summary: Arrays, fields: Iterable[str]
) -> Draws:
    """The draws in the folders `prefix`0, `prefix`1, ...; mapped to disk if memory is short."""
    outputs, specs = len(summary["mean"]), {field: layout.fields()[field] for field in fields}
    expected = layout.summaries()
    if min(layout) < 1 or any(a.shape != (outputs, *expected[n][0]) for n, a in summary.items()):
        raise ValueError("its parts do not match")
    size = outputs * sum(
        math.prod(shape) * np.dtype(kind).itemsize for shape, kind in specs.values()
    )
    if size > sum(member.file_size for member in archive.infolist()):
        raise ValueError("draws are missing")
    folder = Path(tempfile.gettempdir()) if size > available_memory() / 2 else None
    arrays = {f: allocate((outputs, *shape), kind, folder) for f, (shape, kind) in specs.items()}
    for output in range(outputs):
        for field, array in arrays.items():
            array[output] = read_array(archive, f"{prefix}{output}/{field}", specs[field])
    return Draws(layout, summary, arrays, folder)
