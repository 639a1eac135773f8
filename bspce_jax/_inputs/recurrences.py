"""Coefficients (alpha, beta) of monic three-term recurrences, with beta[0] = 1."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

Recurrence = tuple[np.ndarray, np.ndarray]

NUMERICAL_SIZE = 128
"""How many coefficients are found numerically, and the fewest held of a closed form."""
_ORTHOGONALITY = 1e-6


@lru_cache
def hermite(size: int) -> Recurrence:
    """For the standard normal law."""
    return np.zeros(size), np.maximum(np.arange(size), 1.0)


def laguerre(size: int, shape: float) -> Recurrence:
    """For the gamma law of unit scale."""
    k = np.arange(size, dtype=float)
    return 2 * k + shape, np.where(k == 0, 1.0, k * (k - 1 + shape))


@lru_cache
def jacobi(size: int, a: float, b: float) -> Recurrence:
    """For Beta(a, b) stretched to (-1, 1); Legendre when a = b = 1."""
    total = a + b
    k = np.arange(1, size, dtype=float)
    s = 2 * (k - 1) + total
    alpha = (a - b) * (total - 2) / (s * (s + 2))
    # The general formula is 0/0 at k = 1 when a + b = 1, so that entry is the variance.
    variance = 4 * a * b / (total**2 * (total + 1))
    k, s = k[1:], s[1:]
    beta = 4 * k * (k - 1 + a) * (k - 1 + b) * (k - 2 + total) / (s**2 * (s + 1) * (s - 1))
    return np.r_[(a - b) / total, alpha], np.r_[1.0, variance, beta]


def fitted(nodes: np.ndarray, weights: np.ndarray) -> dict[str, Any]:
    """An input's `alpha`, `beta`, `shift` and `scale`, for distinct nodes of total weight one."""
    mean = _dot(weights, nodes)
    # Dividing by the reach first keeps the squares within range.
    reach = float(np.abs(nodes - mean).max())
    scale = reach * float(np.sqrt(_dot(weights, ((nodes - mean) / reach) ** 2))) if reach else 1.0
    alpha, beta = _stieltjes((nodes - mean) / scale, weights)
    return {"alpha": alpha, "beta": beta, "shift": mean, "scale": scale}


def _stieltjes(nodes: np.ndarray, weights: np.ndarray) -> Recurrence:
    """For distinct, standardised nodes with weights that sum to one.

    The vectors here are the polynomials as the basis will evaluate them, so the recurrence
    stops at the degree where rounding would cost the basis its orthogonality.
    """
    previous, current = np.zeros_like(nodes), np.sqrt(weights)
    earlier = np.zeros_like(nodes)
    alpha, beta = [_dot(current, nodes * current)], [1.0]
    while len(beta) < min(NUMERICAL_SIZE, len(nodes)):
        earlier += current
        following = (nodes - alpha[-1]) * current - np.sqrt(beta[-1]) * previous
        square = _dot(following, following)
        if not abs(_dot(following, earlier)) < _ORTHOGONALITY * np.sqrt(square):
            break
        previous, current = current, following / np.sqrt(square)
        alpha.append(_dot(current, nodes * current))
        beta.append(square)
    return np.array(alpha), np.array(beta)


def gauss_nodes(alpha: np.ndarray, beta: np.ndarray, count: int) -> np.ndarray:
    """The roots of the polynomial of degree `count`, by Golub and Welsch."""
    nodes = eigvalsh_tridiagonal(alpha[:count], np.sqrt(beta[1:count]))
    # A symmetric law's middle node must be zero itself, not rounding error of either sign.
    return nodes if alpha[:count].any() else (nodes - nodes[::-1]) / 2


def _dot(left: np.ndarray, right: np.ndarray) -> float:
    """A pairwise sum. BLAS would start threads, and its result would depend on their number."""
    return float(np.sum(left * right))
