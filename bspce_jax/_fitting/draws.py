"""What a fit produces for each output, and the places that hold it."""

import math
import os
import tempfile
from abc import ABC, abstractmethod
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .machine import require_memory

Spec = tuple[tuple[int, ...], type]


class Layout(NamedTuple):
    """The sizes of one output's draws."""

    chains: int
    draws: int
    terms: int
    """The non-constant terms that an output has: all, or as many as selection kept."""
    kept: int
    """How many draws also keep their prior variances, for leave-one-out."""

    def fields(self) -> dict[str, Spec]:
        per_draw = (self.chains, self.draws)
        return {
            "coefficients": ((*per_draw, self.terms + 1), np.float64),
            "noise": (per_draw, np.float64),
            "r2": (per_draw, np.float64),
            "acceptance": (per_draw, np.float32),
            "diverging": (per_draw, np.int32),
            "gradients": (per_draw, np.int32),
            "log_ratios": ((self.kept, self.terms), np.float32),
        }

    @property
    def bytes(self) -> int:
        specs = self.fields().values()
        return sum(math.prod(shape) * np.dtype(dtype).itemsize for shape, dtype in specs)

    @property
    def kept_draws(self) -> np.ndarray:
        """Their places among the flattened draws."""
        return np.arange(self.kept) * (self.chains * self.draws) // self.kept


class Digest(NamedTuple):
    """What stays in memory for every output, along the first axis."""

    mean: np.ndarray
    """The posterior mean of the coefficients."""
    variance: np.ndarray
    """Their posterior variance, over that of the output."""
    noise: np.ndarray
    rhat: np.ndarray
    ess: np.ndarray
    divergences: np.ndarray
    thinning: np.ndarray
    failed: np.ndarray


class Result(NamedTuple):
    """A finished output."""

    digest: Digest
    fields: dict[str, np.ndarray]


def stack_digests(digests: list[Digest]) -> Digest:
    return Digest(*map(np.array, zip(*digests, strict=True)))


def allocate(shape: tuple[int, ...], dtype: type, folder: Path | None = None) -> np.ndarray:
    """Zeros: in memory, or mapped to a nameless file in `folder` that goes with the array."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if folder is None or size == 0:
        require_memory(size, "These draws", "Ask for some outputs with posterior[outputs].")
        return np.zeros(shape, dtype)
    with tempfile.TemporaryFile(dir=folder) as file:
        if hasattr(os, "posix_fallocate"):
            # Unless the space is reserved, a full disk kills the process that writes to the map.
            try:
                os.posix_fallocate(file.fileno(), 0, size)
            except OSError as error:
                raise OSError(
                    error.errno,
                    f"{error.strerror}. These draws need {size / 2**30:,.1f} GiB in {folder}.",
                ) from error
        return np.memmap(file, dtype, "w+", shape=shape)


class Store(ABC):
    """The draws of all outputs, read one output at a time."""

    layout: Layout
    folder: Path | None = None
    """Where arrays over many outputs are mapped, if not in memory."""

    @abstractmethod
    def read(self, field: str, output: int) -> np.ndarray:
        """One output's array."""

    def stack(self, field: str, outputs: np.ndarray) -> np.ndarray:
        """The arrays of several outputs, along a new first axis."""
        shape, dtype = self.layout.fields()[field]
        stacked = allocate((len(outputs), *shape), dtype, self.folder)
        for place, output in enumerate(outputs):
            stacked[place] = self.read(field, output)
        return stacked


class ArrayStore(Store):
    """One array a field, allocated once."""

    def __init__(self, layout: Layout, outputs: int, folder: Path | None = None) -> None:
        self.layout, self.folder = layout, folder
        self._arrays = {
            field: allocate((outputs, *shape), dtype, folder)
            for field, (shape, dtype) in layout.fields().items()
        }

    def write(self, output: int, fields: dict[str, np.ndarray]) -> None:
        for field, array in self._arrays.items():
            array[output] = fields[field]

    def write_chunk(self, chunk: int, first: int, results: list[Result]) -> None:
        for output, result in enumerate(results, first):
            self.write(output, result.fields)

    def read(self, field: str, output: int) -> np.ndarray:
        return self._arrays[field][output]

    def stack(self, field: str, outputs: np.ndarray) -> np.ndarray:
        if np.all(np.diff(outputs) == 1):
            return self._arrays[field][outputs[0] : outputs[-1] + 1]
        return super().stack(field, outputs)
