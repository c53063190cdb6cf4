import pytest

from tests.jobs.runs import numbers, start_bootstrap


@pytest.fixture(scope="session")
def undisturbed(client, thai_fit):
    return numbers(client, start_bootstrap(client, thai_fit("male")))
