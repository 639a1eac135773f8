"""How long one output's chains run. Effort follows need: an output stops once it has converged."""

from collections.abc import Iterator

from ..._inference.chains import Phase
from .readings import Readings
from .trace import Trace

_RESTART_RHAT = 1.2
"""Beyond this after the first draws, they were still warm-up."""
_RESTART_SPREAD = 25
"""Beyond this `spread_ratio`, some chain spent time far from where the others are."""
_RESTARTS = (2, 4, 8)
"""The lengths of the further warm-ups, as multiples of the first."""


def phases(
    trace: Trace, warmup: int, max_thinning: int, readings: Readings | None
) -> Iterator[Phase]:
    """What the chains do next. A phase's draws are in the trace when the next one is asked for."""
    # Short steps come with a short warm-up, in which a chain can miss a sparse solution.
    restarts = list(_RESTARTS if readings else _RESTARTS[:1]) if max_thinning > 1 else []
    phase = first = Phase(warmup=warmup, draws=trace.layout.draws)
    while True:
        yield phase
        last = trace.thinning == max_thinning
        if trace.failed:
            return
        converged = trace.converged(readings, last=last)
        unsettled = phase is first and not converged and trace.rhat > _RESTART_RHAT
        if restarts and (unsettled or (readings and trace.spread_ratio > _RESTART_SPREAD)):
            trace.discard()
            phase = Phase(warmup=restarts.pop(0) * warmup, draws=trace.layout.draws)
        elif converged or last:
            return
        else:
            thinning = min(_next_thinning(trace.thinning), max_thinning)
            phase = Phase(draws=trace.thin(thinning), thinning=thinning)


def _next_thinning(thinning: int) -> int:
    """The sequence is 1, 2, 3, 4, 6, 8, 12, ..."""
    return thinning + max(1, (1 << thinning.bit_length()) // 4)
