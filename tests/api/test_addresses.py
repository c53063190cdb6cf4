import io

import openpyxl
import pytest
from pydantic import ValidationError

from service.settings import Settings


def test_a_redirect_names_no_scheme_or_host_that_a_proxy_would_make_wrong(client):
    assert client.get("/v1/fits/?limit=1").headers["location"] == "/v1/fits?limit=1"


def test_a_workbook_follows_a_proxy_to_https_without_a_public_url(example):
    answer = example.client.get(
        "/v1/bases/thailand/workbook", headers={"X-Forwarded-Proto": "https"}
    )
    book = openpyxl.load_workbook(io.BytesIO(answer.content))
    text = str([list(sheet.values) for sheet in book])
    assert example.url.replace("http:", "https:") in text
    assert "http://" not in text


@pytest.mark.parametrize("url", ["example.com", "https://", "https://a.example/x?y", "ftp://a"])
def test_a_public_url_must_be_whole(url):
    with pytest.raises(ValidationError, match="whole address"):
        Settings(public_url=url)


@pytest.mark.parametrize("path", ["/healthz", "/readyz", "/metrics"])
def test_the_health_routes_answer_head(client, path):
    answer = client.head(path)
    assert (answer.status_code, answer.content) == (200, b"")
