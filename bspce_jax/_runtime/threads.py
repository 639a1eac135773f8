"""Host work spread over the cores."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from .blas import single_threaded_blas
from .machine import cores, float64

S = TypeVar("S")
T = TypeVar("T")

_worker = threading.local()


def in_parallel(function: Callable[[S], T], items: Sequence[S]) -> list[T]:
    """`function` of each item, in float64 and on every core. Nested calls add no threads."""

    def call(item: S) -> T:
        with float64(), single_threaded_blas():
            return function(item)

    if len(items) <= 1 or getattr(_worker, "busy", False):
        return [call(item) for item in items]
    with (
        single_threaded_blas(),
        ThreadPoolExecutor(cores(), initializer=setattr, initargs=(_worker, "busy", True)) as pool,
    ):
        return list(pool.map(call, items))
