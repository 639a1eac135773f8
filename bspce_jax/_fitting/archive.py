"""Arrays in a zip file, the container of checkpoints and saved models. Nothing is pickled."""

import zipfile
import zlib
from collections.abc import Mapping

import numpy as np

from .draws import Layout, Spec

DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, EOFError, ValueError, NotImplementedError)
"""What reading a torn or foreign archive raises."""


def write_arrays(archive: zipfile.ZipFile, folder: str, arrays: Mapping[str, np.ndarray]) -> None:
    for name, array in arrays.items():
        array = np.asarray(array)
        member = zipfile.ZipInfo(f"{folder}/{name}.npy")
        # Only a constant output's draws are worth compressing, and they are broadcast.
        member.compress_type = zipfile.ZIP_DEFLATED if 0 in array.strides else zipfile.ZIP_STORED
        with archive.open(member, "w", force_zip64=True) as file:
            np.lib.format.write_array(file, np.array(array, order="C"), allow_pickle=False)


def read_array(archive: zipfile.ZipFile, name: str, spec: Spec | None = None) -> np.ndarray:
    """One array, verified against its checksum and, before it is allocated, its size."""
    with archive.open(f"{name}.npy") as file:
        np.lib.format.read_magic(file)
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        stated = archive.getinfo(f"{name}.npy").file_size - file.tell()
        if spec not in (None, (shape, dtype.type)) or np.prod(shape) * dtype.itemsize != stated:
            raise ValueError(f"{name} has the wrong shape or type")
        return np.frombuffer(file.read(), dtype).reshape(shape)


def read_folder(archive: zipfile.ZipFile, folder: str) -> dict[str, np.ndarray]:
    names = [name for name in archive.namelist() if name.startswith(f"{folder}/")]
    stems = [name.removesuffix(".npy") for name in names]
    return {stem.split("/", 1)[1]: read_array(archive, stem).copy() for stem in stems}


def read_field(archive: zipfile.ZipFile, layout: Layout, field: str, output: int) -> np.ndarray:
    return read_array(archive, f"{output}/{field}", layout.fields()[field])
