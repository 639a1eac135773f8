"""One task of a fit, wherever it runs: the runtime's batches and rounds, given chains to run."""

import threading
from collections.abc import Callable, Iterator
from itertools import accumulate

import numpy as np

from ..._inference import segments
from ..._inference.draws import Arrays, Finished
from ..._inference.segments import Segment, Stage
from ..._models.priors.base import ShareLaw
from ..._runtime import machine
from ..._runtime.batches import Batches
from ..._runtime.blas import single_threaded_blas
from ..._runtime.progress import Forecast
from ..._runtime.rounds import in_rounds
from ..._runtime.widths import Widths
from . import effort
from .job import Job
from .trace import Trace


def run_task(
    job: Job,
    traces: list[Trace],
    *,
    deliver: Callable[[int, Finished], None],
    report: Callable[[int, float, float], None],
    threads: int,
    stop: threading.Event,
) -> None:
    """Sample some outputs, and `deliver` each by its place as soon as it is finished."""

    def finish(place: int) -> None:
        deliver(place, traces[place].result(has_r2=isinstance(job.law, ShareLaw)))

    places = [place for place, trace in enumerate(traces) if trace.varies]
    for place in sorted(set(range(len(traces))) - set(places)):
        finish(place)
    if not places:
        return
    live, chains = [traces[place] for place in places], job.layout.chains
    accelerated = machine.hardware().accelerated
    forecast = Forecast(len(live), may_grow=job.max_thinning > 1)
    batches = Batches(
        segments.start,
        segments.advance,
        static=job.kernel,
        common=job.common_model,
        rows=[chain for trace in live for chain in job.chains(trace)],
        widths=Widths(job.width, accelerated=accelerated),
        threads=threads,
        stop=stop,
    )

    def course(output: int) -> Iterator[Stage]:
        live[output].allocate()
        for stage in effort.stages(job, live[output]):
            forecast.ask(output, stage.steps)
            yield stage
        forecast.ask(output, 0)

    def run(rows: np.ndarray, calls: list[Segment], *, keep: bool) -> None:
        steps = [call["draws"] * call["thinning"] for call in calls]
        filled = [call["draws"] * keep for call in calls]
        firsts = [0, *accumulate(filled)]

        def receive(batch: np.ndarray, call: int, records: Arrays) -> None:
            for place, row in enumerate(batch.tolist() if keep else ()):
                output, chain = divmod(row, chains)
                one = job.by_term({name: array[place] for name, array in records.items()})
                live[output].write(chain, firsts[call], one)
            report(len(live), *forecast.advance(steps[call] * len(batch) / chains))

        if calls:
            batches.run(rows, calls, steps=sum(steps), filled=filled, receive=receive)

    def serve(stage: Stage, outputs: list[int]) -> None:
        rows = np.add.outer(chains * np.array(outputs), np.arange(chains)).ravel()
        run(rows, stage.warming(), keep=False)
        run(rows, stage.recording(), keep=True)

    with single_threaded_blas():
        in_rounds(
            [course(output) for output in range(len(live))],
            serve,
            lambda output: finish(places[output]),
            threads=machine.cores() if accelerated else threads,
            overlap=accelerated,
        )
    report(len(live), *forecast.advance(0))
