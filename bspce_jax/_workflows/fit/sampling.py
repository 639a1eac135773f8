"""From a problem to its draws: plan the work, have it done, and store what comes back."""

from collections import defaultdict
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

import numpy as np

from ..._inference.draws import Draws, Finished, Layout, layout_of
from ..._inference.problem import Problem, require_proper
from ..._inference.segments import SEGMENT
from ..._io.storage.checkpoint import Checkpoint, identity_of, stored_manifest
from ..._models.reduction import Reduction
from ..._models.scaling import scaling_of
from ..._runtime.plan import (
    Plan,
    plan_for,
    require_memory_for_design,
    require_memory_for_draws,
    task_sizes,
)
from ..._runtime.progress import Progress
from ..._runtime.workers import Pool, Threads, workers_of
from .job import job_of
from .task import run_task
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
        chunks = np.split(np.arange(outputs), range(plan.chunk, outputs, plan.chunk))
        done: set[int] = set()
        if checkpoint is None:
            draws = Draws.empty(layout, outputs)
        else:
            draws = Checkpoint(checkpoint, identity_of(problem), layout, plan, outputs)
            done = {number for number in range(len(chunks)) if draws.restore(number)}
        missing = [chunk for number, chunk in enumerate(chunks) if number not in done]

        gathered: dict[int, dict[int, Finished]] = defaultdict(dict)
        with (
            _naming_what_is_kept(checkpoint, done, len(chunks)),
            closing(_sampled(problem, reduction, layout, plan, missing, workers, bar)) as results,
        ):
            for output, result in results:
                number = output // plan.chunk
                gathered[number][output] = result
                if len(gathered[number]) == len(chunks[number]):
                    in_order = map(gathered.pop(number).__getitem__, chunks[number])
                    draws.write(number * plan.chunk, list(in_order))
                    done.add(number)
                    del in_order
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
        chain_bytes=8 * (3 * side + 4 * SEGMENT) * max(layout.terms, 1),
        output_bytes=layout.running_bytes,
    )


def _sampled(
    problem: Problem,
    reduction: Reduction,
    layout: Layout,
    plan: Plan,
    chunks: list[np.ndarray],
    workers: Threads | Pool,
    bar: Progress,
) -> Generator[tuple[int, Finished], None, None]:
    """The outputs of these chunks with their results, in the order in which they finish."""
    if not chunks:
        return
    size, at_once = task_sizes(workers.hardware(), plan, layout.chains, layout.running_bytes)
    tasks = [np.concatenate(chunks[first : first + size]) for first in range(0, len(chunks), size)]
    varying = [int(np.sum(scaling_of(problem.runs.y[:, task]).scale > 0)) for task in tasks]
    bar.expect(sum(varying))
    work = partial(run_task, job_of(problem, reduction, layout, plan.width))
    traces = (traces_of(problem, reduction, layout, task) for task in tasks)
    with closing(workers.run(work, traces, at_once, bar.report)) as results:
        for number, place, result in results:
            if not workers.reports:
                bar.report(number, varying[number], varying[number], varying[number])
            yield int(tasks[number][place]), result


@contextmanager
def _naming_what_is_kept(checkpoint: Any, done: set[int], chunks: int) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, Exception) as error:
        if checkpoint is None:
            raise
        safe = f"{len(done):,} of {chunks:,} chunks are safe in {checkpoint}"
        if isinstance(error, KeyboardInterrupt):
            raise KeyboardInterrupt(f"Interrupted. {safe}; repeat the call to resume.") from None
        advice = f"{safe}; mend the cause and repeat the call to resume."
        if isinstance(error, OSError) and error.errno:
            raise OSError(error.errno, f"{error.strerror}. {advice}") from error
        error.add_note(advice)
        raise
