"""Chains that start among the particles, learn the posterior's shape, and run until they agree."""

import jax
import numpy as np

from ..._inference.chains import Common, Density, Phase, Records, State, sampled, stream_of
from ..._inference.convergence import rhat_and_ess
from ..._inference.driver import Course, results_of
from ..._inputs.mixture import GaussianMixture, fit_mixture
from ..._runtime.batches import Lane, stacked
from .density import ForwardModel, InverseProblem
from .kernel import JumpingHMC

_CHAINS = 4
_EXPLORING, _TUNING, _SAMPLING = Phase(warmup=40, draws=80), Phase(warmup=80), Phase(draws=125)
"""The first shows the shape better than the particles do, and the second fits the step to it."""
_LEAST_DRAWS, _MOST_DRAWS, _MOST_GRADIENTS = 500, 2000, 300_000
_RHAT, _ESS = 1.02, 400
"""Enough for the ends of a 95% interval. Chains that miss them stop at the limits above."""
_COMPONENTS = 8
"""Enough to follow a curved ridge, with a hundred particles for each."""
_KEPT_SHAPE, _WIDENING = 0.1, 1.1
"""Against a shape that is too narrow: the particles keep a share in it, and jumps reach further."""


def run_chains(
    model: ForwardModel, problem: InverseProblem, particles: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The (chain, draw, point) draws, and flags of those that diverged."""
    course = _course(Density(model, problem), np.unique(particles, axis=0), rng)
    (found,) = results_of([course], _CHAINS)
    return found["position"], found["diverging"] > 0


def _course(density: Density, particles: np.ndarray, rng: np.random.Generator) -> Course[Records]:
    def chains_from(starts: np.ndarray, shape: np.ndarray, jumps: GaussianMixture) -> list[Lane]:
        common = Common(_kernel(shape, jumps), density)
        states = [State(stream_of(rng), common.kernel.init(one, *density)) for one in starts]
        return [Lane(common, Density(None, None), state) for state in states]

    jumps = fit_mixture(particles, _COMPONENTS, rng)
    rough = _local_covariance(jumps)
    _, records = yield from sampled(chains_from(_far_apart(particles), rough, jumps), _EXPLORING)
    visited = stacked(records)["position"]
    local = _local_covariance(fit_mixture(np.concatenate(visited), _COMPONENTS, rng))
    jumps = fit_mixture(np.vstack([particles, *visited]), _COMPONENTS, rng)
    chains = chains_from(visited[:, -1], local + _KEPT_SHAPE * (rough - local), jumps)
    chains, _ = yield from sampled(chains, _TUNING)
    parts = []
    for draws in range(_SAMPLING.draws, _MOST_DRAWS + 1, _SAMPLING.draws):
        chains, records = yield from sampled(chains, _SAMPLING)
        parts.append(stacked(records))
        kept = jax.tree.map(lambda *each: np.concatenate(each, axis=1), *parts)
        if draws >= _LEAST_DRAWS:
            rhat, ess = rhat_and_ess(kept["position"])
            agree = rhat.max() < _RHAT and ess.min() > _ESS
            if agree or kept["gradients"].sum() > _MOST_GRADIENTS:
                break
    return kept


def _local_covariance(mixture: GaussianMixture) -> np.ndarray:
    return np.tensordot(mixture.weights, mixture.roots @ mixture.roots.mT, 1)


def _far_apart(particles: np.ndarray) -> np.ndarray:
    """A start for each chain, each as far as can be from those before it."""
    scaled, picks = particles / (particles.std(axis=0) + 1e-300), [0]
    while len(picks) <= _CHAINS:
        gaps = ((scaled[:, None] - scaled[picks[1:] or picks]) ** 2).sum(axis=2).min(axis=1)
        picks.append(int(gaps.argmax()))
    return particles[picks[1:]]


def _kernel(covariance: np.ndarray, jumps: GaussianMixture) -> JumpingHMC:
    # Components are repeated up to one number, so that the program keeps its shapes.
    picks, root = np.arange(_COMPONENTS) % len(jumps.weights), np.linalg.cholesky(covariance)
    weights, inverse = jumps.weights[picks] / np.bincount(picks)[picks], np.linalg.inv(root)
    means, roots = jumps.means[picks] @ inverse.T, _WIDENING * inverse @ jumps.roots[picks]
    return JumpingHMC(root, GaussianMixture(weights, means, roots).arrays, weights, roots)
