"""Sets of multi-indices under an additive cost, counted before they are built.

Both work on patterns: a term's non-zero degrees in descending order, whatever their inputs.
There are few patterns even when there are very many terms.
"""

from collections.abc import Iterator
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from .._common.limits import MAX_TERMS

_SLACK = 1e-12
"""Keeps the terms whose cost equals the bound but for rounding."""


class Truncation(NamedTuple):
    """The terms with sum(cost[degree_j]) <= bound, within the caps and the interaction limit."""

    cost: np.ndarray
    """By degree: increasing from cost[0] = 0. Degrees past its end are left out."""
    bound: float
    caps: np.ndarray
    """The highest degree of each input."""
    max_interaction: int | None = None


class Count(NamedTuple):
    """A number of terms. If it is not exact it is a lower bound, and above `MAX_TERMS`."""

    terms: int
    exact: bool


def q_norm(degree: int, q: float, caps: np.ndarray, max_interaction: int | None) -> Truncation:
    """The terms whose q-norm is at most `degree`."""
    return Truncation(np.arange(degree + 1.0) ** q, degree**q, caps, max_interaction)


def count_indices(truncation: Truncation) -> Count:
    """The number of terms, the constant included, without building them."""
    counts = [count for _, count in islice(_patterns(truncation), MAX_TERMS + 1)]
    return Count(sum(counts), exact=len(counts) <= MAX_TERMS)


def build_indices(*truncations: Truncation) -> np.ndarray:
    """The (M, N) indices in any of the truncations, which share their caps.

    They are ordered by total degree, and within a degree by descending powers of x1, x2...
    """
    caps, length = truncations[0].caps, max(len(each.cost) for each in truncations)
    eligible = [np.flatnonzero(caps >= degree).tolist() for degree in range(length)]
    patterns = {pattern for each in truncations for pattern, _ in _patterns(each)}
    terms = [term for pattern in patterns for term in _placements(pattern, eligible)]
    terms.sort(key=lambda term: (sum(term.values()), sorted((j, -d) for j, d in term.items())))
    indices = np.zeros((len(terms), len(caps)), dtype=np.int64)
    for row, term in enumerate(terms):
        for column, degree in term.items():
            indices[row, column] = degree
    return indices


def _patterns(truncation: Truncation) -> Iterator[tuple[tuple[int, ...], int]]:
    """Every pattern that has terms, with their number."""
    cost = truncation.cost.tolist()
    eligible = [int((truncation.caps >= degree).sum()) for degree in range(len(cost))]
    pending: list[tuple[tuple[int, ...], int, float]] = [((), 1, truncation.bound * (1 + _SLACK))]
    while pending:
        pattern, count, remaining = pending.pop()
        yield pattern, count
        if len(pattern) == truncation.max_interaction:
            continue
        for degree in range(1, pattern[-1] + 1 if pattern else len(cost)):
            # The inputs taken so far carry higher degrees, so they are among the eligible.
            free = eligible[degree] - len(pattern)
            if cost[degree] > remaining or free <= 0:
                break
            ways = count * free // (pattern.count(degree) + 1)
            pending.append(((*pattern, degree), ways, remaining - cost[degree]))


def _placements(pattern: tuple[int, ...], eligible: list[list[int]]) -> list[dict[int, int]]:
    """Every way to give the pattern's degrees to distinct inputs, as {input: degree}."""
    terms: list[dict[int, int]] = [{}]
    for degree in sorted(set(pattern), reverse=True):
        terms = [
            term | dict.fromkeys(chosen, degree)
            for term in terms
            for chosen in combinations(
                [j for j in eligible[degree] if j not in term], pattern.count(degree)
            )
        ]
    return terms
