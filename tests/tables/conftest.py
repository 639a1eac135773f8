import pytest

from bspce_jax._io.tables import read_table


@pytest.fixture
def read(tmp_path):
    def read(content, expected=("a", "b"), **options):
        path = tmp_path / "runs.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, expected=expected, **options)

    return read
