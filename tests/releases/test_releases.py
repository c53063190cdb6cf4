"""What an earlier release stored opens whole, and gives the premiums that it gave then."""

import json
import lzma
from contextlib import contextmanager
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.config import Config

from models_store.database import connect
from tests.data import ROOT
from tests.releases.make import read
from tests.servers import Server, postgres_database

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


@contextmanager
def as_released(folder, release):
    yield f"sqlite:///{folder}/lifecast.db"


@contextmanager
def on_postgres(folder, release):
    """The released rows, in the tables that the release's own migrations make there."""
    with postgres_database() as url:
        source, target = connect(f"sqlite:///{folder}/lifecast.db"), connect(url)
        with source.connect() as reading, target.begin() as writing:
            config = Config(attributes={"connection": writing})
            config.set_main_option("script_location", str(ROOT / "migrations"))
            command.upgrade(config, release.name)
            writing.exec_driver_sql("SET TIME ZONE 'UTC'")
            tables = sa.MetaData()
            tables.reflect(writing)
            for table in tables.sorted_tables:
                writing.execute(table.delete())
                kept = sa.Table(table.name, sa.MetaData(), autoload_with=reading)
                if rows := reading.execute(kept.select()).mappings().all():
                    writing.execute(table.insert(), rows)
            writing.exec_driver_sql(
                "SELECT setval('records_position_seq', max(position)) FROM records"
            )
        source.dispose()
        target.dispose()
        yield url


@pytest.mark.parametrize("opened", [as_released, on_postgres])
@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_an_earlier_database_gives_the_same_answers(release, opened, tmp_path):
    (tmp_path / "lifecast.db").write_bytes(
        lzma.decompress((release / "lifecast.db.xz").read_bytes())
    )
    kept = json.loads(lzma.decompress((release / "answers.json.xz").read_bytes()))
    with opened(tmp_path, release) as url, Server(tmp_path, url) as server:
        server.client.headers["X-API-Key"] = kept["key"]
        for request, answer in kept["answers"]:
            assert not list(differences(answer, read(server.client, request))), request
        severities = {
            warning["code"]: warning["severity"]
            for projection in read(server.client, "/v1/projections")["items"]
            for warning in projection["warnings"]
        }
        assert (
            severities.items() >= {"long_run_assumed": "note", "few_simulations": "caution"}.items()
        )
        # The queue's own rows are SQLite's alone, so only there is the fit still queued.
        if opened is as_released:
            fit = read(server.client, f"/v1/fits/{kept['queued_fit']}?wait=120")
            assert fit["status"] == "succeeded"
