"""What the benchmarks share: flags, clocks, fresh processes, and the report."""

import argparse
import json
import multiprocessing
import os
import platform
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from unittest import mock

import jax.monitoring
import psutil

from bspce_jax import BspceWarning
from bspce_jax._common.atomic import atomic_write

RESULTS = Path(__file__).parent / "results"
SPAWN = multiprocessing.get_context("spawn")
CORES = sorted(os.sched_getaffinity(0))
_LOAD_AT_START = os.getloadavg()[0]
_PACKAGES = ("bspce-jax", "jax", "blackjax", "numpyro", "numpy", "scipy")


def parser(description):
    """The flags that every script takes."""
    flags = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    flags.add_argument("--quick", action="store_true", help="a small setting, to try the script")
    return flags


def add_only_flag(flags, names):
    flags.add_argument("--only", nargs="+", choices=names, default=list(names), help="the cases")


def parse(flags, **quick):
    """The arguments. With --quick, `quick` replaces the defaults."""
    if flags.parse_args().quick:
        flags.set_defaults(**quick)
    return flags.parse_args()


class Stopwatch:
    """The wall `seconds` of a block, and for how many of them JAX was `compiling`."""

    def __enter__(self):
        self._spans = []
        jax.monitoring.register_event_time_span_listener(self._note)
        self._start = time.perf_counter()
        return self

    def _note(self, event, start, end, **_):
        if event.startswith("/jax/core/compile/"):
            self._spans.append((start, end))

    def __exit__(self, *_):
        self.seconds = time.perf_counter() - self._start
        jax.monitoring.unregister_event_time_span_listener(self._note)
        # Traces nest and threads compile side by side, so overlaps count once.
        self.compiling = reached = 0.0
        for start, end in sorted(self._spans):
            self.compiling += max(end - max(start, reached), 0)
            reached = max(reached, end)


def best_seconds(function, repeats):
    """The shortest of several calls, after one that may compile."""
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        jax.block_until_ready(function())
        times.append(time.perf_counter() - start)
    return min(times[1:])


def peak_mib(usage=None):
    """The largest resident set so far, of this process or of a finished one."""
    return (usage or resource.getrusage(resource.RUSAGE_SELF)).ru_maxrss / 1024


@contextmanager
def pinned(core):
    """Processes started in the block have only this core."""
    os.sched_setaffinity(0, {core})
    try:
        yield
    finally:
        os.sched_setaffinity(0, CORES)


def quiet():
    """Drop the library's warnings: the tables state the convergence themselves."""
    warnings.simplefilter("ignore", BspceWarning)


def fresh_process():
    """An executor whose one process starts at the first `submit`."""
    return ProcessPoolExecutor(1, mp_context=SPAWN, initializer=quiet)


def isolated(function, *arguments, **environment):
    """`function(*arguments)` in a process of its own, with these environment variables."""
    with mock.patch.dict(os.environ, environment), fresh_process() as process:
        return process.submit(function, *arguments).result()


@contextmanager
def empty_caches():
    """Processes started in the block find nothing compiled."""
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.dict(os.environ, BSPCE_CACHE_DIR=folder),
    ):
        os.environ.pop("JAX_COMPILATION_CACHE_DIR", None)
        yield


def run_bspce(*arguments):
    """The JSON that the `bspce` command prints, its wall seconds, and its peak MiB."""
    program = shutil.which("bspce", path=Path(sys.executable).parent) or "bspce"
    command = [program, *map(str, arguments), "--json"]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    return json.loads(printed), seconds, peak_mib(usage)


def machine():
    """The hardware, the versions, and whatever else bears on a timing."""
    processor = platform.processor()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line for line in lines if line.startswith("model name")).partition(": ")[2]
    return {
        "processor": processor,
        "cores": len(CORES),
        "memory GiB": round(psutil.virtual_memory().total / 2**30, 1),
        "OPENBLAS_CORETYPE": os.environ.get("OPENBLAS_CORETYPE", "unset"),
        "compilation cache": "on" if os.environ.get("JAX_COMPILATION_CACHE_DIR") else "off",
        "load average at start": round(_LOAD_AT_START, 2),
        "load average at end": round(os.getloadavg()[0], 2),
        "Python": platform.python_version(),
    } | {package: version(package) for package in _PACKAGES}


def cell(value):
    """Three significant digits, with no exponent for large numbers."""
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:.3g}"
    return "" if value is None else str(value)


def markdown(rows):
    """A table of dicts, whose keys are its columns."""
    columns = list(dict.fromkeys(key for row in rows for key in row))
    lines = [columns, ["---"] * len(columns)]
    lines += [[cell(row.get(column)) for column in columns] for row in rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_write(path) as file:
        file.write(text.encode())


def write_json(path, content):
    _write(path, json.dumps(content, indent=1, default=lambda array: array.tolist()))


def write_tables(name, options, tables):
    """Store `tables`, a dict from title to rows, as JSON and as Markdown, which is returned."""
    facts = machine()
    settings = {key: str(value) for key, value in vars(options).items()}
    path = RESULTS / f"{name}{'-quick' * options.quick}.json"
    write_json(path, {"machine": facts, "settings": settings, "tables": tables})
    text = "".join(f"### {title}\n\n{markdown(rows)}\n\n" for title, rows in tables.items())
    text += "; ".join(f"{key}: {value}" for key, value in facts.items()) + "\n"
    _write(path.with_suffix(".md"), text)
    return text


def report(name, options, rows):
    """Store and show (title, row) pairs as they come, so that a failure costs only its own row."""
    tables, text = {}, ""
    for title, row in rows:
        tables.setdefault(title, []).append(row)
        print("; ".join(f"{key}: {cell(value)}" for key, value in row.items()), file=sys.stderr)
        text = write_tables(name, options, tables)
    print(text, flush=True)
    return tables
