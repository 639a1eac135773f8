"""The one driver of all sampling, over outputs, candidates and chains.

An output's *course* is a generator. It yields a `Request` to run a program on some lanes, gets
those lanes back, decides what it needs next, and at last returns its result. The driver serves
equal requests of all outputs together, so a course is written as if it were alone.
"""

import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from .._runtime import machine
from .._runtime.batches import Batches, Lane, Program
from .._runtime.blas import single_threaded_blas
from .._runtime.rounds import in_rounds

T = TypeVar("T")


class Request(NamedTuple):
    order: Any
    """The lowest goes first. Requests of equal order have the same program."""
    program: Program
    lanes: Sequence[Lane]
    receive: Callable[[int, int, Any], None]
    """Takes a lane's place, a call's number and that call's output."""


Course = Generator[Request, list[Lane], T]


def mapped(
    function: Callable[..., Any], lanes: Sequence[Lane], *, rank: int, brief: bool = False
) -> Course[list[Any]]:
    """`function(common, own)` of each lane, such as the conditioning that follows a chain."""
    found: dict[int, Any] = {}
    program = Program(_Once(function), [None], [None], 1, brief=brief)
    yield Request((rank,), program, lanes, lambda place, _, one: found.update({place: one}))
    return [found[place] for place in range(len(lanes))]


@dataclass(frozen=True)
class _Once:
    function: Callable[..., Any]

    def __call__(self, common: Any, call: None, own: Any, state: None) -> tuple[None, Any]:
        return None, self.function(common, own)


@single_threaded_blas()
def drive(
    courses: Sequence[Course[Any]],
    deliver: Callable[[int, Any], None],
    *,
    width: int,
    threads: int,
    stop: threading.Event,
    overlap: bool = False,
) -> None:
    """Run the courses, in batches of at most `width` lanes, and `deliver` each result by its place.

    With `overlap`, an accelerator serves the first courses that have decided while the others do.
    """
    accelerated = machine.hardware().accelerated
    batches = Batches(width, accelerated=accelerated, threads=threads, stop=stop)
    requests: dict[int, Request] = {}
    replies: dict[int, Any] = {}

    def orders(place: int) -> Iterator[Any]:
        try:
            while True:
                requests[place] = request = courses[place].send(replies.pop(place, None))
                replies[place] = list(request.lanes)
                if request.lanes:
                    yield request.order
        except StopIteration as end:
            replies[place] = end.value

    def serve(order: Any, places: list[int]) -> None:
        owners = [(place, at) for place in places for at in range(len(requests[place].lanes))]

        def receive(lane: int, call: int, output: Any) -> None:
            place, at = owners[lane]
            requests[place].receive(at, call, output)

        lanes = [lane for place in places for lane in requests[place].lanes]
        lanes = batches.run(requests[places[0]].program, lanes, receive)
        for (place, at), lane in zip(owners, lanes, strict=True):
            replies[place][at] = lane

    def finish(place: int) -> None:
        requests.pop(place, None)
        deliver(place, replies.pop(place))

    in_rounds(
        [orders(place) for place in range(len(courses))],
        serve,
        finish,
        threads=machine.cores() if accelerated else threads,
        overlap=accelerated and overlap,
    )


def results_of(courses: Sequence[Course[T]], lanes: int) -> list[T]:
    """Drive courses of so many `lanes` in all: as one batch a GPU, or as one lane a core."""
    found: list[Any] = [None] * len(courses)
    accelerated, slots, *_ = machine.hardware()
    width = -(-lanes // slots) if accelerated else 1
    drive(courses, found.__setitem__, width=width, threads=slots, stop=threading.Event())
    return found
