import pytest

from tests.console.browsing import chromium, visitor


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def page(browser, server):
    with visitor(browser, server.url) as opened:
        yield opened
