"""From a problem to its draws: plan the work, have it done, and store what comes back."""

from functools import partial
from typing import Any

from ..._inference.chains import BLOCK
from ..._inference.draws import Draws, Layout, layout_of
from ..._inference.outputs import Work, sample_outputs
from ..._inference.problem import Problem, require_proper
from ..._io.storage.checkpoint import StoredDraws, identity_of, stored_manifest
from ..._models.reduction import Reduction
from ..._models.scaling import scaling_of
from ..._runtime.plan import (
    Plan,
    plan_for,
    require_memory_for_design,
    require_memory_for_draws,
)
from ..._runtime.progress import Progress
from ..._runtime.workers import Pool, Threads, workers_of
from .job import job_of
from .trace import traces_of


def sample(
    problem: Problem,
    reduction: Reduction | None = None,
    *,
    progress: bool | None,
    checkpoint: Any,
    executor: Any,
) -> tuple[Draws, Reduction]:
    """Sample every output of a problem. All refusals come before the first compilation."""
    (runs, outputs), workers = problem.runs.y.shape, workers_of(executor)
    problem.prior.law(problem.basis.indices[1:])  # refuses a prior that does not suit the basis
    layout = layout_of(problem.sampler.chains, problem.sampler.draws, runs, problem.terms)
    require_memory_for_draws(layout.bytes, outputs, on_disk=checkpoint is not None)
    manifest = None if checkpoint is None else stored_manifest(checkpoint, identity_of(problem))
    if reduction is None:
        require_memory_for_design(runs, len(problem.basis.indices))

    with Progress(outputs, progress) as bar:
        reduction = reduction or problem.reduction()
        require_proper(problem, reduction)
        if manifest is None:
            plan = _plan(workers, layout, outputs, reduction.rows)
        else:
            plan, layout = manifest["plan"], manifest["layout"]
        draws = (
            Draws.empty(layout, outputs)
            if checkpoint is None
            else StoredDraws(checkpoint, identity_of(problem), layout, plan, outputs)
        )
        work = Work(
            job=partial(job_of, problem, reduction, layout, plan.width),
            items=partial(traces_of, problem, reduction, layout),
            varies=scaling_of(problem.runs.y).scale > 0,
            plan=plan,
            lanes=layout.chains,
            output_bytes=layout.running_bytes,
            overlap=True,
        )
        sample_outputs(work, draws, workers, bar, checkpoint)
    return draws, reduction


def _plan(workers: Threads | Pool, layout: Layout, outputs: int, rows: int) -> Plan:
    side = max(min(rows, layout.terms), 1)
    return plan_for(
        workers.hardware(),
        workers.count,
        may_grow=workers.may_grow,
        outputs=outputs,
        chains=layout.chains,
        side=side,
        chain_bytes=8 * (3 * side + 4 * BLOCK) * max(layout.terms, 1),
        output_bytes=layout.running_bytes,
    )
