"""Any model through the driver, for research code."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from .._common.arguments import integer
from .._inference.chains import Common, Density, Phase, State, sampled, stream_of
from .._inference.driver import Course, results_of
from .._inference.samplers.base import AbstractKernel
from .._inference.samplers.diagonal import GHMC
from .._models.base import AbstractModel, filled, named
from .._runtime import machine
from .._runtime.batches import Lane, stacked


def sample(
    model: AbstractModel,
    data: Sequence[Any],
    *,
    kernel: AbstractKernel | None = None,
    chains: int = 4,
    warmup: int = 500,
    draws: int = 500,
    thinning: int = 4,
    seed: int = 0,
) -> dict[str, Any]:
    """Sample a model for each of some outputs, as one batch on a GPU, in float64.

    Args:
        model: Its arrays are shared by all chains.
        data: A list with one pytree for each output, all of the same shapes.
        kernel: By default `GHMC()`.
        chains, warmup, draws, thinning: For each output; a draw is kept every `thinning` steps.
        seed: With an output's place, fixes its random numbers.

    Returns the kernel's records by name, as (output, chain, draw, ...) arrays. Those of `GHMC` are
    "params", "log_density", "acceptance", "diverging" and "gradients". Nothing checks convergence.

    >>> class Mean(bp.extend.AbstractModel):
    ...     def shapes(self):
    ...         return {"mean": ()}
    ...     def log_density(self, params, data):
    ...         return -((data - params["mean"]) ** 2).sum() / 2
    >>> found = bp.extend.sample(Mean(), [np.full(100, 1.0), np.full(100, 3.0)])
    >>> found["params"]["mean"].mean(axis=(1, 2)).round(1)
    array([1., 3.])
    """
    if not isinstance(model, AbstractModel):
        raise TypeError(f"model must be an extend.AbstractModel, got {model!r:.60}.")
    if type(data) not in (list, tuple) or not data:
        raise TypeError("data must be a list with an entry for each output. For one, write [data].")
    chains, seed = integer("chains", chains, minimum=1), integer("seed", seed, minimum=0)
    phase = Phase(
        warmup=integer("warmup", warmup, minimum=0),
        draws=integer("draws", draws, minimum=1),
        thinning=integer("thinning", thinning, minimum=1),
    )
    size = sum(jax.tree.leaves(filled(model.shapes(), np.prod))) * len(data) * chains * draws
    machine.require_memory(32 * int(size), "These draws", "Ask for fewer, or thin them more.")
    common = Common(kernel or GHMC(), Density(model, None))

    def course(output: int) -> Course[Any]:
        own, random = (
            Density(None, jax.tree.map(np.asarray, data[output])),
            np.random.default_rng([seed, output, 1]),
        )
        states = [
            State(stream_of(random), filled(model.shapes(), random.standard_normal))
            for _ in range(chains)
        ]
        return stacked(
            (yield from sampled([Lane(common, own, s) for s in states], phase, starting=True))[1]
        )

    records = stacked(results_of(list(map(course, range(len(data)))), len(data) * chains))
    if isinstance(common.kernel, GHMC):
        records["params"] = named(model, records.pop("position"))
    return records
