"""Where to run the simulator next."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._basis.basis import design_of, require_design_size
from .._common.arguments import integer
from .._functions.base import AbstractFunction
from .._functions.polynomial import Polynomial
from .._inputs.designs import has_quantiles, unit_design
from .._inputs.points import read_points
from .._inputs.runs import Runs
from .._models.scaling import scaling_of
from .._runtime.machine import require_memory
from .._runtime.threads import in_parallel
from .borders import Borders, borders_of, with_borders
from .distribution import read_thresholds
from .outputs import gather, spread_of
from .prediction import noise_at

MAX_SUGGESTIONS = 1000
_CANDIDATES = 4096
_SAMPLED_DRAWS = 512
_INTEGRATION_POINTS = 1024
_PILOT = 64
_HELD_ENTRIES = 2**26
"""Beyond this many entries of covariance, a weighted sample of the outputs stands for them all."""


class _Uncertainty:
    """One output's coefficient covariance Σ, and what a run at each candidate would remove.

    The basis is orthonormal, so the variance integrated over the inputs is the trace of Σ. A run
    with design row ψ lowers it by ‖Σψ‖² / (ψᵀΣψ + σ²).
    """

    def __init__(
        self, deviations: np.ndarray, noise: float | np.ndarray, design: np.ndarray
    ) -> None:
        if len(deviations) > deviations.shape[1]:
            deviations = np.asarray(np.linalg.qr(deviations, mode="r"))
        self._root, self._design = deviations, design
        self._removed = np.empty((0, design.shape[1]))
        spread = design @ deviations.T
        self._variance = (spread**2).sum(axis=1) + noise**2
        self._reach = ((spread @ deviations) ** 2).sum(axis=1)
        self._noise = np.broadcast_to(noise, len(design))

    def gain(self) -> np.ndarray:
        return self._reach.clip(0) / self._variance.clip(self._noise**2)

    def _times(self, vector: np.ndarray) -> np.ndarray:
        return (self._root @ vector) @ self._root - (self._removed @ vector) @ self._removed

    def observe(self, candidate: int) -> None:
        """Σ loses the rank-one part that a run at the candidate reveals, whatever its result."""
        variance = max(self._variance[candidate], self._noise[candidate] ** 2)
        part = self._times(self._design[candidate]) / np.sqrt(variance)
        along, across = (self._design @ np.stack([part, self._times(part)], axis=1)).T
        self._reach += along * (along * (part @ part) - 2 * across)
        self._variance -= along**2
        self._removed = np.vstack([self._removed, part])


def suggest(
    surrogate: AbstractFunction,
    runs: Runs,
    count: int,
    candidates: Any,
    seed: int,
    threshold: Any = None,
) -> np.ndarray:
    count = integer("runs", count, minimum=1, maximum=MAX_SUGGESTIONS)
    # Another scramble for every size of fit, so that no earlier run is offered again.
    seed = int(np.random.default_rng([seed, len(runs.x)]).integers(2**31))
    points = _candidates(surrogate, count, candidates, seed)
    scale = scaling_of(runs.y).unit
    if threshold is not None:
        borders = borders_of(surrogate, read_thresholds(runs, threshold), seed)
        if candidates is None and surrogate.joint.cloud is None:
            points = with_borders(points, borders, count)
        variances, entries, uncertainty = _of_any(surrogate, points, scale, borders)
    elif isinstance(surrogate, Polynomial):
        variances, entries, uncertainty = _of_polynomial(surrogate, points, scale)
    else:
        variances, entries, uncertainty = _of_any(surrogate, points, scale)
    outputs, weights = _representatives(variances, scale, max(1, _HELD_ENTRIES // entries))

    parts = in_parallel(uncertainty, outputs.tolist())
    chosen: list[int] = []
    # Candidates among joint samples may be the very runs that were made.
    made = set(map(bytes, runs.x)) if candidates is None else set()
    fresh = np.array([bytes(point) not in made for point in points])
    for _ in range(count):
        gain = fresh * (weights @ np.array([part.gain() for part in parts]))
        gain[chosen] = -1
        chosen.append(int(gain.argmax()))
        in_parallel(partial(_Uncertainty.observe, candidate=chosen[-1]), parts)
    return points[chosen]


_Outputs = tuple[np.ndarray, int, Callable[[int], _Uncertainty]]
"""Each output's integrated variance over its scale², the entries that one holds, and its maker."""


