"""Inputs and outputs by name or number."""

from collections.abc import Sequence, Set

import numpy as np


def positions(argument: str, chosen: object, names: Sequence[str]) -> np.ndarray:
    """Names or numbers, one or several, as positions among `names`."""
    places = {name: place for place, name in enumerate(names)}
    found = []
    for item in chosen if isinstance(chosen, Set) else np.asarray(chosen, object).ravel():
        if isinstance(item, str):
            if item not in places:
                shown = ", ".join(map(repr, names[:8])) + ", ..." * (len(names) > 8)
                raise UnknownName(f"{argument} has {item!r}, which is not among {shown}.")
            found.append(places[item])
        elif isinstance(item, bool) or not isinstance(item, int | np.integer):
            raise TypeError(f"{argument} must hold names or whole numbers, got {item!r}.")
        elif not -len(names) <= item < len(names):
            raise UnknownName(
                f"{argument} has {item}, but positions go from 0 to {len(names) - 1}."
            )
        else:
            found.append(int(item) % len(names))
    if not found:
        raise ValueError(f"{argument} is empty. Give at least one name or position.")
    return np.array(found)


class UnknownName(ValueError, KeyError, IndexError):
    """Bad input, and also what Python code expects of a failed look-up."""

    __str__ = ValueError.__str__
