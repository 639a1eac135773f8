"""Arrays in a zip file, the container of checkpoints and saved models. Nothing is pickled."""

import io
import zipfile
import zlib
from collections.abc import Mapping

import numpy as np

from .draws import Layout, Spec
from .machine import require_memory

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


def read_field(archive: zipfile.ZipFile, layout: Layout, field: str, output: int) -> np.ndarray:
    return read_array(archive, f"{output}/{field}", layout.fields()[field])
