"""The space of inputs under tracing, and a kind of input that the package does not know."""

import pickle

import jax
import numpy as np
import pytest
from scipy import special, stats

import bspce_jax as bp
from bspce_jax._inputs.kinds.base import AbstractInput


class Angle(AbstractInput):
    """Uniform around a circle, with sines and cosines as its features."""

    period: float
    max_degree: int = 12

    def from_unit(self, u):
        return self.period * u

    def features(self, x, degree):
        numpy = x.__array_namespace__()
        k = numpy.arange(degree + 1)
        phase = 2 * np.pi * x[..., None] / self.period * ((k + 1) // 2) + np.pi / 2 * (k % 2)
        return numpy.where(k == 0, 1, 2**0.5 * numpy.cos(phase))


MARGINALS = [
    bp.Uniform(1, 2),
    stats.t(3),
    bp.LogNormal(2, 1),
    Angle(360.0, 2),
    bp.Empirical([0, 1, 1, 5]),
    bp.Uniform(-3, 0),
    bp.Normal(1, 2),
]


def wave(x):
    return np.sin(np.radians(x[..., 0])) * (1 + x[..., 1])


def test_inputs_are_a_traced_argument(x64):
    basis = bp.Basis(MARGINALS, 3)
    inputs, x = basis._inputs, basis.design(8)
    scores = np.random.default_rng(0).normal(size=x.shape)

    def everything(basis):
        inputs = basis._inputs
        return inputs.embed(x), inputs.features(x, 3), inputs.from_scores(scores), basis(x)

    for traced, host in zip(jax.jit(everything)(basis), everything(basis), strict=True):
        assert type(host) is np.ndarray
        np.testing.assert_allclose(traced, host, atol=1e-11)
    for j, marginal in enumerate(inputs.marginals):
        np.testing.assert_allclose(marginal.features(x[:, j], 2), inputs.features(x, 2)[:, j])
        if marginal.steps() is None:
            expected = marginal.from_unit(special.ndtr(scores[:, j]))
            np.testing.assert_allclose(inputs.from_scores(scores)[:, j], expected)


def test_embedding_has_zero_mean_and_unit_variance():
    basis = bp.Basis(MARGINALS, 1)
    points = basis._inputs.embed(basis.design(4096))
    np.testing.assert_allclose(points.mean(axis=0), 0, atol=0.01)
    np.testing.assert_allclose(points.std(axis=0), 1, atol=0.01)


def test_programs_do_not_grow_with_inputs_of_the_same_kinds():
    def size(pairs):
        marginals = [kind(1, 2 + j) for j in range(pairs) for kind in (bp.Uniform, bp.LogNormal)]
        inputs = bp.Basis(marginals, 1)._inputs
        program = jax.make_jaxpr(lambda inputs, s: inputs.features(inputs.from_scores(s), 1))
        return len(program(inputs, np.zeros((3, 2 * pairs))).eqns), len(jax.tree.leaves(inputs))

    assert size(500) == size(2)


def test_own_kind_gives_an_orthonormal_basis():
    basis = bp.Basis([Angle(360.0, 4), bp.Uniform(0, 1)], 5)
    assert basis.indices.max(axis=0).tolist() == [4, 5]
    design = basis(basis.design(4096))
    np.testing.assert_allclose(design.T @ design / 4096, np.eye(len(basis.indices)), atol=0.02)
    with pytest.raises(ValueError, match="'x1' has no Gauss points"):
        basis.design(4, method="gauss")


def test_own_kind_is_fitted(tmp_path):
    basis = bp.Basis([Angle(360.0), bp.Uniform(0, 1)], 3)
    x, new = basis.design(32), basis.design(8, seed=1)
    posterior = bp.fit(basis, x, wave(x), progress=False)
    copy = pickle.loads(pickle.dumps(posterior))
    np.testing.assert_allclose(copy.predict(new).value, wave(new), atol=1e-3)
    assert posterior.std().value == pytest.approx(np.sqrt(7 / 6), rel=1e-3)
    with pytest.raises(TypeError, match="'x1' is of the kind Angle"):
        posterior.save(tmp_path / "model")


def test_own_kind_is_emulated():
    marginals = [Angle(360.0), bp.Uniform(0.5, 1)]
    x, new = np.split(bp.Basis(marginals, 1).design(40), [32])
    emulator = bp.emulate(marginals, x, wave(x), progress=False)
    np.testing.assert_allclose(emulator.predict(new).value, wave(new), atol=0.02)
    np.testing.assert_allclose(jax.jit(emulator.function())(new), wave(new), atol=0.02)


@pytest.mark.parametrize(
    ("features", "message"),
    [
        (lambda x, degree: x[..., None] ** np.arange(degree + 1), "must be orthonormal"),
        (lambda x, degree: np.ones((*x.shape, degree)), r"must have shape \(\*x.shape"),
    ],
)
def test_wrong_features_are_refused(features, message):
    class Wrong(Angle):
        def features(self, x, degree):
            return features(x, degree)

    with pytest.raises(ValueError, match=rf"marginals\[0\].features.* {message}"):
        bp.Basis([Wrong(1.0)])
