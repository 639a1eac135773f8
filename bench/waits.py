"""What a user of `emulate` waits for, in CPU-seconds, alone or beside another checkout.

Each case runs in a new process with nothing compiled, and the checkouts take turns. The other
checkout gets OPENBLAS_NUM_THREADS=1, and this one no variable at all. "busy" emulates while every
core is kept busy, with and without that variable. A figure is the median of the repeats.
"""

import json
import os
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import numpy as np

from bench import harness
from bench.default_fit import HERE, python

_PRELUDE = """
import json, time
import numpy as np
import bspce_jax as bp

seconds = {}

def timed(name, call):
    start = time.process_time()
    result = call()
    seconds[name] = time.process_time() - start
    return result

def runs(count, seed=0):
    inputs = [bp.Uniform(1, 2)] * 6
    x = bp.Basis(inputs, 1).design(count, seed=seed)
    a, b, c, d, e, _ = x.T
    return inputs, x, a * np.sqrt(b) / c + np.sin(3 * d * e) + 2
"""
_WARM = """
for count in {}:
    timed(f"first emulate, {{count}} runs", lambda: bp.emulate(*runs(count)))
    emulator = timed(f"warm emulate, {{count}} runs", lambda: bp.emulate(*runs(count, 1)))
"""
_SUMMARY = """
timed("its summary", lambda: str(emulator))
"""
CASES = {
    "example": re.search(r"```python\n(.*?)```", (HERE / "README.md").read_text(), re.DOTALL)[1],
    "warm": _WARM.format([20, 80, 40]) + _SUMMARY,
    "busy": _WARM.format([80]),
}
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}


def _once(checkout, environment, case):
    program = f"{_PRELUDE}\n{CASES[case]}\nprint(json.dumps(seconds))"
    with harness.empty_caches(), mock.patch.dict(os.environ, environment):
        printed, cost = python(checkout, "-c", program)
        found = json.loads(printed.splitlines()[-1]) | {"the whole process": cost["CPU seconds"]}
        if case == "example":
            found["a second process"] = python(checkout, "-c", program)[1]["CPU seconds"]
    return found


def _rows(options):
    for case in options.only:
        sides = {"this": (HERE, {})}
        if case == "busy" or options.against:
            sides["one thread"] = HERE if case == "busy" else options.against, _ONE_THREAD
        with ExitStack() as stack:
            for _ in harness.CORES * (case == "busy"):
                spinner = stack.enter_context(
                    subprocess.Popen([sys.executable, "-c", "while 1: 0"])
                )
                stack.callback(spinner.kill)
            found = [
                [_once(*side, case) for side in sides.values()] for _ in range(options.repeats)
            ]
        for work in found[0][0]:
            ours, *other = np.median([[side[work] for side in turn] for turn in found], axis=0)
            beside = {"other, one thread": other[0], "÷ other": ours / other[0]} if other else {}
            yield case, {"work": work, "this": ours} | beside


def main():
    flags = harness.parser(__doc__)
    harness.add_only_flag(flags, CASES)
    flags.add_argument("--against", type=Path, metavar="DIR", help="another checkout")
    flags.add_argument("--repeats", type=int, default=3)
    options = harness.parse(flags, only=["example"], repeats=1)
    harness.report("waits", options, _rows(options))


if __name__ == "__main__":
    main()
