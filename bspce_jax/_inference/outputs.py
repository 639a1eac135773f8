"""All outputs of a call: cut into tasks, driven wherever the user asked, and stored as they end."""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._runtime.plan import Plan, task_sizes
from .._runtime.progress import Progress
from .._runtime.workers import Pool, Threads
from .driver import Course, drive

Report = Callable[[int, float, float], None]
"""Told a task's number of outputs, the work that is done, and the work that is expected."""


class Job(Protocol):
    """What all outputs have in common. A worker gets it once."""

    def courses(self, items: list[Any], report: Report) -> list[Course[Any]]: ...


class Store(Protocol):
    """Where finished chunks of outputs go: memory, or a checkpoint."""

    def restore(self, chunk: int) -> bool: ...
    def write(self, first: int, results: list[Any]) -> None: ...


class Work(NamedTuple):
    job: Callable[[], Job]
    items: Callable[[np.ndarray], list[Any]]
    """What the job needs of some outputs. Only those of the running tasks are held."""
    varies: np.ndarray
    """Flags of the outputs that take any time."""
    plan: Plan
    lanes: int
    """Of one output."""
    output_bytes: int
    """What one holds on the host while it runs."""
    overlap: bool = False
    """See `drive`."""
    chunks: str = "chunks"
    """Their name in a message."""


def sample_outputs(
    work: Work, store: Store, workers: Threads | Pool, bar: Progress, checkpoint: Any
) -> None:
    """Fill the store with the outputs that it lacks. `checkpoint` is its folder, if it has one."""
    plan, outputs = work.plan, len(work.varies)
    chunks = np.split(np.arange(outputs), range(plan.chunk, outputs, plan.chunk))
    done = {number for number in range(len(chunks)) if store.restore(number)}
    if not (missing := [chunk for number, chunk in enumerate(chunks) if number not in done]):
        return
    size, at_once = task_sizes(workers.hardware(), plan, work.lanes, work.output_bytes)
    tasks = [np.concatenate(missing[at : at + size]) for at in range(0, len(missing), size)]
    varying = [int(work.varies[task].sum()) for task in tasks]
    bar.expect(sum(varying))
    run = partial(run_task, work.job(), width=plan.width, overlap=work.overlap)
    gathered: dict[int, dict[int, Any]] = defaultdict(dict)
    with (
        _naming_what_is_kept(checkpoint, done, f"{len(chunks):,} {work.chunks}"),
        closing(workers.run(run, map(work.items, tasks), at_once, bar.report)) as results,
    ):
        for task, place, result in results:
            if not workers.reports:
                bar.report(task, *[varying[task]] * 3)
            number, at = divmod(int(tasks[task][place]), plan.chunk)
            gathered[number][at] = result
            if len(gathered[number]) == len(chunks[number]):
                store.write(
                    number * plan.chunk, [r for _, r in sorted(gathered.pop(number).items())]
                )
                done.add(number)


def run_task(
    job: Job,
    items: list[Any],
    *,
    deliver: Callable[[int, Any], None],
    report: Report,
    stop: threading.Event,
    **options: Any,
) -> None:
    drive(job.courses(items, report), deliver, stop=stop, **options)


@contextmanager
def _naming_what_is_kept(checkpoint: Any, done: set[int], whole: str) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, Exception) as error:
        if checkpoint is None:
            raise
        safe = f"{len(done):,} of {whole} are safe in {checkpoint}"
        if isinstance(error, KeyboardInterrupt):
            raise KeyboardInterrupt(f"Interrupted. {safe}; repeat the call to resume.") from None
        advice = f"{safe}; mend the cause and repeat the call to resume."
        if isinstance(error, OSError) and error.errno:
            raise OSError(error.errno, f"{error.strerror}. {advice}") from error
        error.add_note(advice)
        raise
