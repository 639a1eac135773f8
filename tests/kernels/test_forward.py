import jax
import numpy as np
import pytest
from jax.test_util import check_grads

from bspce_jax.kernels.forward import forward_path

pytestmark = pytest.mark.usefixtures("x64")


@pytest.fixture
def problem():
    rng = np.random.default_rng(0)
    design = (rng.normal(size=(20, 40)) + rng.normal(size=(20, 1))) * rng.lognormal(size=40)
    return design, rng.normal(size=20)


def refit_every_candidate(design, target, size, start):
    def misfit(terms):
        columns = design[:, terms]
        return np.linalg.norm(target - columns @ np.linalg.lstsq(columns, target)[0])

    order = list(start)
    while len(order) < size:
        order.append(min(range(design.shape[1]), key=lambda term: misfit([*order, term])))
    return order, [misfit(order[: step + 1]) for step in range(size)]


@pytest.mark.parametrize("start", [[], [31, 0, 39]])
def test_agrees_with_refitting_every_candidate(problem, start):
    order, norms = refit_every_candidate(*problem, 15, start)
    path = forward_path(*problem, 15, start=np.array(start + [-1] * (15 - len(start))))
    np.testing.assert_array_equal(path.order, order)
    np.testing.assert_allclose(path.residual_norms, norms, rtol=1e-9)


def test_dependent_and_masked_starting_terms_are_passed_over(problem):
    design, target = problem
    design[:, 2] = design[:, 0] - design[:, 1]
    start = np.array([0, 1, 2, 1, 9, 5])
    path = forward_path(design, target, 6, start=start, mask=np.arange(40) != 9)
    design[:, 9] = 0
    np.testing.assert_array_equal(path.order, refit_every_candidate(*problem, 6, [0, 1, 5])[0])


def test_the_last_degree_of_freedom_is_a_tie_among_all_columns(problem):
    order = forward_path(*problem, 22).order.tolist()
    assert order[19:] == [min(set(range(40)) - set(order[:19])), -1, -1]


def test_residual_norms_are_differentiable(problem):
    norms = jax.jit(lambda design, target: forward_path(design, target, 4).residual_norms)
    check_grads(norms, problem, order=1, eps=1e-6)
