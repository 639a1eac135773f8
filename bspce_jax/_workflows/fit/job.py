"""What the chains of all outputs have in common. A worker gets it once."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..._inference.draws import Arrays, Layout
from ..._inference.problem import Problem
from ..._inference.samplers.base import Kernel
from ..._inference.segments import Chain
from ..._models.priors.base import Law
from ..._models.reduction import Reduction, model_of, pad, restrict
from ..._models.regression import Model, Position, Target
from .readings import Readings, readings_of
from .trace import Trace


@dataclass(frozen=True, kw_only=True)
class Job:
    reduction: Reduction
    law: Law
    components: sparse.csc_array | None
    kernel: Kernel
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
    def common_model(self) -> Model:
        if self.selected:
            # A branch on a value that differs within a batch would run both ways.
            blank: Any = dict.fromkeys(Model._fields)
            return Model(**blank)._replace(runs=np.asarray(float(self.reduction.runs)))
        return model_of(self.reduction, self.law, self.width, components=self.components)

    def readings_of(self, trace: Trace) -> Readings | None:
        if self.readings is None or not self.selected:
            return self.readings
        return self.readings.restrict(trace.columns)

    def chains(self, trace: Trace) -> list[Chain]:
        """An output's chains, as `segments.start` takes them."""
        target, model = self._restricted(trace) if self.selected else (trace.target, {})
        sizes: Any = ((), self.law.dimension, self.layout.terms)

        def chain(number: int) -> Chain:
            random = np.random.default_rng([self.seed, trace.stream, number])
            stream = random.integers(2**32, size=2, dtype=np.uint32)
            jitter = Position(*map(random.standard_normal, sizes))
            return {"target": target, "model": model, "stream": stream, "jitter": jitter}

        return [chain(number) for number in range(self.layout.chains)]

    def by_term(self, records: Arrays) -> Arrays:
        """A chain's records, with the components' weights summed into coefficients."""
        if self.components is None:
            return records
        constant, weights = np.split(records["coefficients"], [1], axis=1)
        return records | {"coefficients": np.hstack([constant, weights @ self.components.T])}

    def _restricted(self, trace: Trace) -> tuple[Target, dict[str, Any]]:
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
        fields = model._replace(active=trace.active)._asdict()
        del fields["runs"]
        return target, fields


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
