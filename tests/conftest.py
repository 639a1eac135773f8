from pathlib import Path

import jax
import pytest

REFERENCE = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def reference_data():
    """The folder of published data and Stan posteriors, which the repository does not carry."""
    if not REFERENCE.is_dir():
        pytest.skip("the reference data folder ../shared/data is absent")
    return REFERENCE


@pytest.fixture
def x64():
    """Float64 for tests that call kernels directly."""
    with jax.enable_x64(True):
        yield
