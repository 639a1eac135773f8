"""NumPyro's NUTS on the target, with a jump between separate solutions before every step."""

from functools import lru_cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.infer.hmc import hmc
from numpyro.infer.util import ParamInfo

from ..._inference.convergence import rhat_and_ess
from ..._inputs.mixture import GaussianMixture, fit_mixture, log_density
from ..._runtime.threads import in_parallel
from .target import Forward, Target

CHAINS = 4
_LENGTH = 125
"""The steps of a chain in one call of the compiled program."""
_ADAPTED = 100
_WARM_UPS = 2
_CALLS = (4, 16)
"""The least and the most calls after warm-up."""
_MOST_GRADIENTS = 300_000
_RHAT, _ESS = 1.02, 400
_COMPONENTS = 8


class Chains(NamedTuple):
    points: np.ndarray
    """(chain, draw, point)."""
    diverging: np.ndarray


class _Guide(NamedTuple):
    """What is known of the posterior's shape."""

    root: np.ndarray
    """Of its local covariance. NUTS moves in coordinates in which that is the identity."""
    inverse: np.ndarray
    jumps: tuple[np.ndarray, ...]
    """The mixture that proposes jumps, as `log_density` takes it."""
    log_weights: np.ndarray
    roots: np.ndarray


def run_chains(
    forward: Forward, target: Target, swarm: np.ndarray, rng: np.random.Generator
) -> Chains:
    program, swarm = _program(forward), np.unique(swarm, axis=0)
    jumps = fit_mixture(swarm, _COMPONENTS, rng)
    covariance = _local_covariance(jumps)
    starts, steps = _far_apart(swarm), np.full(CHAINS, 0.3)
    kept: list[Chains] = []
    gradients = 0
    for call in range(_WARM_UPS + _CALLS[1]):
        run = partial(program, target, _guide(covariance, jumps), call < _WARM_UPS)
        arguments = list(zip(starts, steps, rng.integers(2**31, size=CHAINS), strict=True))
        found = in_parallel(lambda one: jax.device_get(run(*one)), arguments)  # noqa: B023
        points, diverging, counts, steps = map(np.array, zip(*found, strict=True))
        starts, gradients = points[:, -1], gradients + counts.sum()
        if call < _WARM_UPS - 1:
            visited = points[:, _LENGTH // 5 :].reshape(-1, points.shape[2])
            local = _local_covariance(fit_mixture(visited, _COMPONENTS, rng))
            covariance = 0.9 * local + 0.1 * covariance
            jumps = fit_mixture(np.vstack([swarm, visited]), _COMPONENTS, rng)
        elif call >= _WARM_UPS:
            kept.append(Chains(points, diverging))
            chains = Chains(*(np.concatenate(part, axis=1) for part in zip(*kept, strict=True)))
            if len(kept) >= _CALLS[0]:
                rhat, ess = rhat_and_ess(chains.points)
                if (rhat.max() < _RHAT and ess.min() > _ESS) or gradients > _MOST_GRADIENTS:
                    break
    return chains


def _local_covariance(mixture: GaussianMixture) -> np.ndarray:
    return np.tensordot(mixture.weights, mixture.roots @ mixture.roots.mT, 1)


def _far_apart(swarm: np.ndarray) -> np.ndarray:
    """A start for each chain, each as far as can be from those before it."""
    scaled, picks = swarm / (swarm.std(axis=0) + 1e-300), [0]
    while len(picks) <= CHAINS:
        gaps = ((scaled[:, None] - scaled[picks[1:] or picks]) ** 2).sum(axis=2).min(axis=1)
        picks.append(int(gaps.argmax()))
    return swarm[picks[1:]]


def _guide(covariance: np.ndarray, jumps: GaussianMixture) -> _Guide:
    # Components are repeated up to one number, so that the program keeps its shapes.
    picks = np.arange(_COMPONENTS) % len(jumps.weights)
    weights = jumps.weights[picks] / np.bincount(picks)[picks]
    wide, root = (
        GaussianMixture(weights, jumps.means[picks], 1.1 * jumps.roots[picks]),
        np.linalg.cholesky(covariance),
    )
    return _Guide(root, np.linalg.inv(root), wide.arrays, np.log(weights), wide.roots)


@lru_cache(maxsize=2)
def _program(forward: Forward) -> Any:
    return jax.jit(partial(_advance, forward))


def _advance(
    forward: Forward, target: Target, guide: _Guide, warm: Any, start: Any, size: Any, seed: Any
) -> tuple[Any, ...]:
    """One chain's next points, divergences and gradient counts, and its step size."""

    def potential(white: Any) -> Any:
        point = (guide.root @ white)[None]
        predicted = forward.traced(target.knowns, target.readout, point)
        return -target.log_density(point, predicted)[0]

    def step(state: Any, offer: Any) -> tuple[Any, Any]:
        white, chance = offer
        energy, gradient = jax.value_and_grad(potential)(white)
        here, there = log_density(guide.jumps, jnp.stack([state.z, white]) @ guide.root.T)
        accepted = state.potential_energy - energy + here - there > -chance
        state = state._replace(
            z=jnp.where(accepted, white, state.z),
            z_grad=jnp.where(accepted, gradient, state.z_grad),
            potential_energy=jnp.where(accepted, energy, state.potential_energy),
        )
        state = sample(state)
        return state, (guide.root @ state.z, state.diverging, state.num_steps)

    keys, white = jax.random.split(jax.random.key(seed), 4), guide.inverse @ start
    picks = jax.random.categorical(keys[0], guide.log_weights, shape=(_LENGTH,))
    normal = jax.random.normal(keys[1], (_LENGTH, len(start), 1))
    offers = (guide.jumps[1][picks] + (guide.roots[picks] @ normal)[..., 0]) @ guide.inverse.T
    initial, sample = hmc(potential, algo="NUTS")
    # The first jump, from infinite energy to the start itself, saves compiling another gradient.
    state = initial(
        ParamInfo(white, jnp.asarray(jnp.inf, white.dtype), 0 * white),
        _ADAPTED,
        step_size=size,
        adapt_mass_matrix=False,
        target_accept_prob=0.85,
        max_tree_depth=forward.depth,
        rng_key=keys[2],
    )
    adapt = state.adapt_state._replace(step_size=size)
    state = state._replace(i=jnp.where(warm, state.i, _ADAPTED), adapt_state=adapt)
    chances = jax.random.exponential(keys[3], (_LENGTH,))
    state, trace = jax.lax.scan(step, state, (offers.at[0].set(white), chances))
    return *trace, state.adapt_state.step_size
