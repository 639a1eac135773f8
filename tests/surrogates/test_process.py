"""Pathwise draws with the default covariance and with the user's own, against dense formulas."""

import zipfile
from dataclasses import fields, is_dataclass

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bspce_jax as bp
from bspce_jax._functions.process import Process
from bspce_jax._inputs.runs import read_runs
from bspce_jax._io.storage.schema import KINDS, arguments_of
from bspce_jax._models.covariances.base import AbstractCovariance
from bspce_jax._models.covariances.matern import WarpedMatern
from bspce_jax._models.noise.base import AbstractNoise
from bspce_jax._results.result import Result
from tests.fixtures.problems import BASIS, ROOT, X

WIDTH, STATES = 12, np.repeat([0, 1, 2], [4, 36, 8])
DRAWS, ONLY = np.array([47, 0, 5, 6, 39]), np.zeros(1, int)


class Cauchy(AbstractCovariance):
    power: int
    name: str = "a field that is no number"

    def __call__(self, params, a, b):
        squares = jnp.sum(((a[:, None] - b) * params["rates"]) ** 2, axis=-1)
        return 2 / (1 + squares) ** self.power


class Sloped(AbstractNoise):
    def __call__(self, params, u, signal):
        return signal * jnp.exp(u @ params["slope"])


def parts(centres=70):
    """Padded in the inputs, and with centres of no weight."""
    rng = np.random.default_rng(0)
    places = rng.normal(size=(3, centres, WIDTH)) * (np.arange(WIDTH) < 3)
    return {
        "basis": BASIS,
        "coefficients": rng.normal(size=(48, len(BASIS.indices))),
        "noise_std": rng.random(48),
        "states": STATES,
        "noise": Sloped(),
        "noise_params": {"slope": rng.normal(size=(3, WIDTH))},
        "width": WIDTH,
        "covariance": Cauchy(2),
        "params": {"rates": rng.random((3, WIDTH))},
        "centres": places,
        "weights": rng.normal(size=(48, centres)) * (np.arange(centres) < centres - 3),
    }


def embedded(x):
    return np.pad(BASIS._inputs.embed(x), ((0, 0), (0, WIDTH - 3)))


def dense(own, x):
    values = own["coefficients"] @ np.asarray(BASIS(x)).T
    for draw, state in enumerate(STATES):
        params = {name: array[state] for name, array in own["params"].items()}
        between = own["covariance"](params, own["centres"][state], embedded(x))
        values[draw] += own["weights"][draw] @ np.asarray(between)
    return values


def result_of(own):
    return Result(Process(**own), read_runs(BASIS._inputs, X, X[:, 0]))


@pytest.mark.parametrize("default", [False, True], ids=["own", "default"])
def test_draws_and_their_mean(default):
    own, x = parts(), BASIS.design(600)
    if default:
        rng, shapes = np.random.default_rng(1), {"directions": (2, WIDTH), "weights": (3,)}
        shapes |= dict.fromkeys(("rates", "warp_strength", "trend"), (WIDTH,))
        own["covariance"] = WarpedMatern()
        own["params"] = {name: rng.random((3, *shape)) for name, shape in shapes.items()}
    with jax.enable_x64(True):
        expected = dense(own, x)
    process = Process(**own)
    assert_allclose(process.evaluate(x, DRAWS, ONLY)[..., 0], expected[DRAWS], atol=1e-8)
    assert_allclose(process.mean_at(x)[:, 0], expected.mean(axis=0), atol=1e-8)
    traced = jax.jit(lambda f, x: f(x))(process.traced(DRAWS), x[:5])
    assert_allclose(traced[..., 0], expected[DRAWS, :5], rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("plain", [False, True])
def test_the_noise_follows_its_model(plain):
    own = parts()
    if plain:
        own |= {"covariance": None, "params": {}, "centres": None, "weights": None}
    process = Process(**own)
    noise = process.observe(X, DRAWS, ONLY, np.array(1.0)) - process.evaluate(X, DRAWS, ONLY)
    variance = (1 if plain else 2) * np.exp(own["noise_params"]["slope"] @ embedded(X).T)
    assert_allclose(noise[..., 0], (own["noise_std"][:, None] * np.sqrt(variance[STATES]))[DRAWS])


def test_one_program_serves_any_points_centres_and_draws(caplog):
    own = {"covariance": Cauchy(3)}
    with jax.log_compiles():
        Process(**parts() | own).evaluate(X, DRAWS, ONLY)
        Process(**parts(centres=200) | own).evaluate(BASIS.design(1100), np.arange(48), ONLY)
    assert caplog.text.count("Compiling") == 1


def test_the_default_parts_compile_nothing(caplog):
    emulator = bp.load(ROOT / "tests" / "fixtures" / "version-2" / "emulator.bspce")
    assert any("residual" in model.description for model in emulator.models)
    jax.clear_caches()
    with jax.log_compiles():
        assert np.isfinite(emulator.predict(emulator.x).upper).all()
    assert "Compiling" not in caplog.text


def test_the_users_own_parts_are_saved_by_name(tmp_path):
    result = result_of(parts())
    result.save(tmp_path / "model")
    assert_array_equal(bp.load(tmp_path / "model").predict(X).upper, result.predict(X).upper)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (f"{__name__}.Cauchy", "this.Cauchy", "this.Cauchy, which is not defined.*import or"),
        ('"power"', '"order"', r"Cauchy, which now has other fields.*\(order, name\)"),
    ],
)
def test_a_class_that_is_not_defined_as_it_was_saved_is_named(tmp_path, capsys, old, new, message):
    result_of(parts()).save(tmp_path / "model")
    with zipfile.ZipFile(tmp_path / "model") as source, zipfile.ZipFile(tmp_path / "b", "w") as to:
        for name in source.namelist():
            to.writestr(name, source.read(name).replace(old.encode(), new.encode()))
    with pytest.raises(ValueError, match=message):
        bp.load(tmp_path / "b")
    assert not capsys.readouterr().out  # importing `this` would print


def test_a_field_that_cannot_be_saved_is_refused(tmp_path):
    with pytest.raises(TypeError, match="builtin_function_or_method cannot be saved"):
        result_of(parts() | {"covariance": Cauchy(2, abs)}).save(tmp_path / "model")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "kind", [k for k, (cls, _) in KINDS.items() if not issubclass(cls, Result)]
)
def test_the_schema_leaves_out_no_field(kind):
    cls = KINDS[kind][0]
    own = [field.name for field in fields(cls)] if is_dataclass(cls) else cls._fields
    assert set(arguments_of(kind).values()) == set(own)
