"""Options, and checks of their values that need nothing from the library and so come at once."""

import math
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from contextlib import suppress
from typing import Any


def whole(minimum: int) -> Callable[[str], int]:
    """The type of a whole number from `minimum` up."""

    def convert(text: str) -> int:
        if not text.strip().isdecimal() or int(text) < minimum:
            raise ArgumentTypeError(f"must be a whole number of at least {minimum}, got {text!r}")
        return int(text)

    return convert


def number(wanted: str, fits: Callable[[float], bool], **words: Any) -> Callable[[str], Any]:
    """The type of a number that `fits`, or of one of the `words`, which stand for their values."""

    def convert(text: str) -> Any:
        if text.lower() in words:
            return words[text.lower()]
        with suppress(ValueError):
            if fits(float(text)):
                return float(text)
        raise ArgumentTypeError(f"must be {wanted}, got {text!r}")

    return convert


finite = number("a finite number", math.isfinite)


def nonempty(text: str) -> str:
    """The type of a path or address; an unset shell variable must not mean the current folder."""
    if not text:
        raise ArgumentTypeError("must not be empty")
    return text


def add_seed(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--seed", type=whole(0), default=0, metavar="S", help="fixes the random numbers (default 0)"
    )
