"""The work on a posterior that needs its factorised design, for each set of runs that counts."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._analysis.folds import folds_of
from .._analysis.loo import LeaveOneOut, Tested, leave_one_out
from .._analysis.selection import choose_terms, steadied
from .._caveats.polynomial import collapsed_outputs
from .._functions.polynomial import Polynomial
from .._inference.draws import Draws
from .._inference.parts import Part, parts_of
from .._inference.problem import Problem
from .._inputs.repeats import point_labels
from .._io.storage.checkpoint import holds
from .._models.reduction import Reduction
from .._runtime.threads import in_parallel


class _Piece(NamedTuple):
    """A part of the outputs as a fit of its own. Without gaps or copies it is the whole."""

    part: Part
    problem: Problem
    draws: Draws
    reduction: Reduction


class Pieces:
    """Tests and selects by part, and remembers each output's test."""

    def __init__(self, problem: Problem, draws: Draws, factorised: Reduction | None) -> None:
        self._problem, self._draws, self.factorised = problem, draws, factorised
        self._tested: dict[int, Tested] = {}

    def subset(self, outputs: np.ndarray, problem: Problem, draws: Draws) -> "Pieces":
        some = Pieces(problem, draws, self.factorised)
        known = enumerate(map(self._tested.get, outputs.tolist()))
        some._tested = {place: tested for place, tested in known if tested is not None}
        return some

    def reduction(self) -> Reduction:
        """That of all runs."""
        self.factorised = self.factorised or self._problem.reduction()
        return self.factorised

    def _pieces(self, outputs: Any = None) -> Iterator[_Piece]:
        """Those that hold any of the `outputs`; by default all."""
        parts = parts_of(self._problem)
        if self._problem.counted is None:
            yield _Piece(parts[0], self._problem, self._draws, self.reduction())
            return
        for part in parts:
            if outputs is None or np.isin(part.outputs, outputs).any():
                problem = part.of(self._problem)
                yield _Piece(part, problem, self._draws.subset(part.outputs), problem.reduction())

    def tested(self, outputs: np.ndarray) -> list[Tested]:
        """Leave-one-out for each of the `outputs`."""
        new = [output for output in outputs.tolist() if output not in self._tested]
        for part, problem, draws, reduction in self._pieces(new) if new else ():
            folds = folds_of(problem.runs.inputs, problem.runs.x)
            places = np.flatnonzero(np.isin(part.outputs, new)).tolist()
            found = in_parallel(partial(leave_one_out, problem, draws, reduction, folds), places)
            sources = self._sources(part.rows)
            for output, one in zip(part.outputs[places].tolist(), found, strict=True):
                self._tested[output] = one._replace(
                    result=self._at_all_runs(one.result, sources, output)
                )
        return [self._tested[output] for output in outputs.tolist()]

    def _sources(self, rows: np.ndarray) -> np.ndarray:
        """For every run, its place among the `rows` that count, or that of a run at its point."""
        x = self._problem.runs.x
        labels = np.arange(len(x)) if len(rows) == len(x) else point_labels(x)
        places = np.zeros(len(x), int)
        places[labels[rows]] = np.arange(len(rows))
        places = places[labels]
        places[rows] = np.arange(len(rows))
        return places

    def _at_all_runs(self, one: LeaveOneOut, sources: np.ndarray, output: int) -> LeaveOneOut:
        gaps = np.isnan(self._problem.runs.y[:, output])
        pareto_k, predicted = (
            np.where(gaps, np.nan, v[sources]) for v in (one.pareto_k, one.predicted)
        )
        return one._replace(pareto_k=pareto_k, predicted=predicted)

    def collapsed(self) -> np.ndarray:
        if self._problem.selected is not None:
            return np.empty(0, int)
        found = [piece[0].outputs[collapsed_outputs(*piece[1:])] for piece in self._pieces()]
        return np.sort(np.concatenate(found))

    def chosen(self, size: int | None, method: str, checkpoint: Any) -> np.ndarray:
        """The (outputs, size) rows of `basis.indices` that selection keeps, padded with -1."""
        found = [(p.part, self._chosen(p, size, method, checkpoint)) for p in self._pieces()]
        selected = np.full((len(self._problem.streams), max(s.shape[1] for _, s in found)), -1)
        for part, some in found:
            selected[part.outputs, : some.shape[1]] = some
        return selected

    def _chosen(self, piece: _Piece, size: int | None, method: str, checkpoint: Any) -> np.ndarray:
        part, problem, draws, reduction = piece
        polynomial, y = Polynomial(problem.basis, draws, problem.selected), problem.runs.y

        def errors() -> np.ndarray:
            # The search's own errors leave out no levels either.
            return np.array([one.by_point for one in self.tested(part.outputs)])

        selected = choose_terms(polynomial, y, reduction, size, method, errors)
        # A checkpoint of the search's own terms, as the first release wrote, keeps them.
        if (
            size is None
            or method == "sobol"
            or holds(checkpoint, replace(problem, selected=selected))
        ):
            return selected
        return steadied(polynomial, y, reduction, selected, method)
