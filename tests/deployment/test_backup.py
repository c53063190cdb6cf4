"""The backup and restore commands of docs/operations.md, taken while a job is running."""

import subprocess

import pytest

from tests.jobs.runs import numbers, start_bootstrap, until_midway
from tests.servers import Server, new_database, program

pytestmark = pytest.mark.thorough


def copy_sqlite(source, target, _):
    source, target = (url.removeprefix("sqlite:///") for url in (source, target))
    subprocess.run([program("sqlite3"), source, f"VACUUM INTO '{target}'"], check=True)


def copy_postgres(source, target, dump):
    subprocess.run([program("pg_dump"), "--format=custom", f"--file={dump}", source], check=True)
    subprocess.run([program("pg_restore"), "--no-owner", f"--dbname={target}", dump], check=True)


@pytest.mark.parametrize(
    ("backend", "copy"), [("sqlite", copy_sqlite), ("postgres", copy_postgres)]
)
def test_a_restored_backup_has_the_data_and_finishes_the_job(tmp_path_factory, backend, copy):
    here, there = tmp_path_factory.mktemp("live"), tmp_path_factory.mktemp("restored")
    with new_database(here, backend) as live_url, new_database(there, backend) as restored_url:
        with Server(here, live_url, worker_timeout_seconds=2) as live:
            run = start_bootstrap(live.client)
            until_midway(live.client, run)
            copy(live_url, restored_url, there / "lifecast.dump")
            expected = numbers(live.client, run), live.client.get("/v1/datasets").json()
        with Server(there, restored_url, worker_timeout_seconds=2) as restored:
            found = numbers(restored.client, run), restored.client.get("/v1/datasets").json()
    assert found == expected
