"""What a fit produces for each output, and where it is held."""

import copy
import math
import os
import tempfile
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from .._common.atomic import try_writing
from .._runtime.machine import require_memory

Spec = tuple[tuple[int, ...], type]
Arrays = dict[str, np.ndarray]
Finished = tuple[Arrays, Arrays]
"""One output's `Layout.summaries` and `Layout.fields`."""

_LOO_DRAWS = (50, 400)
_LOO_FLOPS = 2e11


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

    def records(self) -> dict[str, Spec]:
        """What running chains hold. Thinning has yet to decide which draws keep their variances."""
        return self.fields() | {"log_ratios": ((self.chains, self.draws, self.terms), np.float32)}

    def summaries(self) -> dict[str, Spec]:
        """What stays in memory for every output. One that an older file lacks reads as zero."""
        return {
            "mean": ((self.terms + 1,), np.float64),  # of the coefficients
            "variance": ((self.terms + 1,), np.float64),  # theirs, over that of the output
            "noise": ((), np.float64),
            "rhat": ((), np.float64),
            "ess": ((), np.float64),
            "divergences": ((), np.int64),
            "thinning": ((), np.int64),
            "failed": ((), np.bool_),
        }

    @property
    def bytes(self) -> int:
        return _bytes(self.fields())

    @property
    def running_bytes(self) -> int:
        return _bytes(self.records())

    @property
    def kept_draws(self) -> np.ndarray:
        """Their places among the flattened draws."""
        return np.arange(self.kept) * (self.chains * self.draws) // self.kept


def layout_of(chains: int, draws: int, runs: int, terms: int) -> Layout:
    """Leave-one-out factorises once a draw, so large problems keep fewer draws for it."""
    rank = min(runs - 1, terms)
    affordable = int(np.clip(_LOO_FLOPS / max(rank**2 * (terms + runs), 1), *_LOO_DRAWS))
    return Layout(chains, draws, terms, min(affordable, chains * draws))


def _bytes(specs: dict[str, Spec]) -> int:
    return sum(math.prod(shape) * np.dtype(dtype).itemsize for shape, dtype in specs.values())


def allocate(shape: tuple[int, ...], dtype: type, folder: Path | None = None) -> np.ndarray:
    """Zeros: in memory, or mapped to a nameless file in `folder` that goes with the array."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if folder is None or size == 0:
        require_memory(size, "These draws", "Ask for some outputs with posterior[outputs].")
        return np.zeros(shape, dtype)
    try_writing(folder)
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


class Draws:
    """The draws of all outputs, read one output at a time. A checkpoint keeps them on disk.

    Attributes:
        summary: The arrays of `Layout.summaries`, with the outputs along the first axis.
        fields: The names of the arrays that `read` has.
        folder: Where arrays over many outputs are mapped, if not in memory.
    """

    def __init__(
        self, layout: Layout, summary: Arrays, arrays: Arrays, folder: Path | None = None
    ) -> None:
        """`summary` needs a "mean". All arrays have the outputs along their first axis."""
        outputs = len(summary["mean"])
        self.layout, self.folder, self.fields = layout, folder, tuple(arrays)
        self.summary = _zeros(layout.summaries(), outputs) | summary
        self._arrays, self._slots = arrays, np.arange(outputs)

    @staticmethod
    def empty(layout: Layout, outputs: int, folder: Path | None = None) -> "Draws":
        specs = layout.fields().items()
        arrays = {
            field: allocate((outputs, *shape), kind, folder) for field, (shape, kind) in specs
        }
        return Draws(layout, {"mean": np.zeros((outputs, layout.terms + 1))}, arrays, folder)

    def restore(self, chunk: int) -> bool:
        """Take up a chunk from an earlier call, which only a checkpoint can."""
        return False

    def write(self, first: int, results: list[Finished]) -> None:
        """Keep a chunk of outputs, numbered from `first`."""
        for output, (summary, fields) in enumerate(results, first):
            for name, value in summary.items():
                self.summary[name][output] = value
            for field, array in self._arrays.items():
                array[output] = fields[field]

    def read(self, field: str, output: int) -> np.ndarray:
        return self._read(field, int(self._slots[output]))

    def _read(self, field: str, slot: int) -> np.ndarray:
        return self._arrays[field][slot]

    def stack(self, field: str) -> np.ndarray:
        """The arrays of all outputs, along a new first axis."""
        if field in self._arrays and np.all(np.diff(self._slots) == 1):
            return self._arrays[field][self._slots[0] : self._slots[-1] + 1]
        shape, dtype = self.layout.fields()[field]
        stacked = allocate((len(self._slots), *shape), dtype, self.folder)
        for output in range(len(stacked)):
            stacked[output] = self.read(field, output)
        return stacked

    def subset(self, outputs: np.ndarray) -> Self:
        """Some outputs, which share their arrays with these draws."""
        part = copy.copy(self)
        part.summary = {name: array[outputs] for name, array in self.summary.items()}
        part._slots = self._slots[outputs]
        return part


def _zeros(specs: dict[str, Spec], outputs: int) -> Arrays:
    return {name: np.zeros((outputs, *shape), dtype) for name, (shape, dtype) in specs.items()}
