import pickle

import jax
import numpy as np
import pytest
from scipy import special, stats

import bspce_jax as bp
from bspce_jax._basis.basis import evaluate
from bspce_jax._io.storage.basis import from_arrays, to_arrays


@pytest.fixture(scope="module")
def basis():
    marginals = {
        "a": bp.Uniform(-1, 3),
        "b": bp.LogNormal(2, 1),
        "c": stats.t(3, loc=1),
        "d": bp.Empirical([-1, 0, 2]),
        "e": stats.beta(2, 3),
    }
    return bp.Basis(marginals, 3)


def test_tensor_product_in_float64_numpy():
    basis = bp.Basis([bp.Uniform(-1, 1)] * 3, 6)
    x = basis.design(4000)
    factors = special.eval_legendre(basis.indices, x[:, None]) * np.sqrt(2 * basis.indices + 1)
    assert type(basis(x)) is np.ndarray
    np.testing.assert_allclose(basis(x), factors.prod(axis=-1), atol=1e-12)


def test_names_and_repr(basis):
    assert (basis.names, basis.named) == (tuple("abcde"), True)
    assert repr(basis) == "Basis(inputs=5 [a, b, c, d, e], degree=3, terms=55)"
    plain = bp.Basis([bp.Normal(0, 1)] * 100, 1)
    assert (plain.names[-1], plain.named) == ("x100", False)
    assert len(repr(plain)) < 80


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 1e-4), (np.float64, 1e-12)])
def test_traced_evaluation_agrees_with_numpy(basis, x64, dtype, tolerance):
    x = basis.design(16).astype(dtype)
    with jax.numpy_rank_promotion("raise"):
        results = [jax.jit(lambda b, x: b(x))(basis, x), jax.jit(jax.vmap(lambda x: basis(x)))(x)]
    for values in results:
        assert values.dtype == dtype
        np.testing.assert_allclose(values, basis(x), atol=tolerance)


def test_gradient_agrees_with_differences(basis, x64):
    x, step = np.array([0.0, 1.5, -4.0, 0.0, 0.3]), 1e-6 * np.eye(5)
    expected = (basis(x + step) - basis(x - step)).T / 2e-6
    np.testing.assert_allclose(jax.jit(jax.jacrev(lambda x: basis(x)))(x), expected, atol=1e-6)


def test_lowers_for_cuda(basis):
    function = jax.jit(lambda x: evaluate(basis, x))
    exported = jax.export.export(function, platforms=["cuda"])(np.ones((2, 5), np.float32))
    assert exported.out_avals[0].shape == (2, 55)


def test_copies_are_exact(basis, tmp_path):
    np.savez(tmp_path / "basis.npz", **to_arrays(basis))
    with np.load(tmp_path / "basis.npz", allow_pickle=False) as arrays:
        stored = from_arrays(arrays)
    x = basis.design(20)
    for copy in (stored, pickle.loads(pickle.dumps(basis))):
        assert jax.tree.structure(copy) == jax.tree.structure(basis)
        np.testing.assert_array_equal(copy.design(20), x)
        np.testing.assert_array_equal(copy(x), basis(x))


def test_damaged_arrays_are_refused(basis):
    arrays = to_arrays(basis)
    with pytest.raises(ValueError, match="'indices'"):
        from_arrays(arrays | {"indices": arrays["indices"] + 5})
    with pytest.raises(ValueError, match="'shift'"):
        from_arrays(arrays | {"shift": arrays["shift"][1:]})
    del arrays["quantile_table_3"]
    with pytest.raises(ValueError, match="'quantile_table_3'"):
        from_arrays(arrays)
