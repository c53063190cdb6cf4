"""The API, the console and the workbook behind a real nginx, with TLS and under a sub-path."""

import io
import ssl
import subprocess
from contextlib import contextmanager

import httpx
import openpyxl
import pytest
from playwright.sync_api import expect

from tests.api.routes.test_workbooks import edited, row_of
from tests.console.browsing import chromium
from tests.libreoffice import recalculated
from tests.pricing import table_id
from tests.servers import Server, bearer, create_key, eventually, free_port, program

pytestmark = pytest.mark.thorough

NGINX = """
daemon off; master_process off; pid {folder}/nginx.pid; events {{}}
http {{
  access_log off;
  client_body_temp_path {folder}; proxy_temp_path {folder}; fastcgi_temp_path {folder};
  uwsgi_temp_path {folder}; scgi_temp_path {folder};
  server {{
    listen 127.0.0.1:{port} {ssl};
    ssl_certificate {folder}/certificate.pem; ssl_certificate_key {folder}/key.pem;
    client_max_body_size 64m;
    location /lifecast/ {{ proxy_pass {upstream}; proxy_redirect off; }}
    location / {{ return 418; }}
  }}
}}
"""


@contextmanager
def proxied(folder, scheme, strips_prefix):
    """A service with a basis, whose client now goes through the proxy."""
    port, database_url = free_port(), f"sqlite:///{folder}/lifecast.db"
    public_url = f"{scheme}://127.0.0.1:{port}/lifecast"
    keys = {role: create_key(database_url, role, role) for role in ("admin", "price")}
    certificate = folder / "certificate.pem"
    subprocess.run(
        [
            *(program("openssl"), "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "1"),
            *("-subj", "/CN=127.0.0.1", "-addext", "subjectAltName=IP:127.0.0.1"),
            *("-keyout", folder / "key.pem", "-out", certificate),
        ],
        check=True,
        capture_output=True,
    )
    with Server(folder, database_url, public_url=public_url) as server:
        options = {"ssl": "ssl" * (scheme == "https"), "upstream": server.url + "/" * strips_prefix}
        (folder / "nginx.conf").write_text(NGINX.format(folder=folder, port=port, **options))
        line = [program("nginx"), "-e", folder / "nginx.log", "-c", folder / "nginx.conf"]
        trust = ssl.create_default_context(cafile=certificate)
        server.client.close()
        server.client = httpx.Client(
            base_url=public_url, headers=bearer(keys["admin"]), verify=trust, trust_env=False
        )
        server.client.timeout, server.url, server.keys = 120, public_url, keys
        with subprocess.Popen(line) as nginx:
            try:
                eventually((folder / "nginx.pid").exists)
                mortality = {"total": table_id(server.client)}
                basis = {"name": "sult", "mortality": mortality, "interest": 0.05}
                server.published = server.client.post("/v1/bases", json=basis)
                yield server
            finally:
                nginx.terminate()


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    with proxied(tmp_path_factory.mktemp("proxy"), "https", strips_prefix=True) as server:
        yield server


def test_locations_and_redirects_stay_on_the_public_address(secured):
    client, location = secured.client, secured.published.headers["location"]
    assert location == f"{secured.url}/v1/bases/sult@1"
    assert client.get(location).json()["name"] == "sult"
    assert client.get("/v1/bases/?limit=1").headers["location"] == f"{secured.url}/v1/bases?limit=1"
    assert client.get("/openapi.json").json()["servers"] == [{"url": secured.url}]


def test_the_workbook_calls_the_public_address_only(secured):
    book = openpyxl.load_workbook(io.BytesIO(secured.client.get("/v1/bases/sult/workbook").content))
    texts = [str(cell) for sheet in book for row in sheet.values for cell in row if cell]
    assert any(secured.url in text for text in texts)
    assert not any("http://" in text for text in texts)


def test_the_console_and_the_api_page_ask_for_nothing_outside_the_sub_path(secured):
    with chromium() as browser:
        page = browser.new_page(ignore_https_errors=True)
        page.set_extra_http_headers(bearer(secured.keys["admin"]))
        answers = []
        page.on("response", answers.append)
        page.goto(f"{secured.url}/#/bases")
        expect(page.get_by_text("sult").first).to_be_visible()
        page.goto(f"{secured.url}/docs")
        expect(page.get_by_text("/v1/premium").first).to_be_visible()
        assert [answer.url for answer in answers if answer.status >= 400] == []


def test_a_price_key_prices_in_libreoffice_through_a_proxy_that_keeps_the_prefix(tmp_path):
    """Without TLS, since LibreOffice would not trust the test's certificate."""
    with proxied(tmp_path, "http", strips_prefix=False) as server:
        key = server.keys["price"]
        content = server.client.get("/v1/bases/sult/workbook", headers=bearer(key)).content
        inputs = {"Product": "whole_life", "Sex": "male", "Term": None}
        book = recalculated(tmp_path, edited(content, inputs, key=key))
    # A40 in Dickson, Hardy and Waters' Standard Ultimate Life Table.
    assert row_of(book["Quote"], "Net single premium")[0].value == pytest.approx(12_106, abs=0.5)
