"""Thinning and restarts, on records whose every step is known."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bspce_jax as bp
from bspce_jax._inference.chains import Phase
from bspce_jax._workflows.fit import effort
from bspce_jax._workflows.fit.job import job_of
from bspce_jax._workflows.fit.trace import traces_of
from tests.fixtures.problems import Y, brief_fit, three_outputs


def followed(noise, max_thinning=8, ess=None, offset=lambda *_: 0):
    """Follow one output, whose σ is `noise(chain, steps)` and whose R² counts its steps."""
    fitted = three_outputs()
    sampler = bp.Gibbs(warmup=30, draws=500, max_thinning=max_thinning, ess=ess)
    problem, layout = replace(fitted._problem, sampler=sampler), fitted._draws.layout
    (trace,) = traces_of(problem, fitted._reduction, layout, [0])
    trace.allocate()
    random, phases, elapsed = np.random.default_rng(0), [], 0
    job = job_of(problem, fitted._reduction, layout, 4)
    for phase in effort.phases(trace, job.warmup, job.max_thinning, job.readings):
        steps = elapsed + phase.warmup + phase.thinning * np.arange(1, phase.draws + 1)
        for chain in range(layout.chains):
            records = {
                "coefficients": (
                    offset(chain, steps) + random.standard_normal((10, phase.draws))
                ).T,
                "noise": noise(chain, steps) + random.standard_normal(phase.draws),
                "r2": steps,
                "gradients": np.full(phase.draws, phase.thinning),
            }
            trace.write(chain, 0, records)
        phases.append(phase)
        elapsed += phase.steps
    return SimpleNamespace(phases=phases, trace=trace, steps=trace.records["r2"][0])


def test_independent_draws_end_at_once():
    assert followed(lambda *_: 0).phases == [Phase(warmup=30, draws=500)]


def test_slow_chains_are_thinned_evenly_over_their_whole_length():
    run = followed(lambda chain, _: 0.3 * chain)
    assert [phase.thinning for phase in run.phases] == [1, 2, 3, 4, 6, 8]
    assert run.trace.rhat > 1.01
    assert_allclose(run.steps, 30 + 8 * np.arange(1, 501), atol=16)
    # Counts are added up, so none of the dropped steps' is lost.
    assert_array_equal(run.trace.records["gradients"].sum(axis=1), run.steps[-1] - 30)


def test_draws_that_were_still_warming_up_are_dropped():
    run = followed(lambda _, steps: 10.0 * (steps < 300))
    assert run.phases[:2] == [Phase(warmup=30, draws=500), Phase(warmup=60, draws=500)]
    assert run.steps.min() > 30 + 500 + 60
    assert run.trace.rhat < 1.01


def test_a_few_draws_from_far_away_are_dropped_although_ranks_miss_them():
    def late(chain, steps):
        return 1000.0 * (chain == 0) * (steps < 35)

    fixed = followed(lambda *_: 0, max_thinning=1, ess=100, offset=late).trace
    assert fixed.rhat < 1.01
    assert fixed.records["coefficients"].mean() > 1
    run = followed(lambda *_: 0, ess=100, offset=late)
    assert [phase.warmup for phase in run.phases] == [30, 60]
    assert abs(run.trace.records["coefficients"].mean()) < 0.05


def test_a_thinning_of_one_fixes_the_effort():
    assert len(followed(lambda _, steps: 10.0 * (steps < 300), max_thinning=1).phases) == 1


@pytest.mark.parametrize("thinning", [2, 7])
def test_a_thinned_chain_is_every_few_steps_of_the_plain_one(thinning, monkeypatch):
    def noise(draws, thinning):
        phase = Phase(warmup=50, draws=draws, thinning=thinning)
        monkeypatch.setattr(effort, "phases", lambda *_: iter([phase]))
        return brief_fit(Y, sampler=bp.Gibbs(draws=draws)).noise

    assert_array_equal(noise(60, thinning), noise(60 * thinning, 1)[:, thinning - 1 :: thinning])
