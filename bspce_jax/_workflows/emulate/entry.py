"""The entry point for the best answer, with nothing to tune."""

import os
from collections.abc import Callable
from functools import partial
from typing import Any

from ..._basis.basis import Basis
from ..._common.arguments import choice, integer
from ..._functions.transformed import Bounds
from ..._inputs.declared import inputs_of, plain
from ..._inputs.dependent import Dependent
from ..._inputs.fields import read_field
from ..._inputs.runs import Runs, read_runs
from ..._inputs.space import Inputs
from ..._models.covariances.base import AbstractCovariance
from ..._models.noise.base import AbstractNoise
from ..._results.emulator import Emulator
from ..._results.field import SharedEmulator
from ..._results.warned import warned
from ..fields.emulation import emulate_shared
from .columns import Emulated, emulate_columns, require_emulable
from .parts import checked_parts
from .transforms import Transform, checked_bounds, checked_transform


def emulate(
    inputs: Any,
    x: Any,
    y: Any,
    *,
    grid: Any = None,
    transform: str | float | None = "auto",
    bounds: tuple[float | None, float | None] | None = None,
    missing: str = "error",
    seed: int = 0,
    progress: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    executor: Any = None,
    covariance: AbstractCovariance | None = None,
    noise_model: AbstractNoise | None = None,
) -> Emulator:
    """Try several models of each output, and average those that predict left-out runs well.

    The models are sparse polynomials, with and without a Gaussian-process residual, of y and of
    its transforms, in the inputs and in their logarithms and ranks.

    Args:
        inputs: A list or dict of marginals, a `Dependent`, or a `Basis`, whose terms the
            polynomials then have.
        x: The (runs, inputs) points. A data frame's columns are matched to named inputs.
        y: The (runs,) or (runs, outputs) results, or (runs, ...) for maps and volumes. A data
            frame's columns name the outputs. More than ten outputs share a few components
            wherever that predicts as well.
        grid: The outputs' times or positions, if they form one curve. Features that move along it
            are then lined up.
        transform: "auto" tries several. None, "log", "logit" or a Box–Cox power fixes one.
        bounds: (lower, upper), either may be None. Predictions and their intervals stay inside.
        missing: "error" refuses NaN in y. "skip" emulates each output from the runs that it has.
        seed: With an output's index, fixes its random numbers.
        progress: Whether to show a bar; by default on a terminal and in a notebook.
        checkpoint: A folder that keeps the finished outputs. The same call resumes from it.
        executor: A `concurrent.futures` executor or a Dask client, which gets an output a task.
        covariance, noise_model: Your own, from `extend`, in place of the default ones.

    >>> x = np.linspace(1, 3, 12)
    >>> emulator = bp.emulate([bp.Uniform(1, 3)], x, np.exp(2 * x))
    >>> round(float(emulator.mean().value))
    99
    """
    chosen, limits = checked_transform(transform), checked_bounds(bounds)
    seed, parts = integer("seed", seed, minimum=0), checked_parts(covariance, noise_model)
    law, indices = _law_of(inputs), inputs.indices if isinstance(inputs, Basis) else None
    if indices is not None and len(indices) == 1:
        raise ValueError("inputs is a basis of only the constant term. Give it a degree above 0.")
    gaps = choice("missing", missing, ("error", "skip"))
    check_count = partial(require_emulable, law, indices)
    read = partial(read_runs, law, x, check_count=check_count, missing=gaps)
    runs = read_field(read, y, grid)
    columns = partial(
        emulate_columns,
        indices=indices,
        parts=parts,
        seed=seed,
        progress=progress,
        checkpoint=checkpoint,
        executor=executor,
    )

    def make() -> Emulator:
        emulator = _emulator(runs, columns, chosen, limits, seed)
        if not isinstance(inputs, Dependent):
            return emulator
        joint = emulator._surrogate.under(inputs._law)
        parts: dict[str, Any] = {**emulator._parts(), "surrogate": joint}
        return type(emulator)(**parts)

    return warned(runs, make, independent=not isinstance(inputs, Dependent))


def _emulator(
    runs: Runs, columns: Callable[..., Emulated], transform: Transform, bounds: Bounds, seed: int
) -> Emulator:
    if (shared := emulate_shared(runs, columns, transform, bounds)) is not None:
        return SharedEmulator.of(shared, runs, seed)
    found = columns(runs, transform=transform, bounds=bounds)
    return Emulator(found.surrogate, runs, seed, found.predicted, found.elpd, found.parts)


def _law_of(inputs: Any) -> Inputs:
    if isinstance(inputs, Basis):
        return inputs._inputs
    if isinstance(inputs, Dependent):
        return inputs._law.inputs
    return inputs_of(plain(inputs))
