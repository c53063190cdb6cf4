"""The console under the API's access rules, and `/docs` with no internet."""

import pytest
from playwright.sync_api import expect

from tests.console.browsing import copied, drop, field, press, shown_id, visit, visitor
from tests.pricing import publish, table_id
from tests.servers import Server, command, create_key, eventually

pytestmark = pytest.mark.thorough

TABLE = b"age,q\n" + b"".join(b"%d,0.01\n" % age for age in range(30, 70))


def give_key(page, key):
    field(page, "API key").fill(key)
    page.keyboard.press("Enter")


def test_a_key_is_asked_for_held_to_its_role_and_never_shown(browser, tmp_path, database_url):
    actuary, quoter = (
        command(database_url, "keys", "create", role, "--role", role).stdout.strip()
        for role in ("actuary", "quote")
    )
    with (
        Server(tmp_path, database_url, "--no-worker") as server,
        visitor(browser, server.url) as page,
    ):
        addresses = []
        page.on("request", lambda request: addresses.append(request.url))
        page.goto("/")
        give_key(page, "mistyped")
        expect(page.get_by_role("dialog")).to_contain_text("unknown or has been revoked")
        give_key(page, quoter)
        expect(page.get_by_role("heading", name="Start")).to_be_visible()
        visit(page, "tables/new")
        drop(page, "flat.csv", TABLE)
        expect(page.get_by_role("alert")).to_contain_text("needs a key with the role actuary")

        page.get_by_role("button", name="Forget my key").click()
        expect(page.get_by_role("button", name="Forget my key")).to_be_hidden()
        page.goto("/#/tables")
        give_key(page, actuary)
        press(page, "New table")
        drop(page, "flat.csv", TABLE)
        shown_id(page, "table")
        with page.expect_download() as download:
            press(page, "Download CSV")
        assert b"0.01" in download.value.path().read_bytes()

        press(page, "Quote on it")
        press(page, "Quote")
        call, formula = copied(page, "curl call"), copied(page, "Excel formula")
        assert "Bearer $LIFECAST_KEY" in call
        assert "api_key=PRICE_KEY" in formula
        assert actuary not in "".join([call, formula, page.url, page.content(), *addresses])
        assert page.evaluate("[localStorage.length, document.cookie]") == [0, ""]


def test_a_key_that_may_only_price_gets_a_whole_quote_page(browser, tmp_path, database_url):
    with Server(tmp_path, database_url, "--no-worker") as server:
        publish(
            server.client,
            name="flat",
            mortality={"male": table_id(server.client, TABLE)},
            interest=0.25,
        )
        key = create_key(database_url, "desk", "price")
        eventually(lambda: server.client.get("/v1/bases").status_code == 401)
        with visitor(browser, server.url) as page:
            page.goto("/#/quote")
            give_key(page, key)
            press(page, "Quote")
            expect(page.get_by_label("Premiums", exact=True)).to_contain_text("800.00")
            expect(page.get_by_role("link", name="flat@1")).to_be_visible()
            expect(page.get_by_role("alert")).to_have_count(0)


def test_the_api_reference_works_offline(page):
    page.goto("/")
    page.get_by_role("link", name="API reference").click()
    operation = page.locator(".opblock", has=page.locator('[data-path="/v1/models"]'))
    operation.locator(".opblock-summary-control").click()
    operation.get_by_role("button", name="Try it out").click()
    operation.get_by_role("button", name="Execute").click()
    expect(operation.locator(".live-responses-table")).to_contain_text("lee_carter")
