"""Every sampler lowers for CUDA, with no call back to the host."""

import re

import jax
import numpy as np
import pytest

import bspce_jax as bp
from bspce_jax._inference import chains
from bspce_jax._inference.chains import Block, Common, Density, State
from bspce_jax._models.reduction import model_of, reduce_design
from bspce_jax._models.regression import Position
from bspce_jax._models.scaling import targets_of
from bspce_jax._workflows.fit.job import job_of
from bspce_jax._workflows.fit.trace import traces_of
from tests.fixtures.problems import three_selected


def for_cuda(common, own, states):
    def both(common, block, own, state):
        return chains.advance(common, block, own, chains.start(common, own, state))[1]

    export = jax.export.export(jax.jit(jax.vmap(both, (None, None, 0, 0))), platforms=["cuda"])
    return export(common, Block(0, 10, 5, 1), own, states).mlir_module()


@pytest.mark.parametrize("sampler", [bp.Gibbs, pytest.param(bp.NUTS, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("prior", "runs"),
    [(bp.R2D2(), 6), (bp.R2D2(concentration=0.5), 20), (bp.DecayR2D2(), 6), (bp.Flat(), 20)],
    ids=["r2d2", "any-concentration", "decay", "flat"],
)
def test_lowers_for_cuda(sampler, prior, runs, x64):
    basis = bp.Basis([bp.Uniform(-1, 1)] * 2, 3)
    x = basis.design(runs)
    reduction, law = reduce_design(basis(x)[:, 1:]), prior.law(basis.indices[1:])
    model, kernel = model_of(reduction, law, 16), sampler().kernel(law)
    jitter = Position(np.zeros(2), np.zeros((2, law.dimension)), np.zeros((2, 9)))
    own, states = (
        Density(None, targets_of(reduction, x, prior)),
        State(np.zeros((2, 2), np.uint32), jitter),
    )
    text = for_cuda(Common(kernel, Density(model, None)), own, states)
    assert "stablehlo.while" in text
    assert not re.search(r"callback|infeed|outfeed|stablehlo\.(send|recv)|@lapack", text)


def test_after_selection_the_leap_is_still_a_branch(x64):
    """Were the number of runs a value of each chain, `vmap` would compute both ways."""
    selected = three_selected()
    problem, reduction, layout = selected._problem, selected._reduction, selected._draws.layout
    job, (trace,) = (
        job_of(problem, reduction, layout, 4),
        traces_of(problem, reduction, layout, [0]),
    )
    lanes = [lane[1:] for lane in job.chains(trace, job.common)]
    own, states = jax.tree.map(lambda *arrays: np.stack(arrays), *lanes)
    assert "stablehlo.case" in for_cuda(job.common, own, states)
