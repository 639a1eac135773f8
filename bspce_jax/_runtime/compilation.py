"""Functions compiled once for each device and set of shapes, however many threads ask."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any

import jax

from .machine import float64
from .programs import kept_or_compiled

_CPU_OPTIONS: dict[str, Any] = {
    # Fusing reductions into matrix products slows the small ones down severalfold.
    "xla_cpu_experimental_ynn_fusion_type": "LIBRARY_FUSION_TYPE_INDIVIDUAL_DOT",
    # The older code generator compiles these programs in two thirds of the time.
    "xla_cpu_use_fusion_emitters": False,
}

_lock = threading.Lock()


def compiled(
    function: Callable[..., Any], device: Any, *arguments: Any, brief: bool = False
) -> tuple["Future[Any]", Any]:
    """Start to compile `function(*arguments)`.

    Returns the future program, which takes the `arguments`, and the shapes of its result. Tracing
    holds the interpreter and compiling does not, so the next function is traced meanwhile. A
    `brief` program runs too little to repay optimising, without which a CPU compiles it in a
    quarter of the time.
    """
    leaves, structure = jax.tree.flatten(arguments)
    key = (function, device, structure, tuple((leaf.shape, leaf.dtype) for leaf in leaves), brief)
    with _lock:
        program, shapes = _compile(*key)
        if program.done() and program.exception():
            _compile.cache_clear()  # the cause, such as a lack of memory, may have passed
            return _compile(*key)
        return program, shapes


@lru_cache(maxsize=64)
def _compile(
    function: Callable[..., Any], device: Any, structure: Any, leaves: Any, brief: bool
) -> tuple["Future[Any]", Any]:
    # Newer JAX deprecates the class for the function.
    make = getattr(jax.sharding, "make_single_device_sharding", None)
    place = (make or jax.sharding.SingleDeviceSharding)(device)
    with float64():
        abstract = [jax.ShapeDtypeStruct(*leaf, sharding=place) for leaf in leaves]
        lowered = jax.jit(function).lower(*structure.unflatten(abstract))
    pool = ThreadPoolExecutor(1)
    options: Any = _cpu_options() | ({"xla_backend_optimization_level": 0} if brief else {})
    program = pool.submit(
        kept_or_compiled, lowered, options if device.platform == "cpu" else None, device
    )
    pool.shutdown(wait=False)
    return program, lowered.out_info


@cache
def _cpu_options() -> dict[str, Any]:
    """The options that this version of XLA knows."""
    known = {}
    for name, value in _CPU_OPTIONS.items():
        with suppress(jax.errors.JaxRuntimeError):
            jax.jit(lambda: 0).lower().compile({name: value})
            known[name] = value
    return known
