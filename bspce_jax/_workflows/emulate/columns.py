"""Unrelated outputs, each emulated on its own: here, on an executor, or from a checkpoint."""

from typing import Any, NamedTuple

import equinox as eqx
import numpy as np

from ..._functions.base import AbstractFunction
from ..._functions.columns import Columns
from ..._functions.transformed import Bounds
from ..._inference.chains import BLOCK
from ..._inference.outputs import Work, sample_outputs
from ..._inputs.designs import require_quantiles
from ..._inputs.repeats import copies, point_labels
from ..._inputs.runs import Runs
from ..._inputs.space import Inputs
from ..._io.storage.basis import inputs_to_arrays
from ..._io.storage.checkpoint import fingerprint
from ..._io.storage.columns import StoredColumns
from ..._models.scaling import scaling_of
from ..._results.members import Column, Member
from ..._runtime.machine import require_memory
from ..._runtime.plan import Plan, plan_for
from ..._runtime.progress import Progress
from ..._runtime.workers import Pool, Threads, workers_of
from .candidates import spaces_of
from .column import DRAWS, OutputTask, Settings
from .parts import DEFAULT_PARTS, Parts
from .transforms import Transform, require_admissible

MAX_RUNS, MAX_INPUTS, MAX_TERMS = 3_000, 200, 6_000
FEWEST_POINTS = 4
_LANES = 10
"""About so many chains of an output have the same terms and run at once."""


class Emulated(NamedTuple):
    surrogate: AbstractFunction
    predicted: np.ndarray
    """(runs, outputs): each run, from the others."""
    elpd: np.ndarray
    """(outputs,): the log density of the runs under those predictions."""
    parts: dict[str, tuple[Member, ...]]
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
    cheap: np.ndarray | None = None,
    parts: Parts = DEFAULT_PARTS,
    seed: int = 0,
    progress: bool | None = None,
    checkpoint: Any = None,
    executor: Any = None,
) -> Emulated:
    """Emulate each column of the runs, skipping NaN.

    `indices` replaces the polynomials' default terms. The columns that `cheap` flags get fewer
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
    flags = np.zeros(count, bool) if cheap is None else cheap
    tasks = [OutputTask(y, stream, bool(flags[stream])) for stream, y in enumerate(counted.T)]
    spaces = spaces_of(runs.inputs, indices)
    terms = len(spaces[0].full.basis.indices)
    entries = DRAWS * (terms + 2 * len(runs.x))
    require_memory(8 * entries * count, f"The draws of {count:,} outputs", "Emulate them in parts.")
    settings = Settings(runs.inputs, spaces, runs.x, transform, bounds, parts, seed)

    store = StoredColumns(count)
    if checkpoint is not None:
        identity = {"inputs": fingerprint(inputs_to_arrays(runs.inputs)), "seed": seed}
        identity["x"] = fingerprint({"x": runs.x})
        store.keep_in(checkpoint, identity, [_key(settings, task) for task in tasks])
    work = Work(
        job=lambda: settings,
        items=lambda outputs: [tasks[output] for output in outputs],
        varies=np.ones(count, bool),
        plan=_plan(workers, count, len(runs.x), terms),
        lanes=_LANES,
        output_bytes=8 * entries,
        chunks="outputs",
    )
    with Progress(count, progress) as bar:
        sample_outputs(work, store, workers, bar, checkpoint)
    return _joined(store.columns, runs, labels)


def _plan(workers: Threads | Pool, outputs: int, runs: int, terms: int) -> Plan:
    """Each output is stored alone. A CPU gains nothing from batches of these large lanes."""
    if not (hardware := workers.hardware()).accelerated:
        return Plan(1, 1)
    sizes = {
        "side": runs,
        "chain_bytes": 8 * (4 * runs + BLOCK) * (terms + runs),
        "output_bytes": 8 * DRAWS * terms,
    }
    plan = plan_for(
        hardware, workers.count, may_grow=False, outputs=outputs, chains=_LANES, **sizes
    )
    return Plan(1, plan.width)


def _key(settings: Settings, task: OutputTask) -> str:
    options = np.array(repr((settings.transform, settings.bounds, task.stream, task.cheap)))
    decisive = {"y": task.y, "options": options, "terms": settings.spaces[0].full.basis.indices}
    if not eqx.tree_equal(settings.parts, DEFAULT_PARTS):
        decisive["parts"] = np.array(eqx.tree_pformat(settings.parts, short_arrays=False))
    return fingerprint(decisive)


def _joined(columns: list[Column], runs: Runs, labels: np.ndarray) -> Emulated:
    predicted = np.column_stack([column.predicted for column in columns])
    for row, output in zip(*np.nonzero(np.isnan(predicted) & ~np.isnan(runs.y)), strict=True):
        predicted[row, output] = np.nanmean(predicted[labels == labels[row], output])
    return Emulated(
        Columns(tuple(column.surrogate for column in columns)),
        predicted,
        np.array([column.log_density.sum() for column in columns]),
        {name: column.members for name, column in zip(runs.names, columns, strict=True)},
    )