def _of_polynomial(polynomial: Polynomial, points: np.ndarray, scale: np.ndarray) -> _Outputs:
    require_design_size(polynomial.basis, len(points), argument="candidates")
    design, summary = design_of(polynomial.basis, points), polynomial.draws.summary

    def uncertainty(output: int) -> _Uncertainty:
        deviations = (polynomial.coefficients(output) - polynomial.mean[output]) / scale[output]
        noise, columns = summary["noise"][output], polynomial.columns(output, design)
        return _Uncertainty(deviations / np.sqrt(len(deviations)), noise / scale[output], columns)

    terms = polynomial.draws.layout.terms
    rows = min(polynomial.size, terms) + len(points) * (polynomial.selected is not None)
    return summary["variance"].sum(axis=1), rows * terms + 2 * len(points), uncertainty


def _of_any(
    surrogate: AbstractFunction,
    points: np.ndarray,
    scale: np.ndarray,
    borders: Borders | None = None,
) -> _Outputs:
    """The draws' deviations span an orthonormal basis, which takes the polynomials' place.

    With `borders`, each output's variance is integrated along its own, and counts equally.
    """
    draws, inputs = surrogate.typical_draws(_SAMPLED_DRAWS), points.shape[1]
    require_memory(32 * len(draws) * len(points), "These candidates", "Pass fewer.")
    cloud = surrogate.points(unit_design(_INTEGRATION_POINTS, inputs, method="sobol", seed=0))

    def pilot(outputs: np.ndarray) -> np.ndarray:
        values = surrogate.evaluate(cloud[:_PILOT], surrogate.typical_draws(_PILOT), outputs)
        return (spread_of(values / scale[outputs]) ** 2).mean(axis=0)

    def uncertainty(output: int) -> _Uncertainty:
        def deviations(x: np.ndarray) -> np.ndarray:
            values = surrogate.evaluate(x, draws, np.array([output]))[..., 0] / scale[output]
            return (values - values.mean(axis=0)) / np.sqrt(len(draws))

        where = cloud if borders is None else borders[output]
        left, singular, _ = np.linalg.svd(deviations(where), full_matrices=False)
        kept = singular > 1e-8 * singular[0]
        left, singular = left[:, kept], singular[kept] / np.sqrt(len(where))
        noise = (
            noise_at(surrogate, where[:_PILOT], draws, np.array([output])).mean() / scale[output]
        )
        noise = max(noise, 1e-4 * singular[0])
        at_points = deviations(points).T
        design = at_points @ (left / singular)
        # What varies at a candidate but not over the cloud hides the cloud as noise would.
        unseen = (at_points**2).sum(axis=1) - ((design * singular) ** 2).sum(axis=1)
        size = 1.0 if borders is None else np.linalg.norm(singular) * scale[output] / scale.max()
        return _Uncertainty(
            left * singular / size, np.sqrt(noise**2 + unseen.clip(0)) / size, design
        )

    if borders is None:
        variances = gather(pilot, surrogate.groups(), 0, (surrogate.outputs,)) * ~surrogate.constant
    else:
        variances = np.isin(np.arange(surrogate.outputs), list(borders)).astype(float)
    return variances, len(draws) * (len(draws) + len(points)), uncertainty


def _candidates(surrogate: AbstractFunction, count: int, candidates: Any, seed: int) -> np.ndarray:
    inputs = surrogate.inputs
    if candidates is None:
        if not has_quantiles(inputs):
            raise ValueError("An input given by Moments has no quantiles, so pass candidates.")
        unit = unit_design(_CANDIDATES, len(inputs.names), method="sobol", seed=seed)
        return surrogate.joint.runnable(unit)
    points = read_points(inputs, candidates, argument="candidates")
    if len(points) < count:
        raise ValueError(f"runs={count} needs at least as many candidates, got {len(points)}.")
    return points


def _representatives(
    variances: np.ndarray, scale: np.ndarray, room: int
) -> tuple[np.ndarray, np.ndarray]:
    """At most `room` outputs to consider, and their weights in standardised units."""
    own = np.nan_to_num(variances)
    if not own.any():
        raise ValueError(
            "No output varied in the runs, so none has a variance to reduce. Use design."
        )
    squares = (scale / scale[own > 0].max()) ** 2 * (own > 0)
    if np.count_nonzero(own) <= room:
        return np.flatnonzero(own), squares[own > 0]
    # Systematic sampling, in proportion to each output's posterior variance.
    total = np.cumsum(own * squares)
    picks = np.searchsorted(total, (np.arange(room) + 0.5) / room * total[-1])
    outputs, counts = np.unique(picks, return_counts=True)
    return outputs, counts / own[outputs]
