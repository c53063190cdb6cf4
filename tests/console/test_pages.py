"""The console's files, with no browser."""

import re
from pathlib import Path

from service import console

STATIC = Path(console.__file__).with_name("static")


def test_the_page_may_run_only_its_own_scripts_and_call_only_its_own_server(client):
    response = client.get("/")
    assert response.headers["content-type"].startswith("text/html")
    policy = response.headers["content-security-policy"].split("; ")
    assert {"default-src 'none'", "script-src 'self'", "connect-src 'self'"} <= set(policy)


def test_every_script_is_served_as_one(client):
    names = [path.relative_to(STATIC).as_posix() for path in STATIC.rglob("*.js")]
    assert "main.js" in names
    for name in [*names, "plotly.min.js"]:
        response = client.head(f"/console/{name}")
        assert (response.status_code, response.headers["content-type"]) == (200, "text/javascript")


def test_an_unchanged_file_is_not_sent_twice(client):
    etag = client.head("/console/plotly.min.js").headers["etag"]
    assert client.get("/console/plotly.min.js", headers={"If-None-Match": etag}).status_code == 304


def test_no_script_turns_text_into_markup():
    markup = re.compile(r"innerHTML|outerHTML|insertAdjacentHTML|document\.write")
    assert [
        path.name for path in STATIC.rglob("*.js") if markup.search(path.read_text("utf-8"))
    ] == []


def test_the_console_is_no_part_of_the_api_document(client):
    paths = client.get("/openapi.json").json()["paths"]
    assert [path for path in paths if path == "/" or path.startswith("/console")] == []
