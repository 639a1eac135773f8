import pytest

from tests.fixtures import problems


@pytest.fixture
def many():
    return problems.three_outputs()


@pytest.fixture
def sparse():
    return problems.three_selected()


@pytest.fixture(params=["many", "sparse"])
def posterior(request):
    return request.getfixturevalue(request.param)
