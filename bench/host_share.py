"""What a fit leaves to the host, and how much of the device's work is useful.

The host's work is the CPU time of Python's threads, less what they spend in compiling and inside
compiled programs. The device waits whenever it runs no program and none is being compiled.
"""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace
from unittest import mock

import jax

from bspce_jax._runtime import batches


class Meter:
    """Watches the fit made in its block. Its times are CPU-seconds, which neighbours affect least.

    Attributes:
        seconds, cpu_seconds: of the whole block, without the samplers' compilation.
        host: all the host's work.
        waits: the host's work in each pause of the device: before its first program, and so on.
    """

    def __init__(self):
        self.host, self.waits, self.programs = 0.0, [], set()
        self._widths, self._lock, self._busy = [], threading.Lock(), 0
        self._compiling = []

    @property
    def useful(self):
        """The share of the computed steps that belong to a live chain."""
        useful = sum(widths.useful for widths in self._widths)
        return useful / (useful + sum(widths.padding for widths in self._widths))

    def __enter__(self):
        self._stack = ExitStack()
        replaced = [
            (batches, "compiled", self._watched(batches.compiled)),
            (batches, "Widths", self._kept(batches.Widths)),
            (threading.Thread, "run", self._counted(threading.Thread.run, 1)),
            (jax.stages.Lowered, "compile", self._counted(jax.stages.Lowered.compile, -1)),
        ]
        for replacement in replaced:
            self._stack.enter_context(mock.patch.object(*replacement))
        self._watcher = self._stack.enter_context(ThreadPoolExecutor(16))
        self._start = time.perf_counter(), time.process_time(), time.thread_time()
        self._idle_since = self._start[1]
        return self

    def __exit__(self, *_):
        self._stack.close()
        self.waits.append(time.process_time() - self._idle_since)
        self.seconds = time.perf_counter() - self._start[0]
        self.cpu_seconds = time.process_time() - self._start[1]
        self.host += time.thread_time() - self._start[2]
        for seconds, cpu_seconds in self._compiling:
            self.seconds, self.cpu_seconds = self.seconds - seconds, self.cpu_seconds - cpu_seconds

    def _counted(self, function, sign):
        def counted(*arguments, **options):
            start = time.thread_time()
            try:
                return function(*arguments, **options)
            finally:
                with self._lock:
                    self.host += sign * (time.thread_time() - start)

        return counted

    def _kept(self, make):
        def kept(*arguments, **options):
            self._widths.append(widths := make(*arguments, **options))
            return widths

        return kept

    def _occupy(self, change):
        with self._lock:
            if not self._busy:
                self.waits.append(time.process_time() - self._idle_since)
            self._busy, self._idle_since = self._busy + change, time.process_time()

    @contextmanager
    def _compilation(self):
        start = time.perf_counter(), time.process_time()
        self._occupy(1)
        yield
        self._occupy(-1)
        self._compiling.append((time.perf_counter() - start[0], time.process_time() - start[1]))

    def _watched(self, compiled):
        one_at_a_time = threading.Lock()

        def watched(*arguments, **options):
            with one_at_a_time, self._compilation():
                future, shapes = self._counted(compiled, -1)(*arguments, **options)
                program = future.result()
            self.programs.add(program)

            def run(*arguments):
                self._occupy(1)
                results = self._counted(program, -1)(*arguments)
                self._watcher.submit(lambda: (jax.block_until_ready(results), self._occupy(-1)))
                return results

            return SimpleNamespace(result=lambda: run), shapes

        return watched
