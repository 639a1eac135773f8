"""A second process does not compile what the first did."""

import os

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.experimental.compilation_cache import compilation_cache
from numpy.testing import assert_allclose

from bspce_jax._runtime.programs import kept_or_compiled
from tests.fixtures.problems import python

MATRIX = np.array([[4.0, 2], [2, 5]], np.float32)


@pytest.fixture
def program(tmp_path, monkeypatch):
    """Gives a factor's program, and whether that had to be compiled."""
    monkeypatch.setenv("BSPCE_CACHE_DIR", str(tmp_path))
    own = jax.config.jax_compilation_cache_dir
    compilation_cache.set_cache_dir(None)
    compilation_cache.reset_cache()
    compile_, calls = jax.stages.Lowered.compile, []
    monkeypatch.setattr(jax.stages.Lowered, "compile", lambda *a: calls.append(1) or compile_(*a))

    def make(scale):
        calls.clear()
        lowered = jax.jit(lambda m: {"factor": jnp.linalg.cholesky(scale * m)}).lower(MATRIX)
        found = kept_or_compiled(lowered, None, jax.devices()[0])(MATRIX)["factor"]
        assert_allclose(found, np.linalg.cholesky(scale * MATRIX), rtol=1e-6)
        return bool(calls)

    yield make
    compilation_cache.set_cache_dir(own)
    compilation_cache.reset_cache()


def test_only_the_same_program_is_taken_again(program):
    assert [program(1), program(1), program(4), program(1)] == [True, False, True, False]


def test_a_damaged_program_is_replaced(program, tmp_path):
    program(1)
    (entry,) = tmp_path.glob("compiled/*")
    content = bytearray(entry.read_bytes())
    content[len(content) // 2] ^= 1
    entry.write_bytes(content)
    assert [program(1), program(1)] == [True, False]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_nothing_is_run_from_a_folder_that_others_can_write(program, tmp_path):
    program(1)
    (tmp_path / "compiled").chmod(0o777)
    assert program(1)


def test_a_cache_that_cannot_be_made_costs_only_time(program, tmp_path):
    (tmp_path / "compiled").touch()
    assert [program(1), program(1)] == [True, True]


EMULATE = """
import os, sys
del os.environ["JAX_COMPILATION_CACHE_DIR"]
os.environ["BSPCE_CACHE_DIR"] = sys.argv[1]
import jax, numpy as np, bspce_jax as bp

settings, compiled = dict(jax.config.values), []
jax.monitoring.register_event_duration_secs_listener(
    lambda event, _, fun_name="", **__: "backend_compile" in event and compiled.append(fun_name)
)
x = np.linspace(1, 3, 12)
value = bp.emulate([bp.Uniform(1, 3)], x, np.sin(x)).predict([2.1]).value[0]
assert jax.config.values == settings
print(value, sum("lambda" not in name for name in compiled))
"""


@pytest.mark.slow
def test_a_second_process_emulates_alike_and_compiles_no_program(tmp_path):
    (first, before), (second, after) = (python(EMULATE, tmp_path).split() for _ in range(2))
    assert first == second
    assert (before, after) == ("3", "0")
