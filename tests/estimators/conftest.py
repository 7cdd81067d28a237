import pytest

from tests.tables import east, two_facets


@pytest.fixture(scope="module")
def table():
    return two_facets()


@pytest.fixture(scope="module")
def search(table):
    return east().fit(table)
