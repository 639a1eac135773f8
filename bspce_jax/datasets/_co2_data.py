"""Training runs and references for the CO2 case, published or from the built-in model."""

import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import qmc

from .._basis.basis import Basis
from .._common.arguments import integer
from .._common.limits import MAX_RUNS, MAX_TABLE_BYTES
from .._inputs.marginals import Empirical
from . import _co2_files as files
from ._co2_model import INPUTS, co2_model, radial_grid

_SAMPLE_COUNT, _RADIUS_COUNT = 10_000, 250
_FILE_COLUMNS, _INPUT_COLUMNS = 4, [0, 2, 3]


@dataclass(frozen=True, eq=False)
class CO2Data:
    """Runs of the CO2 case, and what to judge a surrogate of them by.

    Attributes:
        source: Whether the runs are the published data or from the built-in model.
        marginals: The distribution of each input, by name, ready for `Basis`.
        x: The training inputs, (T, 3).
        y: The saturation in each run at each radius, (T, L).
        radii: The distances from the well in metres, (L,).
        mean: The reference mean at each radius, (L,).
        std: The reference standard deviation at each radius, (L,).
        test_x: Input samples, (10000, 3).
        test_source: Where `test_y` comes from.
    """

    source: str
    marginals: dict[str, Any] = field(repr=False)
    x: np.ndarray = field(repr=False)
    y: np.ndarray = field(repr=False)
    radii: np.ndarray = field(repr=False)
    mean: np.ndarray = field(repr=False)
    std: np.ndarray = field(repr=False)
    test_x: np.ndarray = field(repr=False)
    test_source: str
    _find_test_y: Callable[[], np.ndarray] = field(repr=False)

    @cached_property
    def test_y(self) -> np.ndarray:
        """The saturation at `test_x`, (10000, L), read or computed on first use."""
        return self._find_test_y()


def load_co2(
    folder: str | os.PathLike[str] | None = None,
    *,
    runs: int = 64,
    url: str | None = None,
    cache: str | os.PathLike[str] | None = None,
) -> CO2Data:
    """The published CO2 benchmark of Köppel et al. (2017), doi:10.5281/zenodo.933827.

    Args:
        folder: A folder laid out like `data/CO2_Response` in the repository of the method's
            authors. None downloads the files, verifies them and keeps them in a cache.
        runs: The design: 27, 64, 125, 216 or 1331 runs.
        url: Where to download from; by default `BSPCE_CO2_URL`, else the authors' repository.
        cache: Where to keep downloads; by default `BSPCE_CACHE_DIR`, else the user's cache folder.

    Raises:
        ValueError: A file is missing from `folder` or malformed.
        OSError: The download failed.
    """
    runs = integer("runs", runs, minimum=1)
    if runs not in files.DESIGNS:
        raise ValueError(
            f"runs must be one of the published designs ({', '.join(map(str, files.DESIGNS))}), "
            f"got {runs}; the built-in model takes any number."
        )
    root = files.download(runs, url, cache) if folder is None else Path(folder).expanduser()
    if not root.is_dir():
        raise ValueError(f"{root} is not a folder; name the one that holds {files.SAMPLES}.")
    samples = _read(root / files.SAMPLES, _SAMPLE_COUNT, _FILE_COLUMNS)[:, _INPUT_COLUMNS]
    if (root / files.VALIDATION).is_file():
        test_source = "published validation runs"
        test_y = partial(_read, root.resolve() / files.VALIDATION, _SAMPLE_COUNT, _RADIUS_COUNT)
    else:
        model = co2_model(_RADIUS_COUNT)
        test_source, test_y = model.name, partial(model.function, samples)
    return CO2Data(
        source="published data (Köppel et al. 2017)",
        marginals={name: Empirical(samples[:, i]) for i, name in enumerate(INPUTS)},
        x=_read(root / files.points_file(runs), runs, _FILE_COLUMNS)[:, _INPUT_COLUMNS],
        y=_read(root / files.saturation_file(runs), runs, _RADIUS_COUNT),
        radii=radial_grid(_RADIUS_COUNT),
        mean=_read(root / files.MEAN, _RADIUS_COUNT, 1)[:, 0],
        std=_read(root / files.STD, _RADIUS_COUNT, 1)[:, 0],
        test_x=samples,
        test_source=test_source,
        _find_test_y=test_y,
    )


def simulate_co2(runs: int = 64, *, radii: int | ArrayLike = 250) -> CO2Data:
    """Runs of the built-in CO2 model, with its exact mean and standard deviation as references.

    Args:
        runs: A cube gives a tensor grid of Gauss points, like the published designs; any other
            number gives Sobol points.
        radii: Distances from the well in metres, or how many to space evenly from 0 to 250 m.
    """
    runs = integer("runs", runs, minimum=1, maximum=MAX_RUNS)
    model = co2_model(radii)
    is_cube = round(runs ** (1 / 3)) ** 3 == runs
    x = Basis(model.marginals, degree=1).design(runs, method="gauss" if is_cube else "sobol")
    levels = qmc.Halton(len(INPUTS), rng=0).random(_SAMPLE_COUNT)
    samples = np.column_stack(
        [law.ppf(level) for law, level in zip(model.marginals.values(), levels.T, strict=True)]
    )
    return CO2Data(
        source=model.name,
        marginals=model.marginals,
        x=x,
        y=model(x),
        radii=radial_grid(radii),
        mean=model.mean,
        std=model.std,
        test_x=samples,
        test_source=model.name,
        _find_test_y=partial(model.function, samples),
    )


def _read(path: Path, rows: int, columns: int) -> np.ndarray:
    if not path.is_file():
        raise ValueError(f"{path} is missing; name a folder that holds the published CO2 files.")
    expected = f"{path} must hold {rows:,} rows of {columns} numbers"
    if path.stat().st_size > MAX_TABLE_BYTES:
        raise ValueError(f"{expected}, but is over the limit of {MAX_TABLE_BYTES >> 20} MiB.")
    try:
        # An empty file, of which NumPy warns, is reported below.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            values = np.loadtxt(path, ndmin=2, encoding="utf-8-sig")
    except ValueError as error:
        raise ValueError(f"{expected}: {str(error).split(';')[0]}") from None
    if values.shape != (rows, columns):
        raise ValueError(f"{expected}, got {len(values):,} rows of {values.shape[1]}.")
    bad = np.argwhere(~np.isfinite(values)) + 1
    if len(bad):
        raise ValueError(f"{expected}, but row {bad[0, 0]}, column {bad[0, 1]} is not finite.")
    return values
