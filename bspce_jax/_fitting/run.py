"""From a problem to its fit: plan the chunks, have them sampled, and store what comes back."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

import numpy as np

from .checkpoint import Checkpoint, stored_manifest
from .draws import ArrayStore, Digest, stack_digests
from .job import Job, Task
from .plan import layout_of, plan_for, require_memory_for_design, require_memory_for_draws
from .problem import Fit, Problem
from .progress import Progress
from .reduction import Reduction
from .scaling import scaling_of, targets_of
from .soundness import require_proper, warn_about
from .workers import workers_of


def run(
    problem: Problem,
    reduction: Reduction | None = None,
    *,
    progress: bool | None,
    checkpoint: Any,
    executor: Any,
) -> tuple[Fit, Reduction]:
    """Sample every output of a problem. All refusals come before the first compilation."""
    data, sampler = problem.data, problem.sampler
    (runs, outputs), workers = data.y.shape, workers_of(executor)
    law, components = problem.prior.law(data.basis.indices[1:]), problem.components()
    layout = layout_of(sampler, runs, runs - 1, problem.terms)
    require_memory_for_draws(layout, outputs, on_disk=checkpoint is not None)
    manifest = None if checkpoint is None else stored_manifest(checkpoint, problem.identity())
    if reduction is None:
        require_memory_for_design(runs, len(data.basis.indices))
        reduction = data.reduction()
    require_proper(problem, reduction)
    if manifest is None:
        plan = plan_for(workers.hardware(), layout, outputs, reduction.rows, workers.count)
    else:
        plan, layout = manifest["plan"], manifest["layout"]

    chunks = [slice(first, first + plan.chunk) for first in range(0, outputs, plan.chunk)]
    digests: dict[int, Digest] = {}
    store: ArrayStore | Checkpoint
    if checkpoint is None:
        store = ArrayStore(layout, outputs)
    else:
        store = Checkpoint(checkpoint, problem.identity(), layout, plan)
        digests = {n: found for n in range(len(chunks)) if (found := store.finished(n))}
    missing = [number for number in range(len(chunks)) if number not in digests]

    limit = sampler.max_thinning or sampler.default_thinning(law)
    # Tasks carry their own projections, so the workers need no row per run.
    shared = reduction._replace(left=reduction.left[:0])
    effort = (sampler.warmup, limit, plan.width)
    job = Job(shared, law, components, sampler.kernel(law), layout, *effort, problem.seed)
    tasks = ((number, _task(problem, reduction, chunks[number])) for number in missing)
    total = sum(len(problem.streams[chunks[number]]) for number in missing)
    with (
        _naming_what_is_kept(checkpoint, digests, len(chunks)),
        closing(Progress(total, progress if missing else False)) as bar,
        closing(workers.run(job, tasks, bar.report)) as finished,
    ):
        for number, results in finished:
            store.write_chunk(number, chunks[number].start, results)
            digests[number] = stack_digests([result.digest for result in results])
            bar.report(number, len(results))
            del results
    ordered = [digests[number] for number in range(len(chunks))]
    digest = Digest(*map(np.concatenate, zip(*ordered, strict=True)))
    fit = Fit(problem, digest, store, np.arange(outputs))
    warn_about(fit, reduction)
    return fit, reduction


def _task(problem: Problem, reduction: Reduction, chunk: slice) -> Task:
    y = problem.data.y[:, chunk]
    terms = None if problem.selected is None else np.maximum(problem.selected[chunk] - 1, -1)
    return Task(
        problem.streams[chunk], scaling_of(y), targets_of(reduction, y, problem.prior), terms
    )


@contextmanager
def _naming_what_is_kept(checkpoint: Any, done: dict[int, Digest], chunks: int) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, Exception) as error:
        if checkpoint is None:
            raise
        kept = f"{len(done):,} of {chunks:,} chunks are safe in {checkpoint}"
        if isinstance(error, KeyboardInterrupt):
            raise KeyboardInterrupt(f"Interrupted. {kept}; repeat the call to resume.") from None
        advice = f"{kept}; mend the cause and repeat the call to resume."
        if isinstance(error, OSError) and error.errno:
            raise OSError(error.errno, f"{error.strerror}. {advice}") from error
        error.add_note(advice)
        raise
