import io
import warnings

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import bspce_jax as bp
from bspce_jax import plot

NAMES = ["cost $\\nope$", "_b"]


def simulator(x):
    a, b = x.T
    return np.column_stack([1 + a + 2 * b, 3 * a * b, np.full(len(x), 0.5)])


@pytest.fixture(scope="module")
def posterior():
    basis = bp.Basis(dict.fromkeys(NAMES, bp.Uniform(-1, 1)), degree=3)
    x = basis.design(24)
    y = pd.DataFrame(simulator(x), columns=["$sum$", "product", "still"])
    sampler = bp.Gibbs(warmup=100, draws=100, max_thinning=1)
    with warnings.catch_warnings(action="ignore", category=bp.BspceWarning):
        return bp.fit(basis, x, y, prior=bp.R2D2(noise_scale=1e-3), sampler=sampler)


@pytest.fixture(autouse=True)
def closed_figures():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


def test_r2_prior_draws_the_beta_densities():
    uniform, rising = plot.r2_prior([bp.R2D2(0.5, 2), bp.DecayR2D2(2 / 3, 3)]).lines
    np.testing.assert_allclose(uniform.get_ydata(), 1)
    np.testing.assert_allclose(rising.get_ydata(), 2 * rising.get_xdata())


def test_traces_show_each_chain_of_the_leading_terms(posterior):
    axes = plot.traces(posterior, output=0, terms=1)
    assert [ax.get_title("left") for ax in axes] == ["noise σ", "constant", "_b"]
    drawn = [line.get_ydata() for line in axes[0].lines]
    np.testing.assert_array_equal(drawn, posterior.noise[..., 0])
    np.testing.assert_allclose(axes[2].lines[0].get_ydata(), 2 / np.sqrt(3), atol=0.01)


def test_pairs_cross_the_right_parameters(posterior):
    axes = plot.pairs(posterior, output="product", terms=1)
    constant, interaction = axes[2, 1].lines[0].get_data()
    np.testing.assert_allclose(constant, 0, atol=0.01)
    np.testing.assert_allclose(interaction, 1, atol=0.01)
    assert not axes[1, 2].get_visible()


def test_shares_are_ranked_and_summed(posterior):
    ranked = plot.ranked_shares(posterior, output=0, top=2)
    np.testing.assert_allclose(ranked.lines[0].get_xdata(), [0.8, 0.2], atol=0.01)
    assert ranked.get_yticklabels()[0].get_text() == "_b"
    sums = plot.cumulative_shares(posterior, output=0).lines[0].get_ydata()
    np.testing.assert_allclose(sums[:3], [0.8, 1, 1], atol=0.01)


def test_sobol_weighs_the_outputs_by_variance(posterior):
    # The variances are 4/3 from b, 1/3 from a and 1 from their product.
    widths = [bar.get_width() for bar in plot.sobol(posterior).patches]
    np.testing.assert_allclose(widths, [4 / 8, 1 / 8, 7 / 8, 4 / 8], atol=0.01)


def test_effects_hold_the_other_inputs_at_their_means(posterior):
    axes = plot.effects(posterior, output=0, truth=simulator)
    for ax, slope in zip(axes, (1, 2), strict=True):
        (x, fit), (_, truth) = (line.get_data() for line in ax.lines)
        assert (x[0], x[-1]) == (-1, 1)
        np.testing.assert_allclose(truth, 1 + slope * x, atol=1e-12)
        np.testing.assert_allclose(fit, truth, atol=0.01)


def test_field_is_sorted_by_its_coordinates(posterior):
    ax = plot.field(posterior, [3, 1, 2], quantity="std", reference=[30, 10, 20])
    np.testing.assert_allclose(
        ax.lines[0].get_data(), [[1, 2, 3], [1, 0, (5 / 3) ** 0.5]], atol=0.01
    )
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), [10, 20, 30])


def test_predicted_is_leave_one_out_by_default(posterior):
    drawn = plot.predicted(posterior, output=1).lines[0].get_data()
    np.testing.assert_allclose(drawn, [posterior.y[:, 1], posterior.loo().predicted[:, 1]])


def test_predicted_matches_test_columns_by_name(posterior):
    x = posterior.basis.design(5, seed=1)
    y = pd.DataFrame(simulator(x), columns=posterior.output_names).iloc[:, ::-1]
    observed, predicted = plot.predicted(posterior, x, y).lines[0].get_data()
    np.testing.assert_array_equal(observed, simulator(x).ravel())
    np.testing.assert_allclose(predicted, observed, atol=0.01)


@pytest.mark.parametrize("draw", [plot.sobol, plot.ranked_shares, plot.effects, plot.traces])
def test_names_are_drawn_as_they_stand(posterior, draw):
    figure, svg = np.ravel(draw(posterior, output=0))[0].figure, io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(svg, format="svg")
    for name in [*NAMES, "$sum$"]:
        assert f">{name}<" in svg.getvalue()


@pytest.mark.parametrize("draw", [plot.effects, plot.traces, plot.pairs, plot.predicted])
def test_a_constant_output_can_be_drawn(posterior, draw):
    lines = [line for ax in np.ravel(draw(posterior, output="still")) for line in ax.lines]
    assert any(set(line.get_xydata().ravel()) >= {0.5} for line in lines)


def test_given_axes_are_used_without_pyplot(posterior):
    axes = Figure().subplots(3)
    assert plot.field(posterior, ax=axes[0]) is axes[0]
    assert list(plot.effects(posterior, output=0, axes=axes[1:])) == list(axes[1:])
    assert not pyplot.get_fignums()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (plot.traces, "such as output="),
        (lambda p: plot.sobol(p, output="still"), "no variance"),
        (lambda p: plot.sobol(p, output="absent"), "not among"),
        (lambda p: plot.sobol(p, level=95), "level"),
        (lambda p: plot.sobol(p.x), "result of fit"),
        (lambda p: plot.field(p, [1, 2]), "one value for each output"),
        (lambda p: plot.field(p, quantity="variance"), "quantity"),
        (lambda p: plot.predicted(p, p.x), "together"),
        (lambda p: plot.predicted(p, p.x, p.y[:, 0]), "a column for each"),
        (lambda p: plot.effects(p, output=0, axes=Figure().subplots()), "must hold 2"),
        (lambda p: plot.r2_prior(bp.Flat()), "priors"),
    ],
)
def test_bad_arguments_leave_no_figure(posterior, call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(posterior)
    assert not pyplot.get_fignums()
