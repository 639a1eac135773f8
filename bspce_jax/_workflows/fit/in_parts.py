"""Sampling a problem whose outputs count different runs, one part at a time."""

from pathlib import Path
from typing import Any

from ..._inference.draws import Draws, layout_of
from ..._inference.parts import Joined, parts_of, reduction_of
from ..._inference.problem import Problem
from ..._runtime.plan import require_memory_for_design, require_memory_for_draws
from ..._runtime.progress import Progress
from .sampling import sample

_OWN_BARS = 3
"""More parts than this share one progress bar."""


def sample_parts(
    problem: Problem, *, progress: bool | None, checkpoint: Any, executor: Any
) -> Draws:
    parts, (runs, outputs) = parts_of(problem), problem.runs.y.shape
    layout = layout_of(problem.sampler.chains, problem.sampler.draws, runs, problem.terms)
    require_memory_for_draws(layout.bytes, outputs, on_disk=checkpoint is not None)
    require_memory_for_design(runs, len(problem.basis.indices))
    shared, draws = len(parts) > _OWN_BARS, []
    with Progress(outputs, progress if shared else False) as bar:
        for number, part in enumerate(parts):
            some, _ = sample(
                part.of(problem),
                reduction_of(part, problem),
                progress=False if shared else progress,
                checkpoint=folder_of(checkpoint, number),
                executor=executor,
            )
            draws.append(some)
            bar.report(number, *[len(part.outputs)] * 3)
    return draws[0] if len(parts) == 1 else Joined(parts, draws)


def folder_of(checkpoint: Any, part: int) -> Any:
    """The first part takes the folder itself, and so refuses one that is another fit's."""
    return checkpoint if checkpoint is None or part == 0 else Path(checkpoint, f"part-{part}")
