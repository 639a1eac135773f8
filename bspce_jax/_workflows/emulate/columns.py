"""Unrelated outputs, each emulated on its own: here, on an executor, or from a checkpoint."""

import threading
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._functions.base import Surrogate
from ..._functions.columns import Columns
from ..._functions.transformed import Bounds
from ..._inputs.designs import require_quantiles
from ..._inputs.law import Inputs
from ..._inputs.repeats import copies, point_labels
from ..._inputs.runs import Runs
from ..._io.storage.basis import inputs_to_arrays
from ..._io.storage.checkpoint import fingerprint
from ..._io.storage.columns import ColumnFolder
from ..._models.scaling import scaling_of
from ..._runtime.blas import single_threaded_blas
from ..._runtime.machine import require_memory
from ..._runtime.progress import Progress
from ..._runtime.workers import workers_of
from .candidates import spaces_of
from .column import DRAWS, Column, Order, Part, Settings, emulate_column
from .transforms import Transform, require_admissible

MAX_RUNS, MAX_INPUTS, MAX_TERMS = 3_000, 200, 6_000
FEWEST_POINTS = 4
_AT_ONCE = 2
"""One output's candidates fill several cores, and a second output fills the gaps."""


class Emulated(NamedTuple):
    surrogate: Surrogate
    predicted: np.ndarray
    """(runs, outputs): each run, from the others."""
    elpd: np.ndarray
    """(outputs,): the log density of the runs under those predictions."""
    parts: dict[str, tuple[Part, ...]]
    """By the columns' names."""


def require_emulable(inputs: Inputs, indices: np.ndarray | None, runs: int) -> None:
    """Refuse what is past the limits, or cannot be integrated."""
    sizes = (
        ("runs", runs, MAX_RUNS),
        ("inputs", len(inputs.names), MAX_INPUTS),
        ("terms", 0 if indices is None else len(indices), MAX_TERMS),
    )
    for what, size, limit in sizes:
        if size > limit:
            raise ValueError(
                f"emulate takes at most {limit:,} {what}, got {size:,}. Use fewer, or use fit."
            )
    advice = "Describe it by Empirical or a distribution, or use fit."
    require_quantiles(inputs, advice, "integrate an emulator over")
    if not inputs.max_degree.any():
        raise ValueError("No input varies: each distribution has a single value.")


def emulate_columns(
    runs: Runs,
    *,
    transform: Transform = "auto",
    bounds: Bounds = (None, None),
    indices: np.ndarray | None = None,
    light: np.ndarray | None = None,
    seed: int = 0,
    progress: bool | None = None,
    checkpoint: Any = None,
    executor: Any = None,
) -> Emulated:
    """Emulate each column of the runs, skipping NaN.

    `indices` replaces the polynomials' default terms. The columns that `light` flags get fewer
    models.
    """
    require_emulable(runs.inputs, indices, len(runs.x))
    workers, count, labels = workers_of(executor), len(runs.names), point_labels(runs.x)
    for name, y, scale in zip(runs.names, runs.y.T, scaling_of(runs.y).scale, strict=True):
        require_admissible(y, name, transform, bounds)
        if not np.isfinite(scale):
            raise ValueError(f"The range of output {name!r} overflows. Divide it by a constant.")
        if (points := len(np.unique(labels[~np.isnan(y)]))) < FEWEST_POINTS:
            raise ValueError(
                f"emulate needs runs at {FEWEST_POINTS} or more different points to test its "
                f"models on, and output {name!r} has {points}. Add runs."
            )
    # A run that is listed again says nothing new, and would pass for proof that there is no noise.
    counted = np.where(copies(runs.inputs, runs.x, runs.y), np.nan, runs.y)
    flags = np.zeros(count, bool) if light is None else light
    orders = [Order(y, stream, bool(flags[stream])) for stream, y in enumerate(counted.T)]
    spaces = spaces_of(runs.inputs, indices)
    entries = DRAWS * (len(spaces[0].full.basis.indices) + 2 * len(runs.x))
    require_memory(8 * entries * count, f"The draws of {count:,} outputs", "Emulate them in parts.")
    settings = Settings(runs.inputs, spaces, runs.x, transform, bounds, seed)

    folder, keys = None, [_key(settings, order) for order in orders]
    if checkpoint is not None:
        identity = {"inputs": fingerprint(inputs_to_arrays(runs.inputs)), "seed": seed}
        folder = ColumnFolder(checkpoint, identity | {"x": fingerprint({"x": runs.x})})
    columns: list[Any] = [folder and folder.read(key) for key in keys]
    missing = [output for output, column in enumerate(columns) if column is None]
    tasks = ([orders[output]] for output in missing)
    try:
        with (
            Progress(len(missing), progress if missing else False) as bar,
            closing(workers.run(partial(_work, settings), tasks, _AT_ONCE, bar.report)) as results,
        ):
            for number, _, column in results:
                bar.report(number, 1, 1, 1)
                if folder:
                    folder.write(keys[missing[number]], column)
                columns[missing[number]] = column
    except KeyboardInterrupt:
        if folder is None:
            raise
        safe = f"{sum(column is not None for column in columns):,} of {count:,} outputs are safe"
        raise KeyboardInterrupt(
            f"Interrupted. {safe} in {checkpoint}; repeat the call to resume."
        ) from None
    return _joined(columns, runs, labels)


def _key(settings: Settings, order: Order) -> str:
    options = np.array(repr((settings.transform, settings.bounds, order.stream, order.light)))
    terms = settings.spaces[0].full.basis.indices
    return fingerprint({"y": order.y, "options": options, "terms": terms})


def _work(
    settings: Settings,
    task: list[Order],
    *,
    deliver: Callable[[int, Column], None],
    report: Callable[[int, float, float], None],
    threads: int,
    stop: threading.Event,
) -> None:
    def tell(share: float) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        report(1, share, 1)

    with single_threaded_blas():
        for place, order in enumerate(task):
            deliver(place, emulate_column(settings, order, tell))


def _joined(columns: list[Column], runs: Runs, labels: np.ndarray) -> Emulated:
    predicted = np.column_stack([column.predicted for column in columns])
    for row, output in zip(*np.nonzero(np.isnan(predicted) & ~np.isnan(runs.y)), strict=True):
        predicted[row, output] = np.nanmean(predicted[labels == labels[row], output])
    return Emulated(
        Columns(tuple(column.surrogate for column in columns)),
        predicted,
        np.array([column.log_density.sum() for column in columns]),
        {name: column.parts for name, column in zip(runs.names, columns, strict=True)},
    )
