"""BLAS kept to one thread. Under ours its own would only spin, which a busy machine makes dear."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  loads SciPy's own BLAS, which JAX calls too
from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_limits: list[Any] = []
"""One for each use under way. The first knows the user's own settings."""


@cache
def _libraries() -> Any:
    return ThreadpoolController().select(user_api="blas")


def _change(action: Callable[[], Any]) -> Any:
    """threadpoolctl lets no other thread change OpenBLAS until this one has left a `with` block."""
    result = action()
    with _libraries().limit(limits=None):
        return result


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Uses may overlap. OpenBLAS has one limit, and MKL one in each thread, so each use sets it."""
    with _lock:
        _limits.append(_change(lambda: _libraries().limit(limits=1)))
    try:
        yield
    finally:
        with _lock:
            last = _limits.pop()
            if not _limits:
                _change(last.restore_original_limits)
