"""Users' own parts and models. The manual's examples emulate with some."""

from unittest import mock

import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import bspce_jax as bp
from bspce_jax._runtime import machine
from bspce_jax._workflows.emulate import columns
from bspce_jax.extend import AbstractCovariance, AbstractModel, AbstractNoise, sample

X = np.linspace(0, 1, 12)


class Formula(AbstractCovariance):
    of_squares: object

    def shapes(self, inputs):
        return {"rate": ()}

    def __call__(self, params, a, b):
        return self.of_squares(jnp.exp(params["rate"]) * ((a[:, None] - b) ** 2).sum(axis=2))


class Level(AbstractNoise):
    level: float

    def __call__(self, params, u, signal):
        return self.level * signal


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"covariance": Formula}, TypeError, "an instance of extend.AbstractCovariance"),
        ({"noise_model": 0.1}, TypeError, "an instance of extend.AbstractNoise"),
        ({"covariance": Formula(lambda s: s[0])}, ValueError, r"shape \(5, 5\)"),
        ({"covariance": Formula(lambda s: s)}, ValueError, "positive semi-definite"),
        ({"covariance": Formula(lambda s: jnp.exp(-jnp.sqrt(s)))}, ValueError, "gradient is not"),
        ({"noise_model": Level(-1.0)}, ValueError, "negative"),
    ],
)
def test_a_faulty_part_is_refused_before_any_sampling(options, error, message, monkeypatch):
    monkeypatch.setattr(columns, "sample_outputs", lambda *_: pytest.fail("late"))
    with pytest.raises(error, match=message):
        bp.emulate([bp.Uniform(0, 1)], X, np.sin(3 * X), **options)


def test_a_checkpoint_tells_parts_apart(tmp_path):
    keys = []

    def note(work, store, *_):
        keys.extend(store._keys)
        raise InterruptedError

    with mock.patch.object(columns, "sample_outputs", note):
        for part in (None, Level(1.0), Level(2.0), Level(2.0)):
            with pytest.raises(InterruptedError):
                bp.emulate([bp.Uniform(0, 1)], X, np.sin(X), noise_model=part, checkpoint=tmp_path)
    assert len(set(keys[:3])) == 3
    assert keys[2] == keys[3]


def test_covariances_add_and_multiply(x64):
    first, second = Formula(lambda s: jnp.exp(-s)), Formula(lambda s: 1 / (1 + s))
    u, own = np.array([[0.0], [1.0]]), {"rate": 0.0}
    normal = {"first": own, "second": own, "share": np.log(3) / 3}
    for pair, expected in [(first + second, 0.75 / np.e + 0.125), (first * second, 0.5 / np.e)]:
        params = pair.constrain(normal, np.ones(1))
        assert_allclose(pair(params, u, u), [[1, expected], [expected, 1]])
        assert_allclose(pair.diagonal(params, u), 1)


class Normals(AbstractModel):
    spreads: np.ndarray

    def shapes(self):
        return {"vector": (2,), "nested": {"number": ()}}

    def log_density(self, params, data):
        values = jnp.append(params["vector"], params["nested"]["number"])
        return -(((values - data) / self.spreads) ** 2).sum() / 2


MODEL, MEANS = Normals(np.array([0.05, 0.3, 1.0])), [np.array([1.0, -2, 0]), np.zeros(3)]


def test_sample_finds_each_outputs_posterior():
    params = sample(MODEL, MEANS, draws=1000)["params"]
    draws = np.concatenate([params["vector"], params["nested"]["number"][..., None]], axis=-1)
    assert draws.shape == (2, 4, 1000, 3)
    scores = (draws - np.array(MEANS)[:, None, None]) / MODEL.spreads
    assert_allclose(scores.mean(axis=(1, 2)), 0, atol=0.1)
    assert_allclose(scores.std(axis=(1, 2)), 1, atol=0.08)


def test_one_batch_gives_the_draws_of_separate_chains():
    alone, card = sample(MODEL, MEANS, warmup=10, draws=5), machine.hardware()
    with mock.patch.object(machine, "hardware", lambda: card._replace(accelerated=True, slots=1)):
        batched = sample(MODEL, MEANS, warmup=10, draws=5)
    assert_allclose(batched["params"]["vector"], alone["params"]["vector"], atol=1e-9)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"data": MEANS[0]}, TypeError, r"For one, write \[data\]"),
        ({"data": MEANS, "draws": 0}, ValueError, "draws"),
        ({"data": MEANS, "draws": 10**13}, ValueError, "GiB"),
    ],
)
def test_sample_refuses(arguments, error, message):
    with pytest.raises(error, match=message):
        sample(MODEL, **arguments)
