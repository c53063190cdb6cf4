"""What an earlier release stored opens whole, and gives the premiums that it gave then."""

import json
import lzma
from pathlib import Path

import pytest

from tests.data import ROOT
from tests.releases.make import read
from tests.servers import Server

RELEASES = sorted(Path(__file__).parent.glob("[0-9]*"))
FREE_TO_CHANGE = {"lifecast_version", "message", "methods"}


def differences(then, now, place=""):
    """Later versions may add fields and warnings, and processors differ in the last digits."""
    if isinstance(then, dict):
        for name in then.keys() - FREE_TO_CHANGE:
            yield from differences(then[name], now[name], f"{place}.{name}")
    elif place.endswith(".warnings"):
        if lost := {each["code"] for each in then} - {each["code"] for each in now}:
            yield place, lost
    elif isinstance(then, list):
        for number, pair in enumerate(zip(then, now, strict=True)):
            yield from differences(*pair, f"{place}[{number}]")
    elif now != (pytest.approx(then, rel=1e-11) if isinstance(then, float) else then):
        yield place, then, now


def test_the_present_schema_has_its_database():
    newest = max(path.name[:4] for path in (ROOT / "migrations" / "versions").glob("*.py"))
    assert RELEASES[-1].name == newest


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_an_earlier_database_gives_the_same_answers(release, tmp_path):
    (tmp_path / "lifecast.db").write_bytes(
        lzma.decompress((release / "lifecast.db.xz").read_bytes())
    )
    kept = json.loads(lzma.decompress((release / "answers.json.xz").read_bytes()))
    with Server(tmp_path) as server:
        server.client.headers["X-API-Key"] = kept["key"]
        for request, answer in kept["answers"]:
            assert not list(differences(answer, read(server.client, request))), request
        assert (
            read(server.client, f"/v1/fits/{kept['queued_fit']}?wait=120")["status"] == "succeeded"
        )
