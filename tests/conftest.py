import os
from pathlib import Path

import pytest
from jaxtyping import install_import_hook

from tests.fixtures import shapes

ROOT = Path(__file__).resolve().parents[1]
REFERENCE = Path(os.environ.get("BSPCE_REFERENCE_DATA", ROOT.parent / "shared" / "data"))

# Set before JAX is imported, and inherited by workers and subprocesses, so that equal programs
# compile once. JAX reports a program read from this cache as a compilation, so tests that count
# compilations count the same with it and without.
os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(ROOT / ".jax_cache"))
os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")

install_import_hook(shapes.PACKAGES, "tests.fixtures.shapes.check")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of published data and Stan posteriors, which the repository does not carry."""
    if not REFERENCE.is_dir():
        pytest.skip("the reference data are absent; BSPCE_REFERENCE_DATA names their folder")
    return REFERENCE


@pytest.fixture
def x64():
    """Float64 for tests that call kernels directly."""
    import jax

    with jax.enable_x64(True):
        yield
