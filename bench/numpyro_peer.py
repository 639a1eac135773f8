"""NumPyro's NUTS on the plain model, in float64, each chain in a process pinned to one core.

The kernel is driven as `numpyro.infer.MCMC` drives it, but in compiled blocks of steps, so that
compilation can be timed apart and a chain can go on until it is long enough.
"""

import time
from contextlib import ExitStack, contextmanager

import jax
import numpy as np
from numpyro.infer import NUTS

import bspce_jax as bp
from bench.harness import CORES, SPAWN, fresh_process, pinned

BLOCK = 10


def _blocks(model, effort, seed):
    """Compile, and return an endless iterator of (BLOCK, quantity) draws that warms up first."""
    jax.config.update("jax_enable_x64", True)
    kernel = NUTS(bp.numpyro_model(*model), target_accept_prob=effort.acceptance)
    state = kernel.init(jax.random.PRNGKey(seed), effort.warmup, model_kwargs={})
    constrain = kernel.postprocess_fn((), {})

    def step(state, _):
        state = kernel.sample(state, (), {})
        sites = constrain(state.z)
        return state, jax.numpy.append(sites["coefficients"], sites["noise"])

    advance = jax.jit(lambda state: jax.lax.scan(step, state, length=BLOCK)).lower(state).compile()

    def blocks(state):
        for _ in range(0, effort.warmup, BLOCK):
            state, _ = advance(state)
        while True:
            state, draws = advance(state)
            yield np.asarray(draws)

    return blocks(state)


def _chains(models, effort, first_seed):
    found = []
    for seed, model in enumerate(models, first_seed):
        start = time.perf_counter()
        blocks = _blocks(model, effort, seed)
        compiled = time.perf_counter()
        draws = np.concatenate([next(blocks) for _ in range(0, effort.draws, BLOCK)])
        found.append((draws[None], time.perf_counter() - compiled, compiled - start))
    return found


def _models(setting):
    design = setting.basis(setting.x)
    return [(design, y, setting.prior) for y in setting.y.T]


def sample(setting, effort):
    """One chain for each output: their draws, and the seconds of sampling and of compiling.

    The seconds are the chains' total over the number of cores, as if none ever stood idle.
    """
    models, futures = _models(setting), []
    with ExitStack() as stack:
        for place, core in enumerate(CORES):
            with pinned(core):
                share, seed = models[place :: len(CORES)], place * len(models)
                process = stack.enter_context(fresh_process())
                futures.append(process.submit(_chains, share, effort, seed))
        chains = [chain for future in futures for chain in future.result()]
    draws, sampling, compiling = zip(*chains, strict=True)
    return draws, sum(sampling) / len(CORES), sum(compiling) / len(CORES)


def _stream(model, effort, seed, pipe):
    for block in _blocks(model, effort, seed):
        pipe.send(block)


@contextmanager
def running_chains(setting, effort):
    """Start a chain a core on the only output; gives the pipes that their blocks arrive on."""
    (model,), pipes = _models(setting), []
    with ExitStack() as stack:
        for core in CORES:
            receiver, sender = SPAWN.Pipe(duplex=False)
            process = SPAWN.Process(target=_stream, args=(model, effort, core, sender))
            with pinned(core), sender:
                process.start()
            stack.callback(process.join)
            stack.callback(process.terminate)
            pipes.append(receiver)
        yield pipes
