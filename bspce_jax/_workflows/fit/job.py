"""What the chains of all outputs have in common. A worker gets it once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._inference.chains import Common, Density, State, advanced, only, stream_of
from ..._inference.draws import Arrays, Finished, Layout
from ..._inference.driver import Course
from ..._inference.outputs import Report
from ..._inference.problem import Problem
from ..._inference.samplers.base import AbstractKernel
from ..._models.base import filled
from ..._models.priors.base import Law, ShareLaw
from ..._models.reduction import Reduction, model_of, pad, restrict
from ..._models.regression import Regression
from ..._runtime.batches import Lane
from ..._runtime.progress import Forecast
from . import effort
from .readings import Readings, readings_of
from .trace import Trace


@dataclass(frozen=True, kw_only=True)
class Job:
    reduction: Reduction
    law: Law
    components: sparse.csc_array | None
    kernel: AbstractKernel
    layout: Layout
    warmup: int
    max_thinning: int
    width: int
    """The most chains in a batch, which decides the model's cheapest form."""
    seed: int
    selected: bool
    """Whether each output has terms, and so a model, of its own."""
    readings: Readings | None
    """What must converge. None means every coefficient."""

    @cached_property
    def common(self) -> Common:
        if self.selected:
            # A branch on a value that differs within a batch would run both ways.
            model = only(Regression, runs=np.asarray(float(self.reduction.runs)))
        else:
            model = model_of(self.reduction, self.law, self.width, components=self.components)
        return Common(self.kernel, Density(model, None))

    def courses(self, items: list[Trace], report: Report) -> list[Course[Finished]]:
        live, common = sum(trace.varies for trace in items), self.common
        forecast = Forecast(len(items), may_grow=self.max_thinning > 1)

        def course(place: int, trace: Trace) -> Course[Finished]:
            def receive(chain: int, steps: int, first: int, records: Arrays) -> None:
                if records:
                    trace.write(chain, first, self.by_term(records))
                report(live, *forecast.advance(steps / self.layout.chains))

            if trace.varies:
                trace.allocate()
                chains, readings = self.chains(trace, common), self.readings
                if readings and self.selected:
                    readings = readings.restrict(trace.columns)
                phases = effort.phases(trace, self.warmup, self.max_thinning, readings)
                for number, phase in enumerate(phases):
                    forecast.ask(place, phase.steps)
                    chains = yield from advanced(chains, phase, receive, starting=number == 0)
                forecast.ask(place, 0)
                report(live, *forecast.advance(0))
            return trace.result(has_r2=isinstance(self.law, ShareLaw))

        return [course(*item) for item in enumerate(items)]

    def chains(self, trace: Trace, common: Common) -> list[Lane]:
        """An output's chains, yet to be started."""
        own = self._restricted(trace) if self.selected else Density(None, trace.target)

        def chain(number: int) -> Lane:
            random = np.random.default_rng([self.seed, trace.stream, number])
            stream, model = stream_of(random), own.model or common.density.model
            return Lane(common, own, State(stream, filled(model.shapes(), random.standard_normal)))

        return [chain(number) for number in range(self.layout.chains)]

    def by_term(self, records: Arrays) -> Arrays:
        """A chain's records, with the components' weights summed into coefficients."""
        if self.components is None:
            return records
        constant, weights = np.split(records["coefficients"], [1], axis=1)
        return records | {"coefficients": np.hstack([constant, weights @ self.components.T])}

    def _restricted(self, trace: Trace) -> Density:
        """An output's problem on its own terms, whose size no longer depends on the basis's."""
        target, columns, size = trace.target, trace.columns, self.layout.terms
        reduction = restrict(self.reduction, columns[trace.active])
        before = target.projection[: self.reduction.rank]
        after = before @ reduction.left
        lost = ((before - reduction.left @ after) ** 2).sum()
        target = target._replace(projection=pad(after, size), residual=target.residual + lost)
        reduction = reduction._replace(
            right=pad(reduction.right, size, axis=1), column_means=pad(reduction.column_means, size)
        )
        model = model_of(reduction, self.law.restrict(columns.clip(0)), self.width, rows=size)
        return Density(
            only(Regression, **vars(model) | {"active": trace.active, "runs": None}), target
        )


def job_of(problem: Problem, reduction: Reduction, layout: Layout, width: int) -> Job:
    sampler, law = problem.sampler, problem.prior.law(problem.basis.indices[1:])
    ess = sampler.target_ess()
    return Job(
        # Traces carry their own projections, so the workers need no row per run.
        reduction=reduction._replace(left=reduction.left[:0]),
        law=law,
        components=problem.components(),
        kernel=sampler.kernel(law),
        layout=layout,
        warmup=sampler.warmup,
        max_thinning=sampler.max_thinning or sampler.default_thinning(law),
        width=width,
        seed=problem.seed,
        selected=problem.selected is not None,
        readings=None if ess is None else readings_of(problem.basis, ess),
    )
