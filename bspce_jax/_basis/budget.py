"""The terms of a basis whose degree is not given."""

import numpy as np

from .indices import build_indices, count_indices, q_norm

TERM_BUDGET = 1_000
HIGHEST_DEGREE = 20


def default_indices(caps: np.ndarray, *, q: float, max_interaction: int | None) -> np.ndarray:
    """The terms of the largest degree that fits the budget, and of degree 1 if none does."""
    chosen = q_norm(1, q, caps, max_interaction)
    for degree in range(2, HIGHEST_DEGREE + 1):
        larger = q_norm(degree, q, caps, max_interaction)
        if count_indices(larger).terms > TERM_BUDGET:
            break
        chosen = larger
    return build_indices(chosen)
