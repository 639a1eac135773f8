"""Errors that the user can mend, and steps whose failure must not cost a finished fit."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

BAD_INPUT = (ValueError, TypeError, OSError, MemoryError)


def explain(error: BaseException) -> str:
    """An error in words, without Python's error numbers."""
    if isinstance(error, MemoryError):
        detail = f" ({error})" if str(error) else ""
        return f"out of memory{detail}; use fewer terms or outputs, or pass --checkpoint."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error) or type(error).__name__


class Steps:
    """Lets every step have its turn, and raises what went wrong when the block ends."""

    def __init__(self) -> None:
        self._failures: list[tuple[str, Exception]] = []

    @contextmanager
    def attempt(self, consequence: str) -> Iterator[None]:
        """A step, and what to tell the user if it fails."""
        try:
            yield
        except Exception as error:
            self._failures.append((consequence, error))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is not None or not self._failures:
            return
        messages = []
        for consequence, error in self._failures:
            if not isinstance(error, BAD_INPUT):
                error.add_note(consequence)
                raise error
            if not isinstance(error, BrokenPipeError):
                messages.append(f"{consequence}: {explain(error).rstrip('.')}.")
        raise OSError(" ".join(messages)) if messages else BrokenPipeError
