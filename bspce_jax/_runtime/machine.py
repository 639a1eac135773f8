"""The cores, devices and memory of this process."""

import os
import queue
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import jax
import psutil

from .._common.warnings import warn


class Hardware(NamedTuple):
    accelerated: bool
    slots: int
    """Batches that run at once: one a core on a CPU, else one a device."""
    memory: int
    """Bytes that one batch may count on."""
    free: int
    """Bytes that are free on the host."""


_WITH_FLOAT64 = ("cpu", "gpu", "cuda", "rocm")
_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def _limits(name: str, controller: str = "") -> Iterator[list[int]]:
    """A setting of this process's control group and of those above it, where it is limited.

    A container sees its limits at the root, a batch job further down. Only version 1 of control
    groups has a `controller`.
    """
    group_path = Path()
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers == controller:
                group_path = Path(path.lstrip("/"))
    for group in (group_path, *group_path.parents):
        with suppress(OSError, ValueError):
            yield [int(word) for word in (_CGROUPS / controller / group / name).read_text().split()]


def cores() -> int:
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    for quota, period in _limits("cpu.max"):
        count = min(count or 1, -(-quota // period))
    return count or 1


def available_memory() -> int:
    """Free bytes, within the limits of the container and of the process."""
    free = psutil.virtual_memory().available
    used = psutil.Process().memory_info()
    # Pages of mapped files, such as draws on disk, are given up on demand.
    held = used.rss - getattr(used, "shared", 0)
    for (limit,) in (*_limits("memory.max"), *_limits("memory.limit_in_bytes", "memory")):
        free = min(free, limit - held)
    if hasattr(psutil, "RLIMIT_AS"):
        cap = psutil.Process().rlimit(psutil.RLIMIT_AS)[0]
        if cap != psutil.RLIM_INFINITY:
            free = min(free, cap - used.vms)
    return max(free, 0)


def require_memory(needed: int, what: str, way_out: str) -> None:
    """Refuse to allocate more bytes than are free."""
    if needed > (free := available_memory()):
        raise ValueError(
            f"{what} would need {needed / 2**30:,.1f} GiB, but {free / 2**30:,.1f} GiB of memory "
            f"is free. {way_out}"
        )


@cache
def _devices() -> list[Any]:
    devices = jax.local_devices()
    if devices[0].platform.lower() in _WITH_FLOAT64:
        return devices
    warn(
        f"JAX's default device ({devices[0].platform}) has no native float64, which the fit needs, "
        "so it runs on the CPU. Set JAX_PLATFORMS=cpu to choose that yourself."
    )
    return jax.local_devices(backend="cpu")


@contextmanager
def float64() -> Iterator[None]:
    """Compute in float64, on a device that has it."""
    usable = _devices() == jax.local_devices()
    with jax.enable_x64(True), nullcontext() if usable else jax.default_device(_devices()[0]):
        yield


def hardware() -> Hardware:
    devices = _devices()
    if devices[0].platform == "cpu":
        # XLA runs a batch of small LAPACK calls on one core, so each core gets its own batch.
        slots = max(cores(), len(devices))
        return Hardware(False, slots, psutil.virtual_memory().total // slots, available_memory())
    memory = min((device.memory_stats() or {}).get("bytes_limit", 2**32) for device in devices)
    return Hardware(True, len(devices), memory, available_memory())


@cache
def _free_devices() -> "queue.SimpleQueue[Any]":
    devices, free = _devices(), queue.SimpleQueue[Any]()
    for slot in range(hardware().slots):
        free.put(devices[slot % len(devices)])
    return free


_lock = threading.Lock()


@contextmanager
def borrow_device() -> Iterator[Any]:
    """A device with a free slot, shared fairly by everything that runs in this process."""
    with _lock:
        free = _free_devices()
    device = free.get()
    try:
        yield device
    finally:
        free.put(device)
