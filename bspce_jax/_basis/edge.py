"""The terms at which a basis is cut off."""

import numpy as np

from .basis import Basis


def edge_terms(basis: Basis) -> np.ndarray:
    """(M,) flags of the terms whose next degree in one of their own inputs was left out.

    An input whose marginal has no polynomial of that next degree does not count.
    """
    caps = basis._inputs.max_degree
    terms = [frozenset((int(j), int(row[j])) for j in np.flatnonzero(row)) for row in basis.indices]
    present = set(terms)
    return np.array(
        [
            any(d < caps[j] and term - {(j, d)} | {(j, d + 1)} not in present for j, d in term)
            for term in terms
        ]
    )
