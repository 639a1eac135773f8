"""Standard output for results, standard error for everything else."""

import io
import json
import math
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from .._common.warnings import BspceWarning
from .wording import in_command_terms


def prepare_streams() -> None:
    """Files get UTF-8 in any locale, so that names survive; a terminal gets what it can show."""
    if sys.stdout is None:
        raise OSError("standard output is closed; redirect it to a file instead.")
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = None if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")


def flush_output() -> None:
    """Meet a closed pipe or a full disk now, while it can still be reported."""
    if sys.stdout is not None:
        sys.stdout.flush()


def discard_output() -> None:
    """Keep the interpreter's last flush from failing over output that nobody can take."""
    with suppress(OSError), open(os.devnull, "w") as sink:  # noqa: PTH123
        os.dup2(sink.fileno(), sys.stdout.fileno())


def note(message: str) -> None:
    """One line on standard error, free of the control characters that a name may hold."""
    line = " ".join(in_command_terms(message).splitlines())
    line = "".join(c if c.isprintable() else repr(c)[1:-1] for c in line)
    if sys.stderr is not None:
        with suppress(OSError):
            print(f"bspce: {line}", file=sys.stderr)


@contextmanager
def warnings_as_notes() -> Iterator[None]:
    """Show each distinct warning once, without Python's file name and source line."""
    seen: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            note(f"warning: {message}")

    with warnings.catch_warnings(action="always", category=BspceWarning):
        warnings.showwarning = show
        yield


def print_json(result: dict[str, Any]) -> None:
    """Strict JSON, in which a number that is not finite is null."""
    print(json.dumps(_plain(result), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
