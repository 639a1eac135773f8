"""The polynomials whose weights the default prior takes as independent.

The coefficients of a local bump or a step alternate in sign from one degree to the next but one,
so that their polynomials cancel far from it. A *blend* has that pattern built in.

Stored models hold the blends' variances, so this definition is part of the file format.
"""

import numpy as np
from scipy import sparse

_CANCELLATION = 1.3


def blends_of(indices: np.ndarray) -> sparse.csc_array:
    """The coefficients of each term's blend, as columns of unit norm.

    A blend has Pₙ − 1.3 Pₙ₋₂ in place of each Pₙ, less the parts that are not among the terms.
    The matrix is triangular in order of degree, so the blends span what the terms do.
    """
    row_of = {term.tobytes(): row for row, term in enumerate(indices)}
    blends = sparse.csc_array(sparse.identity(len(indices)))
    for axis, degrees in enumerate(indices.T):
        columns = np.flatnonzero(degrees >= 2)
        lowered = indices[columns]
        lowered[:, axis] -= 2
        rows = np.array([row_of.get(term.tobytes(), -1) for term in lowered], int)
        found = rows >= 0
        lower = sparse.csc_array(
            (np.ones(found.sum()), (rows[found], columns[found])), blends.shape
        )
        blends = blends - _CANCELLATION * (lower @ blends)
    return sparse.csc_array(blends.multiply(1 / np.sqrt(blends.power(2).sum(axis=0))))
