"""Warning of a result's caveats while it is made."""

from collections.abc import Callable
from typing import TypeVar

from .._caveats.caveat import in_order, warn_of
from .._caveats.runs import run_caveats
from .._inputs.runs import Runs
from .._runtime.blas import single_threaded_blas
from .result import Result

R = TypeVar("R", bound=Result)


def warned(
    runs: Runs, make: Callable[[], R], *, independent: bool = True, again: bool = False
) -> R:
    """Warn of the faults of the runs before the wait for `make`, and of the others after it.

    `independent` is whether the inputs are declared so. A fit `again` to the same runs does not
    repeat their faults.
    """
    with single_threaded_blas():
        early = run_caveats(runs, independent=independent)
        if not again:
            warn_of(in_order(early))
        result = make()
        result._run_caveats = early
        warn_of(caveat for caveat in result.caveats if caveat not in early)
    return result
