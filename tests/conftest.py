import sys
from functools import cache

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from tests.servers import Forked, Server, finished, fit_thailand, new_database, upload_thailand
from tests.valuations import basis

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("quick")
Forked.enabled = sys.platform == "linux"


def pytest_addoption(parser):
    parser.addoption("--database", choices=["sqlite", "postgres"], default="sqlite")
    parser.addoption("--no-skips", action="store_true", help="fail if any test skips")
    parser.addoption("--thorough", action="store_true", help="add the tests marked so")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("thorough"):
        left_out = [item for item in items if item.get_closest_marker("thorough")]
        config.hook.pytest_deselected(items=left_out)
        items[:] = [item for item in items if item not in left_out]


def pytest_collection_finish():
    threadpool_limits(1)


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if session.config.getoption("no_skips") and reporter and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture
def database_url(request, tmp_path):
    """A new, empty database of the kind that `--database` names."""
    with new_database(tmp_path, request.config.getoption("database")) as url:
        yield url


@pytest.fixture(scope="session")
def server(request, tmp_path_factory):
    """One service with no keys, shared by all tests."""
    folder = tmp_path_factory.mktemp("server")
    backend = request.config.getoption("database")
    with new_database(folder, backend) as url, Server(folder, url) as running:
        yield running


@pytest.fixture(scope="session")
def example(request, tmp_path_factory):
    """A service as `make run` leaves it."""
    folder = tmp_path_factory.mktemp("example")
    backend = request.config.getoption("database")
    with new_database(folder, backend) as url, Server(folder, url, "--example") as running:
        yield running


@pytest.fixture(scope="session")
def client(server):
    return server.client


@pytest.fixture(scope="session")
def thai_dataset(client):
    """The id of the Thai data."""
    return upload_thailand(client)


@pytest.fixture(scope="session")
def thai_fit(client, thai_dataset):
    """For a sex, the id of Lee-Carter on ages 0-89 in 1999-2009."""
    return cache(lambda sex: fit_thailand(client, thai_dataset, sex))


@pytest.fixture(scope="session")
def thai_projection(client, thai_fit):
    """For a sex, the id of that fit's classical projection with 200 paths."""
    options = {"uncertainty": "classical", "simulations": 200, "seed": 1}
    return cache(
        lambda sex: finished(client, "/v1/projections", fit_id=thai_fit(sex), **options)["id"]
    )


@pytest.fixture(scope="session")
def thai_basis(client, thai_projection):
    """The name of a basis on both sexes' projections."""
    return basis(client, mortality={sex: thai_projection(sex) for sex in ("male", "female")})
