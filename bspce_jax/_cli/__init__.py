"""The `bspce` command: parse, call the library, print.

So that `--help` answers at once, these modules import NumPy, and whatever needs it, only inside
the functions that do the work.
"""

from .program import main

__all__ = ["main"]
