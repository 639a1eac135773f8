"""The terms of a basis whose degree is not given."""

from bisect import bisect

import numpy as np

from .indices import Truncation, build_indices, count_indices, q_norm

TERM_BUDGET = 700
HIGHEST_DEGREE = 24
_ALL_PAIRS_UP_TO = 100
"""Inputs. A missing pair is a blind spot, so pairs are kept beyond the budget."""
_SINGLE_INPUT_TERMS = 120


def default_indices(caps: np.ndarray, *, q: float, max_interaction: int | None) -> np.ndarray:
    """The cheapest terms that fit the budget, and the high powers of single inputs.

    An input of degree d adds ½ + d^0.85 to a term's cost, which favours high degrees in few
    inputs. With `q` below 1, the terms are those of the largest q-norm within the budget.
    """
    if q < 1:
        degrees = range(1, HIGHEST_DEGREE + 1)
        return build_indices(_largest([q_norm(d, q, caps, max_interaction) for d in degrees]))
    cost = np.append(0, 0.5 + np.arange(1, HIGHEST_DEGREE + 1) ** 0.85)
    least = cost[1] * (2 if len(caps) <= _ALL_PAIRS_UP_TO else 1)
    bounds = np.arange(least, 2 * cost[HIGHEST_DEGREE // 2], 0.05)
    mixed = _largest([Truncation(cost, bound, caps, max_interaction) for bound in bounds])
    single = int(np.clip(_SINGLE_INPUT_TERMS // len(caps), 3, HIGHEST_DEGREE))
    return build_indices(mixed, q_norm(single, 1, caps, 1))


def _largest(growing: list[Truncation]) -> Truncation:
    """The last truncation within the budget, or else the first."""
    within = bisect(growing, TERM_BUDGET, lo=1, key=lambda one: count_indices(one).terms)
    return growing[within - 1]
