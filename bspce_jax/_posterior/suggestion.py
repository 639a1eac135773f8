"""Where to run the simulator next."""

from typing import Any

import numpy as np

from .._arguments import integer
from .._basis.designs import has_quantiles, quantiles, unit_design
from .._basis.evaluation import design_of
from .._basis.points import read_points, require_design_size
from .._fitting.problem import Fit
from .._fitting.scaling import scaling_of
from .expansions import Expansions

MAX_SUGGESTIONS = 1000
_CANDIDATES = 4096
_HELD_ENTRIES = 2**26
"""Beyond this many entries of covariance, a weighted sample of the outputs stands for them all."""


class _Uncertainty:
    """One output's coefficient covariance Σ, and what a run at each candidate would remove.

    The basis is orthonormal, so the variance integrated over the inputs is the trace of Σ. A run
    with design row ψ lowers it by ‖Σψ‖² / (ψᵀΣψ + σ²).
    """

    def __init__(self, deviations: np.ndarray, noise: float, design: np.ndarray) -> None:
        if len(deviations) > deviations.shape[1]:
            deviations = np.asarray(np.linalg.qr(deviations, mode="r"))
        self._root, self._design = deviations, design
        self._removed = np.empty((0, design.shape[1]))
        spread = design @ deviations.T
        self._variance = (spread**2).sum(axis=1) + noise**2
        self._reach = ((spread @ deviations) ** 2).sum(axis=1)
        self._noise = noise

    def gain(self) -> np.ndarray:
        return self._reach.clip(0) / self._variance.clip(self._noise**2)

    def _times(self, vector: np.ndarray) -> np.ndarray:
        return (self._root @ vector) @ self._root - (self._removed @ vector) @ self._removed

    def observe(self, candidate: int) -> None:
        """Σ loses the rank-one part that a run at the candidate reveals, whatever its result."""
        variance = max(self._variance[candidate], self._noise**2)
        part = self._times(self._design[candidate]) / np.sqrt(variance)
        along, across = (self._design @ np.stack([part, self._times(part)], axis=1)).T
        self._reach += along * (along * (part @ part) - 2 * across)
        self._variance -= along**2
        self._removed = np.vstack([self._removed, part])


def suggest(fit: Fit, expansions: Expansions, runs: int, candidates: Any) -> np.ndarray:
    runs = integer("runs", runs, minimum=1, maximum=MAX_SUGGESTIONS)
    basis = expansions.data.basis
    points = _candidates(fit, runs, candidates)
    require_design_size(basis, len(points), argument="candidates")
    design = design_of(basis, points)
    scale = scaling_of(expansions.data.y).unit
    outputs, weights = _representatives(fit, scale, len(points))

    def uncertainty(place: int) -> _Uncertainty:
        output = outputs[place]
        deviations = (expansions.coefficients(output) - expansions.mean[output]) / scale[output]
        own = design if expansions.selected is None else design[:, expansions.rows(output)]
        noise = fit.digest.noise[output] / scale[output]
        return _Uncertainty(deviations / np.sqrt(len(deviations)), noise, own)

    parts = expansions.map(uncertainty, len(outputs))
    chosen: list[int] = []
    for _ in range(runs):
        gain = weights @ np.array([part.gain() for part in parts])
        gain[chosen] = -1
        chosen.append(int(gain.argmax()))
        expansions.map(lambda place: parts[place].observe(chosen[-1]), len(parts))
    return points[chosen]


def _candidates(fit: Fit, runs: int, candidates: Any) -> np.ndarray:
    data = fit.problem.data
    if candidates is None:
        if not has_quantiles(data.basis):
            raise ValueError("An input given by Moments has no quantiles, so pass candidates.")
        # Another scramble for every size of fit, so that no earlier run is offered again.
        seed = int(np.random.default_rng([fit.problem.seed, len(data.x)]).integers(2**31))
        unit = unit_design(_CANDIDATES, len(data.basis.names), method="sobol", seed=seed)
        return quantiles(data.basis, unit)
    points = read_points(data.basis, candidates, argument="candidates")
    if len(points) < runs:
        raise ValueError(f"runs={runs} needs at least as many candidates, got {len(points)}.")
    return points


def _representatives(fit: Fit, scale: np.ndarray, candidates: int) -> tuple[np.ndarray, np.ndarray]:
    """The outputs to consider, and their weights in standardised units."""
    layout, own = fit.store.layout, np.nan_to_num(fit.digest.variance.sum(axis=1))
    if not own.any():
        raise ValueError(
            "No output varied in the runs, so none has a variance to reduce. Use design."
        )
    squares = (scale / scale[own > 0].max()) ** 2 * (own > 0)
    rows = min(layout.chains * layout.draws, layout.terms)
    rows += candidates * (fit.problem.selected is not None)
    room = max(1, _HELD_ENTRIES // (rows * layout.terms + 2 * candidates))
    if np.count_nonzero(own) <= room:
        return np.flatnonzero(own), squares[own > 0]
    # Systematic sampling, in proportion to each output's posterior variance.
    total = np.cumsum(own * squares)
    picks = np.searchsorted(total, (np.arange(room) + 0.5) / room * total[-1])
    outputs, counts = np.unique(picks, return_counts=True)
    return outputs, counts / own[outputs]
