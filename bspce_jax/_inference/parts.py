"""Outputs that do not all count the same runs, because of gaps or of exact repeats."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._inputs.repeats import copies
from .._inputs.runs import Runs
from .._models.reduction import Reduction
from .draws import Draws
from .problem import Problem


class Part(NamedTuple):
    """The outputs that count the same runs."""

    outputs: np.ndarray
    rows: np.ndarray

    def of(self, problem: Problem) -> Problem:
        """Their own problem, which has neither gaps nor copies."""
        if problem.counted is None and len(self.outputs) == len(problem.streams):
            return problem
        some = problem.subset(self.outputs, (len(self.outputs),))
        runs = replace(some.runs, x=some.runs.x[self.rows], y=some.runs.y[self.rows])
        return replace(some, runs=runs, counted=None)


def counting_once(problem: Problem) -> Problem:
    """The problem without its gaps, and without copies, which would pass for evidence."""
    runs = problem.runs
    counted = ~np.isnan(runs.y) & ~copies(runs.inputs, runs.x, runs.y)
    if counted.all():
        return problem
    _require_two(runs, counted)
    return replace(problem, counted=counted)


def _require_two(runs: Runs, counted: np.ndarray) -> None:
    if len(short := np.flatnonzero(counted.sum(axis=0) < 2)):
        raise ValueError(
            f"y has results at fewer than two points for {runs.listing(short)}. Leave such an "
            "output out, or add runs."
        )


def parts_of(problem: Problem) -> list[Part]:
    """Those with the fewest runs come first, since they are the ones that a prior may refuse."""
    runs, outputs = problem.runs.y.shape
    if problem.counted is None:
        return [Part(np.arange(outputs), np.arange(runs))]
    members: dict[bytes, list[int]] = {}
    for output, pattern in enumerate(np.packbits(problem.counted.T, axis=1)):
        members.setdefault(pattern.tobytes(), []).append(output)
    parts = [Part(np.array(n), np.flatnonzero(problem.counted[:, n[0]])) for n in members.values()]
    return sorted(parts, key=lambda part: len(part.rows))


def reduction_of(part: Part, problem: Problem) -> Reduction:
    """A part's reduction, padded like the largest part's so that they share a compilation."""
    room = 0 if problem.counted is None else int(problem.counted.sum(axis=0).max())
    return part.of(problem).reduction()._replace(room=room)


class Joined(Draws):
    """The draws of several parts, which stay where they are, as those of all outputs."""

    def __init__(self, parts: list[Part], draws: list[Draws]) -> None:
        order = np.argsort(np.concatenate([part.outputs for part in parts]))
        summary = {
            name: np.concatenate([some.summary[name] for some in draws])[order]
            for name in draws[0].summary
        }
        layout = max((some.layout for some in draws), key=lambda layout: layout.kept)
        super().__init__(layout, summary, {}, draws[0].folder)
        self.fields, self._draws = draws[0].fields, draws
        places = [(n, at) for n, part in enumerate(parts) for at in range(len(part.outputs))]
        self._places = np.array(places)[order]

    def _read(self, field: str, slot: int) -> np.ndarray:
        part, place = self._places[slot]
        array = self._draws[part].read(field, place)
        if field != "log_ratios":
            return array
        # A part with many runs keeps fewer of these. Leave-one-out skips the rows of NaN.
        return np.pad(array, ((0, self.layout.kept - len(array)), (0, 0)), constant_values=np.nan)
