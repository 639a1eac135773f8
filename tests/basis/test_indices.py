import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bspce_jax as bp
from bspce_jax._basis.edge import edge_terms
from bspce_jax._basis.indices import Truncation, build_indices, count_indices

U = bp.Uniform(-1, 1)


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(
    st.lists(st.integers(0, 6), min_size=1, max_size=4),
    st.lists(st.integers(1, 3), min_size=1, max_size=5),
    st.integers(0, 10),
    st.none() | st.integers(1, 3),
)
def test_any_cost_table_against_brute_force(caps, steps, bound, max_interaction):
    cost = np.cumsum([0.0, *steps])
    expected = [
        term
        for term in itertools.product(*(range(min(cap, len(steps)) + 1) for cap in caps))
        if cost[list(term)].sum() <= bound and np.count_nonzero(term) <= (max_interaction or 4)
    ]
    expected.sort(key=lambda term: (sum(term), [-degree for degree in term]))
    truncation = Truncation(cost, bound, np.array(caps), max_interaction)
    assert count_indices(truncation) == (len(expected), True)
    np.testing.assert_array_equal(build_indices(truncation), expected)


def test_q_norm_keeps_terms_on_its_boundary():
    indices = bp.Basis([U, U], 4, q=0.5).indices.tolist()
    assert len(indices) == 10
    assert [1, 1] in indices
    assert [2, 2] in bp.Basis([U, U], 8, q=0.5).indices.tolist()


def test_many_inputs():
    assert bp.Basis([U] * 100, 2).indices.shape == (5151, 100)
    assert len(bp.Basis([U] * 100, 10, max_interaction=1).indices) == 1001
    assert len(bp.Basis([U] * 100, 5, q=0.5).indices) == 1 + 500 + 4950


def test_too_many_terms_are_refused_with_the_ways_out():
    with pytest.raises(ValueError, match=f"{math.comb(110, 10):,} terms.*q=.*max_interaction"):
        bp.Basis([U] * 100, 10)
    with pytest.raises(ValueError, match="at least"):
        bp.Basis([U] * 1000, 1000)


@pytest.mark.parametrize("inputs", [1, 2, 3, 10, 30, 100])
def test_default_degree_keeps_all_pairs_and_cubes_near_its_budget(inputs):
    indices = bp.Basis([U] * inputs).indices
    order, pairs = np.count_nonzero(indices, axis=1), math.comb(inputs, 2)
    assert ((order == 2) & (indices.sum(axis=1) == 2)).sum() == pairs
    assert indices[order == 1].max(axis=0).min() >= 3
    assert len(np.unique(indices, axis=0)) == len(indices) <= max(800, 1 + 3 * inputs + pairs)


def test_default_degree_honours_caps_and_interactions():
    indices = bp.Basis([U, U, bp.Empirical([0, 1])], max_interaction=2).indices
    assert indices[:, 2].max() == 1 < indices[:, 0].max()
    assert np.count_nonzero(indices, axis=1).max() == 2


def test_edge_terms():
    basis = bp.Basis([U, U], 3)
    np.testing.assert_array_equal(edge_terms(basis), basis.indices.sum(axis=1) == 3)
    basis = bp.Basis([U, bp.Empirical([0, 1, 2])], 2)
    assert basis.indices[edge_terms(basis)].tolist() == [[2, 0], [1, 1]]
    basis = bp.Basis([U, U], 4, q=0.5)
    assert basis.indices[edge_terms(basis)].tolist() == [[1, 1], [4, 0], [0, 4]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"marginals": U}, r"\[marginal\]"),
        ({"marginals": []}, "1 to 1,000"),
        ({"marginals": {1: U}}, "keys"),
        ({"degree": -1}, "degree"),
        ({"degree": 2.5}, "degree"),
        ({"q": 0}, "q must"),
        ({"q": 1.5}, "q must"),
        ({"max_interaction": 0}, "max_interaction"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        bp.Basis(**{"marginals": [U], **arguments})
