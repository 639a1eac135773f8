"""What the Lasso and forward searches both promise about awkward columns and targets."""

import itertools

import jax
import numpy as np
import pytest
from numpy.polynomial import legendre

from bspce_jax.kernels.forward import forward_path
from bspce_jax.kernels.lasso import lasso_path

pytestmark = [
    pytest.mark.usefixtures("x64"),
    pytest.mark.parametrize("search", [lasso_path, forward_path]),
]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def order_of(search, design, target):
    """The terms found, of 50 at most. Zero rows and columns bring every case to one compilation."""
    rows, terms = design.shape
    path = search(
        np.pad(design, [(0, 100 - rows), (0, 285 - terms)]), np.pad(target, (0, 100 - rows)), 50
    )
    assert all(np.isfinite(part).all() for part in path)
    assert path[1].dtype == design.dtype
    found = [term for term in path.order.tolist() if term >= 0]
    assert path.order.tolist() == found + [-1] * (50 - len(found))
    return found


def tensor_grid(points):
    """Gauss points in three inputs, and the centred Legendre design of degree 10 on them."""
    x = np.array(list(itertools.product(legendre.leggauss(points)[0], repeat=3)))
    indices = sorted((i for i in np.ndindex(11, 11, 11) if 0 < sum(i) <= 10), key=sum)
    values = legendre.legvander(x, 10) * np.sqrt(2 * np.arange(11) + 1)
    design = values[:, np.arange(3), indices].prod(axis=-1)
    return x, design - design.mean(axis=0)


@pytest.mark.parametrize("points", [3, 4])
@pytest.mark.parametrize("scaled", [False, True])
def test_rounding_noise_does_not_change_the_order_on_a_grid(search, rng, points, scaled):
    x, design = tensor_grid(points)
    norms = np.linalg.norm(design, axis=0)
    vanishing = norms < 1e-10
    if scaled:
        design = design / np.where(vanishing, 1, norms)
    for target in np.exp(x.sum(axis=1)), np.sum(x, axis=1) > 0.1, rng.normal(size=len(x)):
        target = target - target.mean()
        found = order_of(search, design, target)
        assert len(set(found)) == len(found)
        assert not vanishing[found].any()
        if len(found) < 50:
            fitted = design[:, found] @ np.linalg.lstsq(design[:, found], target)[0]
            np.testing.assert_allclose(fitted, target, atol=1e-9)
        for _ in range(5):
            rows = rng.permutation(len(x))
            jittered = design[rows] * (1 + 1e-15 * rng.normal(size=design.shape))
            assert order_of(search, jittered, target[rows]) == found


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_ties_go_to_the_lowest_column(search, rng, dtype):
    design = np.linalg.qr(rng.normal(size=(30, 8)))[0]
    target = design @ [1, -2, 0, 2, -1, 1, 2, 0]
    assert order_of(search, design.astype(dtype), target.astype(dtype)) == [1, 3, 6, 0, 4, 5]


def test_copies_zeros_and_averages_of_columns_stay_out(search, rng):
    design, target = rng.normal(size=(30, 8)), rng.normal(size=30)
    broken = np.full((30, 1), np.nan)
    padded = np.hstack([design, -design, design * (1 + 1e-15), 0 * design, broken])
    expected = order_of(search, design, target)
    assert sorted(expected) == list(range(8))
    assert order_of(search, padded, target) == expected

    orthonormal = np.linalg.qr(design)[0][:, :3]
    averaged = np.column_stack([orthonormal, orthonormal[:, :2].mean(axis=1)])
    assert order_of(search, averaged, orthonormal @ [9, 3, 1]) == [0, 1, 2]


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_an_exact_fit_ends_the_path(search, rng, scale):
    design = rng.normal(size=(100, 150))
    target = scale * design[:, [70, 3, 149]] @ [5, -1, 1e-6]
    assert order_of(search, design, target) == [70, 3, 149]


def test_nothing_to_find(search, rng):
    design, target = rng.normal(size=(10, 5)), rng.normal(size=10)
    assert order_of(search, design, 0 * target) == []
    assert order_of(search, 0 * design, target) == []
    assert search(design, target, 0).order.shape == (0,)


def test_a_batch_with_masks_matches_deleting_columns_and_lowers_for_cuda(search, rng):
    design, targets = rng.normal(size=(20, 40)), rng.normal(size=(4, 20))
    targets[0] = design[:, 7]
    masks = rng.permuted(np.tile(np.arange(40) < 30, (4, 1)), axis=1)
    masks[0] = np.arange(40) < 30
    batched = jax.jit(jax.vmap(lambda target, mask: search(design, target, 18, mask=mask).order))
    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        orders = batched(targets, masks)
    for order, target, mask in zip(orders, targets, masks, strict=True):
        expected = np.flatnonzero(mask)[order_of(search, design[:, mask], target)]
        assert order.tolist() == [*expected, *[-1] * 18][:18]
    assert jax.export.export(batched, platforms=["cuda"])(targets, masks).platforms == ("cuda",)
