"""The classes that a model file may hold. Loading builds these and nothing else."""

from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T", bound=type)

KINDS: dict[str, Any] = {}


def stored(kind: str) -> Callable[[T], T]:
    """Let a class be saved under the name `kind`, and be built again from keyword arguments.

    The arguments are the fields of a dataclass or named tuple, or else what its `_parts()`
    returns. They may be numbers, text, None, arrays, tuples, dicts with text keys, a `Basis`,
    `Inputs`, `Draws`, a prior, a sampler, and other stored classes.

    Files outlive releases: once released, `kind` and the arguments keep their names and meanings,
    and a new argument needs a default.
    """

    def register(cls: T) -> T:
        KINDS[kind] = cls
        return cls

    return register
