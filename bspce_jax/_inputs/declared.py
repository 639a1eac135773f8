"""The list or dict of marginals by which users declare their inputs."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._common.limits import MAX_INPUTS
from .kinds.base import AbstractInput
from .marginals import input_of
from .recurrences import NUMERICAL_SIZE
from .salib import is_problem, problem_marginals
from .space import Inputs, space_of


def plain(marginals: Any) -> Any:
    """The marginals of a SALib problem dict, and anything else as it is."""
    return problem_marginals(marginals) if is_problem(marginals) else marginals


def inputs_of(marginals: Any, degree: int | None = None) -> Inputs:
    """The inputs that users' marginals declare, with polynomials for a basis of this `degree`."""
    marginals = plain(marginals)
    names, named = _names(marginals), isinstance(marginals, Mapping)
    items = list(marginals.items() if named else enumerate(marginals))
    # One degree to spare shows that the input could carry more than the basis asks of it.
    size = max(NUMERICAL_SIZE, (degree or 0) + 2)
    # A marginal that stands for several inputs is worked out once.
    found: dict[int, AbstractInput] = {}
    for key, marginal in items:
        if id(marginal) not in found:
            found[id(marginal)] = input_of(marginal, size, f"marginals[{key!r}]")
    return space_of([found[id(marginal)] for _, marginal in items], names, named=named)


def _names(marginals: Any) -> tuple[str, ...]:
    """The keys of a dict, or "x1" to "xN"."""
    if type(marginals).__name__ == "Dependent":
        raise TypeError(
            "A basis is orthonormal only under independent inputs. Pass Dependent inputs to "
            "emulate, or build the basis from their .marginals."
        )
    if not isinstance(marginals, Mapping | Sequence) or isinstance(marginals, str | bytes):
        raise TypeError(
            "marginals must be a list of distributions or a dict from name to distribution, "
            f"got {type(marginals).__name__}. For one input, write [marginal]."
        )
    if not 1 <= len(marginals) <= MAX_INPUTS:
        raise ValueError(f"marginals must hold 1 to {MAX_INPUTS:,} inputs, got {len(marginals):,}.")
    if not isinstance(marginals, Mapping):
        return tuple(f"x{j + 1}" for j in range(len(marginals)))
    for name in marginals:
        if not isinstance(name, str) or not name:
            raise TypeError(f"The keys of marginals must be non-empty strings, got {name!r}.")
    return tuple(map(str, marginals))
